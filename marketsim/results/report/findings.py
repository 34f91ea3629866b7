"""What happened and what went wrong, with when and where."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from marketsim.model.arrays import stretches
from marketsim.model.time.calendar import PERIOD_H
from marketsim.results.report.arrays import RunArrays
from marketsim.results.run import text as words
from marketsim.results.run.summary import OVERLOADED_PERCENT

_MOST_NAMED, _MOST_EVENTS = 4, 2000


class Finding(NamedTuple):
    what: str
    details: list[str]
    worst: int  # a period
    spell: tuple[int, int]  # the unbroken periods around it: the first, and the one after the last


def findings(run: RunArrays) -> list[Finding]:
    periods = run.periods
    is_overloaded = periods.max_loading_percent > OVERLOADED_PERCENT
    # By key of the summary: how bad each period was, and how to say it if it can be measured.
    severities = {
        "unserved_mwh": (periods.unserved_mw, "{:,.2f} MW"),
        "spilled_mwh": (periods.spilled_mw, "{:,.2f} MW"),
        "capped_periods": (
            periods.day_ahead_price >= run.results.scenario["market"]["price_cap"],
            "",
        ),
        "reserve_short_periods": (periods.reserve_short_mw, "{:,.2f} MW short"),
        "overloaded_periods": (periods.max_loading_percent * is_overloaded, "{:.1f}% of a rating"),
        "unconverged_periods": (~periods.converged, ""),
        "insecure_periods": (periods.insecure, ""),
        "out_of_band_periods": (periods.buses_out_of_band, "{:.0f} of the buses"),
    }
    found = []
    for key, what in words.troubles_by_key(run.summary).items():
        severity, amount = np.asarray(severities[key][0], dtype=float), severities[key][1]
        worst, spells = int(severity.argmax()), stretches(severity > 0)
        details = [f"When: {_some([run.when(*spell) for spell in spells[:_MOST_NAMED]], spells)}"]
        if amount:
            details.append(f"Worst: {amount.format(severity[worst])} at {run.when(worst)}")
        if run.grid and (places := _places(run, key)):
            details.append(f"Where: {_some(places[:_MOST_NAMED], places)}")
        spell = next((s for s in spells if s[0] <= worst < s[1]), (worst, worst + 1))
        found.append(Finding(what[0].upper() + what[1:], details, worst, spell))
    return found


def events(run: RunArrays) -> list[dict[str, Any]]:
    """Warnings about the cost band can come every period, so they are the first to be left out."""
    notices = run.results.notices
    kept = notices.sort_values("kind", key=lambda kinds: kinds == "cost_band", kind="stable")
    kept = kept[:_MOST_EVENTS].sort_index()
    return [
        {"period": period, "when": run.when(period), "message": message}
        for period, message in zip(run.period_of(kept.start).tolist(), kept.message, strict=True)
    ]


def _some(named: list[str], everything: Sequence[object]) -> str:
    more = len(everything) - len(named)
    return "; ".join(named + [f"and {more:,} more"] * (more > 0))


def _places(run: RunArrays, key: str) -> list[str]:
    """The worst come first."""
    if key == "unserved_mwh":
        sizes = run.buses["unserved_mw"].sum(axis=1, dtype=float) * PERIOD_H
        was_dark = (run.buses["vm_pu"] == 0).any(axis=1)
        texts = [
            f"bus {bus} ({mwh:,.2f} MWh{', cut off' * bool(dark)})"
            for bus, mwh, dark in zip(run.bus_numbers, sizes, was_dark, strict=True)
        ]
    elif key == "overloaded_periods":
        loading = run.flows["loading_percent"]
        counts = (loading > OVERLOADED_PERCENT).sum(axis=1)
        sizes = loading.max(axis=1) * (counts > 0)
        texts = [
            f"branch {name} ({words.counted(count, 'period')}, up to {percent:.1f}%)"
            for name, count, percent in zip(run.branches["branch"], counts, sizes, strict=True)
        ]
    elif key == "out_of_band_periods":
        vm_pu = run.buses["vm_pu"]
        low_pu, high_pu = (
            np.array([[bus[limit]] for bus in run.grid["bus"]])
            for limit in ("min_vm_pu", "max_vm_pu")
        )
        beyond_pu = np.where(vm_pu > 0, np.maximum(low_pu - vm_pu, vm_pu - high_pu) - 1e-6, 0)
        sizes = beyond_pu.max(axis=1)
        texts = [
            f"bus {bus} ({own[t]:.3f} pu)"
            for bus, own, t in zip(run.bus_numbers, vm_pu, beyond_pu.argmax(axis=1), strict=True)
        ]
    else:
        return []
    return [texts[k] for k in np.argsort(-sizes, kind="stable") if sizes[k] > 0]
