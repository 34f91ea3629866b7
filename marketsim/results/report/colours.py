"""Colours that readers with any common colour blindness can tell apart."""

from collections.abc import Iterable

# Okabe and Ito's palette, with a darker yellow that shows as a line, and Tol's indigo for black.
_PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#C9BC3F", "#332288")
# The palette then repeats, paler and then darker. Each pair is a grey level and its share.
_SHADES = ((0, 0.0), (255, 0.55), (0, 0.45))

INK, GREY, PALE, ALARM = "#1B1F24", "#7A828C", "#AEB5BD", "#A50F15"
BLUE = _PALETTE[0]


def colours_of(names: Iterable[str]) -> dict[str, str]:
    """Assign a colour to each name, in order."""
    return {name: _colour(k) for k, name in enumerate(names)}


def _colour(number: int) -> str:
    cycle, index = divmod(number, len(_PALETTE))
    grey, share = _SHADES[cycle % len(_SHADES)]
    channels = bytes.fromhex(_PALETTE[index][1:])
    return "#" + bytes(round(c + share * (grey - c)) for c in channels).hex()
