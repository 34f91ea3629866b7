"""Converting between local clock times and UTC. Times are in seconds since 1970."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from marketsim.model.arrays import Bools, Ints

HOUR_S, DAY_S = 3600, 86400


def to_utc(clock_s: Ints, zone: tzinfo, by_order: bool = True) -> tuple[Ints, Bools]:
    """Convert local clock times to UTC, and flag those that a clock change skips.

    Where the clocks go back, a repeated time is the earlier instant on its first occurrence in time
    order, and the later instant afterwards. Without `by_order`, it is always the earlier instant.
    """
    naive = pd.to_datetime(clock_s, unit="s")
    is_first = ~naive.duplicated("last" if is_descending(clock_s) else "first") | (not by_order)
    local = naive.tz_localize(zone, ambiguous=is_first, nonexistent="shift_forward")
    return local.as_unit("s").asi8, np.asarray(local.tz_localize(None) != naive)


def ends_to_utc(clock_s: Ints, step_s: int, zone: tzinfo) -> tuple[Ints, Bools]:
    """Convert the clock times at which intervals end, as `to_utc` does for their starts.

    At a clock change, an end is written either as the actual instant or as the start's clock time
    plus one step. The reading with fewer skipped or repeated times is taken.
    """
    start_s, skipped = to_utc(clock_s - step_s, zone)
    readings = [(start_s + step_s, skipped), to_utc(clock_s, zone)]
    return min(
        readings if step_s <= HOUR_S else readings[1:],
        key=lambda own: own[1].sum() + len(own[0]) - len(np.unique(own[0])),
    )


def utc_spans(midnight_s: Ints, length_s: Ints | int, zone: tzinfo) -> tuple[Ints, Ints]:
    """Return the UTC start and end of spans that are measured on the local clock."""
    return to_utc(midnight_s, zone, False)[0], to_utc(midnight_s + length_s, zone, False)[0]


def offsets_s(utc_s: Ints, zone: tzinfo) -> Ints:
    """Return how far the zone's clocks are ahead of UTC at each instant."""
    local = pd.to_datetime(utc_s, unit="s", utc=True).tz_convert(zone).tz_localize(None)
    return np.asarray(local.as_unit("s").asi8 - utc_s)


def is_descending(times_s: Ints) -> bool:
    """Whether most rows are older than the row before them."""
    return bool(np.sign(np.diff(times_s)).sum() < 0)
