"""Colours that readers with any common colour blindness can tell apart."""

import re
from collections import Counter
from collections.abc import Iterable

# Okabe and Ito's palette, with a darker yellow that shows as a line, and Tol's indigo for black.
_PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#C9BC3F", "#332288")
# The palette then repeats, paler and then darker. Each pair is a grey level and its share.
_SHADES = ((0, 0.0), (255, 0.55), (0, 0.45))

INK, GREY, PALE, ALARM = "#1B1F24", "#7A828C", "#AEB5BD", "#A50F15"
BLUE = _PALETTE[0]


# The customary colour of a technology, by words in its name. The first match counts.
_CUSTOMARY = {
    "nuclear|uranium": "#CC79A7",
    "lignite|brown": "#8C5A2B",
    "coal": "#4A4F57",
    "bio|waste": "#009E73",
    "gas|cgt": "#D55E00",
    r"oil\b|diesel": "#882255",
    "wind": "#56B4E9",
    "solar|pv": "#F0CE3C",
    "stor|pump|psp|batter": "#7B68C8",
    "hydro|water|river": "#0072B2",
    "interconnector|exchange|import|export": "#A9B7A0",
}


def colours_of(names: Iterable[str]) -> dict[str, str]:
    """Assign a colour to each name, in order."""
    places = {name: divmod(k, len(_PALETTE)) for k, name in enumerate(names)}
    return {name: _shade(_PALETTE[index], cycle) for name, (cycle, index) in places.items()}


def technology_colours(names: Iterable[str]) -> dict[str, str]:
    """Give each technology its customary colour, in another shade if that is taken."""
    customary = {
        name: next((c for words, c in _CUSTOMARY.items() if re.search(words, name.lower())), None)
        for name in names
    }
    colours, uses = {}, Counter(filter(None, customary.values()))
    seen = Counter[str]()
    for name, colour in customary.items():
        if colour is None:
            colour = min(_PALETTE, key=uses.__getitem__)
            uses[colour] += 1
        colours[name] = _shade(colour, seen[colour])
        seen[colour] += 1
    return colours


def _shade(colour: str, cycle: int) -> str:
    grey, share = _SHADES[cycle % len(_SHADES)]
    return "#" + bytes(round(c + share * (grey - c)) for c in bytes.fromhex(colour[1:])).hex()
