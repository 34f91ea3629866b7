"""The names that other tools and plant lists give to the keys of a unit."""

import re

# Each pattern matches a whole name in lower case, without spaces or punctuation.
_NAMES = {
    "name": "(unit|plant|powerplant|station|powerstation|generator|gen|asset)(name|id)?",
    "owner": "(unit)?operator|company(name)?|genco",
    "p_max_mw": "((installed|net|rated|nameplate|nominal|max|maximum|registered|electrical)?"
    "capacity(net)?|(max|maximum|rated|nominal)(power|output)|p?max|pnom|maxp)(mwe?)?|mwe?",
    "p_min_mw": "((min|minimum)(stable)?(power|output|generation|load|level)|p?min|minp)(mwe?)?",
    "cost_linear": "((marginal|variable)?cost|srmc)((eur|gbp|usd)?(per)?mwh)?",
    "cost_fixed": "noloadcost",
    "start_cost": "startupcost",
    "stop_cost": "shutdowncost",
    "min_up_h": "(min|minimum)up(time)?(h|hr|hours)?",
    "min_down_h": "(min|minimum)down(time)?(h|hr|hours)?",
    "level_max_mwh": "(energy|storage)capacity(mwh)?|(capacity|energy|storage)mwh",
    "efficiency": "(roundtrip|thermal|net)?(efficiency|eff)(pct|percent)?",
}


def usual_key(name: str) -> str | None:
    """Return the unit key that a name such as `capacity`, `Pmax` or `p_nom` stands for, if any."""
    plain = re.sub(r"[\W_]+", "", name.casefold())
    return next((key for key, names in _NAMES.items() if re.fullmatch(names, plain)), None)
