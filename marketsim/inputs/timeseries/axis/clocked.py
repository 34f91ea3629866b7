"""The time axis of rows that have times of day."""

from datetime import UTC, tzinfo

import numpy as np

from marketsim.inputs.timeseries.axis import steps
from marketsim.inputs.timeseries.axis.columns import Axis, TimeColumns
from marketsim.inputs.timeseries.clocks import DAY_S, HOUR_S, ends_to_utc, is_descending, to_utc
from marketsim.inputs.timeseries.layout import says_end
from marketsim.model.arrays import Bools, Ints


def by_clock(
    times: TimeColumns,
    written_s: Ints,
    lengths_s: Ints | None,
    offsets_s: Ints | None,
    counts_to_24: bool,
) -> Axis:
    """Build the axis from clock times, with their lengths and UTC offsets where known."""
    if is_descending(written_s):
        times.notes.append("The newest row is first")
    clock_s = written_s if lengths_s is not None else _on_step(times, written_s)
    step_s = steps.usual_step_s(clock_s) or (0 if lengths_s is None else int(lengths_s[0]))
    if not step_s:
        cause = "the file has only one time, so the step is unknown"
        raise times.table.error(times.rows[0], cause)
    marks = _marks(times, written_s, step_s, lengths_s is not None, counts_to_24)
    zone: tzinfo = UTC
    if offsets_s is None:
        zone = times.zones.zone(written_s, times.local)
    else:
        clock_s = clock_s - offsets_s
    time_s, skipped = (
        ends_to_utc(clock_s, step_s, zone) if marks == "end" else to_utc(clock_s, zone)
    )
    if lengths_s is None:
        length_s = _lengths(times, -time_s if marks == "end" else time_s, skipped, step_s)
    else:
        # An end such as 00:59 means 01:00. Clock times misstate an interval across a clock
        # change, so the next start also ends it.
        lengths_s = np.where(lengths_s % 300 >= 240, -(-lengths_s // 300) * 300, lengths_s)
        starts = np.append(np.unique(time_s[~skipped]), time_s.max() + DAY_S)
        to_next_s = starts[np.searchsorted(starts, time_s, side="right")] - time_s
        length_s = np.minimum(np.where(lengths_s > 0, lengths_s, step_s), to_next_s)
    start_s = time_s - length_s * (marks == "end")
    shown = zone if offsets_s is None else times.shown_zone
    return Axis(times.rows, start_s, length_s, skipped, shown, times.notes, marks)


def _on_step(times: TimeColumns, written_s: Ints) -> Ints:
    """Move timestamps that wander onto their step, and say so."""
    moves_s = np.abs((clock_s := steps.snapped(written_s)) - written_s)
    if moves_s.any():
        times.notes.append(note := f"Times were moved by up to {moves_s.max()} s onto the step")
        if moves_s.max() > 120:
            times.table.warn(times.rows[moves_s.argmax()], note.lower(), always=True)
    return clock_s


def _lengths(times: TimeColumns, time_s: Ints, skipped: Bools, step_s: int) -> Ints:
    """Return how long each value holds, and warn if the step is uneven."""
    length_s, is_uneven = np.full(len(time_s), step_s), False
    if len(np.unique(time_s[~skipped])) > 1:
        length_s[~skipped], is_uneven = steps.lengths_s(time_s[~skipped])
    if is_uneven:
        note = (
            f"The step varies from {length_s.min() / 60:.3g} to {length_s.max() / 60:.4g} min, "
            "and each value holds for its own step"
        )
        times.notes.append(note)
        row = times.rows[np.argmax(length_s != length_s[0])]
        times.table.warn(row, note.lower(), always=True)
    return length_s


def _marks(
    times: TimeColumns, clock_s: Ints, step_s: int, has_both: bool, counts_to_24: bool
) -> str | None:
    """Return whether timestamps mark the "start" or the "end", or None if rows have both."""
    marks = times.options.stamps
    if has_both:
        if marks == "end":
            raise times.error("the rows have starts and ends, so `stamps: end` has no meaning")
        return None
    if marks is None and (counts_to_24 or says_end(times.headers[-1])):
        marks = "end"
    is_last_second = step_s > 60 and (-clock_s % min(step_s, HOUR_S) == 1).all()
    after_midnight = clock_s.min() % DAY_S == step_s < DAY_S and clock_s.max() % DAY_S == 0
    if marks is None and (is_last_second or after_midnight):
        when = "from just after midnight to midnight" if after_midnight else "to 59 seconds"
        cause = f"the times run {when}, so they may mark ends; set stamps: start or end"
        raise times.table.error(times.rows[0], cause)
    times.notes.append(f"Each time marks the {marks or 'start'} of its step")
    return marks or "start"


def with_late_midnights(midnight_s: Ints, seconds: Ints) -> Ints:
    """Change 00:00 to 24:00, if it always comes after the other times of its date."""
    order = slice(None, None, -1 if is_descending(midnight_s + seconds) else 1)
    days, own = midnight_s[order], seconds[order]
    is_late = np.append(False, (np.diff(days) == 0) & (own[:-1] >= 23 * HOUR_S))
    return np.where(seconds == 0, DAY_S, seconds) if is_late[own == 0].all() else seconds
