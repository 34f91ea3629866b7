"""Choosing the time zone of a table's times, from every sign that the table and the user give."""

import re
from collections.abc import Sequence
from datetime import tzinfo

import numpy as np

from marketsim.inputs.config.file_reference import SeriesOptions, zone_of
from marketsim.inputs.tables.sheets import Row
from marketsim.inputs.tables.table import Table
from marketsim.inputs.timeseries.clocks import DAY_S, HOUR_S, offsets_s, to_utc
from marketsim.inputs.timeseries.layout import Layout
from marketsim.inputs.timeseries.stamps import Stamp, parse_interval, written_offset_s
from marketsim.inputs.timeseries.zone_signs import (
    Sign,
    general_signs,
    says_local,
    sign_in,
    signs_of,
)
from marketsim.model.arrays import Ints

_SAMPLE_ROWS = 100
_STANDARD_TIME = re.compile(r"\b([AECMPL]|A[EC]|NZ)ST\b|(?i:(standard|winter|nem) time)")


class ZoneChoice:
    """Weighs the signs of a table's time zone.

    What the file states comes first, then the `timezone` option, then what the file only suggests,
    and last the zone of the scenario. Two signs that clash are both named in an error or a warning.
    """

    def __init__(
        self, table: Table, rows: Sequence[Row], layout: Layout, options: SeriesOptions
    ) -> None:
        self.table, self.rows, self.layout, self.options = table, rows, layout, options
        self._own = [sign for k in layout.columns for sign in signs_of(table, k)]
        self._signs = self._own + [
            sign
            for sign in general_signs(table, layout.values)
            if not (self._own and says_local(sign.text))
        ]
        if not self._own:
            # Hours in a known zone, beside the hours that are read, show that zones are at issue.
            others = (sign for k in layout.other_hours for sign in signs_of(table, k))
            self._signs += [Sign(sign.text, None) for sign in others]
        self._sample = np.unique(np.linspace(0, len(rows) - 1, _SAMPLE_ROWS).astype(int))
        self._clock_s: Ints = np.zeros(0, int)

    def offsets_s(self, stamps: Sequence[Stamp]) -> Ints | None:
        """Return each row's UTC offset, if its timestamp or a column of zones gives one."""
        offsets = [stamp.offset_s for stamp in stamps]
        if None in offsets and self.layout.zone is not None and not self._own:
            cells = [row.cells[self.layout.zone] for row in self.rows]
            known = {cell: written_offset_s(cell) for cell in set(cells)}
            offsets = [known[cell] for cell in cells] if len(known) > 1 else offsets
        if None not in offsets:
            return np.array(offsets, int)
        # Use only the first row's zone label: some files label just the repeated hour.
        if label := stamps[0].zone_label:
            self._signs.append(sign_in(label) or Sign(label, None))
        elif stamps[0].offset_s is not None:
            self._signs.append(Sign(self.rows[0].cells[self.layout.stamp], None))
        return None

    def check_offsets(self, utc_s: Ints, written_s: Ints, label: str, local: str | None) -> None:
        """Warn if the offsets in the timestamps contradict a header, or ignore summer time."""
        for sign in (sign for sign in self._signs if sign.zone and sign.is_firm):
            stated_s = offsets_s(utc_s, zone_of(sign.zone or ""))
            if not (written_s == stated_s).any():
                self._warn(f"{self._first_stamp} has its own offset, so '{sign.text}' is ignored")
        name = self.options.timezone or local
        if name and label not in ("", "Z", "UTC") and len(set(written_s)) == 1:
            in_summer = offsets_s(utc_s, zone_of(name)) != written_s
            if in_summer.any() and _standard_s(name, utc_s) == written_s[0]:
                self._warn(f"{label} is read without summer time, although {name} has it")

    def zone(self, clock_s: Ints, local: str | None) -> tzinfo:
        """Return the zone of times that have no offset. `local` is the zone of last resort."""
        self._clock_s, given = clock_s[self._sample], self.options.timezone
        signs = self._signs + self._column_signs()
        stated = [sign for sign in signs if sign.is_firm and sign.zone]
        if given and (not stated or any(self._fits(sign, given) for sign in stated)):
            name, source = given, f"timezone {given}"
        elif signs:
            chosen = self._agreed([sign for sign in signs if sign.is_firm] or signs)
            name, source = chosen.zone or "", f"'{chosen.text}'"
        elif local:
            name, source = local, f"the default zone, {local},"
            if (in_name := sign_in(self.table.path.stem)) and in_name.zone:
                signs = [in_name._replace(text=self.table.path.name)]
        else:
            cause = "the times have no zone; set timezone, such as Europe/Berlin or UTC"
            raise self.table.error(self.table.header, cause)
        for sign in [*signs, *([Sign(f"timezone: {given}", given)] if given else ())]:
            if not self._fits(sign, name) and not self._explains_a_twin(sign, name):
                self._warn(f"{source} and '{sign.text}' disagree; the times are read in {name}")
            elif _STANDARD_TIME.search(sign.text) and not sign.zone and self._has_summer(name):
                self._warn(
                    f"'{sign.text}' suggests no summer time, but {name} has it; "
                    "if so, set timezone to a fixed offset, such as UTC-5"
                )
        self._check_twins(name, source)
        self._check_date(name)
        return zone_of(name)

    def _column_signs(self) -> list[Sign]:
        """Return the sign that a column of zones gives, unless the time column has its own."""
        if self.layout.zone is None or self._own:
            return []
        first, *others = dict.fromkeys(row.cells[self.layout.zone] for row in self.rows)
        text = f"{self.table.header.cells[self.layout.zone]}: {first}"
        if (sign := sign_in(first)) is None and (seconds := written_offset_s(first)) is not None:
            hours, minutes = divmod(abs(seconds) // 60, 60)
            sign = Sign(text, f"UTC{'-' if seconds < 0 else '+'}{hours}:{minutes:02}")
        zones = {(own := sign_in(cell)) and own.zone for cell in others}
        return [sign._replace(text=text) if sign and zones <= {sign.zone} else Sign(text, None)]

    def _agreed(self, signs: list[Sign]) -> Sign:
        """Return a sign whose zone fits all the others, or raise InputError."""
        known = [sign for sign in signs if sign.zone]
        if not known:
            cause = (
                f"'{signs[0].text}' leaves the time zone ambiguous; set timezone, "
                "such as America/Chicago or UTC-6"
            )
            raise self.table.error(self.table.header, cause)
        clashes = []
        for sign in known:
            name = sign.zone or ""
            others = [o.text for o in known if not self._fits(o, name)]
            if sign in self._own:
                others = [
                    o.text for o in known if o.text in others and not self._explains_a_twin(o, name)
                ]
            elif name == "UTC" and not self._own and says_local(self._header):
                others.append(self._header)
            if not others:
                return sign
            clashes.append(f"'{sign.text}' and '{others[0]}'")
        cause = f"{clashes[0]} give different time zones; set timezone to the right one"
        raise self.table.error(self.table.header, cause)

    def _fits(self, sign: Sign, name: str) -> bool:
        """Whether a zone is one that the sign could mean, on the table's days."""
        is_alike = sign.standard_h is not None and (
            _standard_s(name, self._clock_s) == sign.standard_h * HOUR_S
        )
        if sign.zone is None:
            return is_alike or sign.standard_h is None
        own_s, other_s = (offsets_s(self._clock_s, zone_of(z)) for z in (sign.zone, name))
        return is_alike or bool((own_s == other_s).all())

    def _has_summer(self, name: str) -> bool:
        standard_s = _standard_s(name, self._clock_s)
        return bool((offsets_s(self._clock_s, zone_of(name)) != standard_s).any())

    def _explains_a_twin(self, sign: Sign, name: str) -> bool:
        """Whether the sign's zone is that of another column, which shows the same instants."""
        return any(self._twin_agrees(k, sign.zone or "UTC", name) for k in self.layout.twins)

    def _twin_agrees(self, column: int, its_zone: str, name: str) -> bool:
        """Whether another time column, read in its zone, matches the times when read in `name`."""
        utc_s = to_utc(self._clock_s, zone_of(name), by_order=False)[0]
        expected_s = utc_s + offsets_s(utc_s, zone_of(its_zone))
        parsed = [parse_interval(self.rows[k].cells[column]) for k in self._sample]
        errors_s = [
            ((own[0].seconds or 0) - seconds + 60) % DAY_S
            for own, seconds in zip(parsed, expected_s, strict=True)
            if own
        ]
        # The hour that the clocks repeat may differ.
        return sum(error_s > 120 for error_s in errors_s) <= len(errors_s) / 10

    def _check_date(self, name: str) -> None:
        """Warn if the date beside the hours is written as a midnight with another offset."""
        parsed = parse_interval(cell := self.rows[0].cells[self.layout.days[0]])
        written_s = parsed[0].offset_s if parsed and len(self.layout.columns) > 1 else None
        if written_s is not None and written_s != offsets_s(self._clock_s, zone_of(name))[0]:
            self._warn(f"the offset in '{cell}' is ignored, and the day is taken to be in {name}")

    def _check_twins(self, name: str, source: str) -> None:
        """Refuse times that another column, whose zone is known, contradicts."""
        for column in self.layout.twins:
            parsed = parse_interval(self.rows[0].cells[column])
            zones = [sign.zone for sign in signs_of(self.table, column) if sign.zone]
            zones += ["UTC"] * bool(parsed and parsed[0].zone_label in ("Z", "UTC"))
            if zones and not self._twin_agrees(column, zones[0], name):
                cause = (
                    f"'{self._header}' in {name} and '{self.table.header.cells[column]}' in "
                    f"{zones[0]} give different times; name the right column with time_column"
                )
                if not (self._own and self.options.time_column):
                    raise self.table.error(self.table.header, cause + ", or correct timezone")
                self._warn(f"{source} disagrees with '{self.table.header.cells[column]}'")

    @property
    def _header(self) -> str:
        return self.table.header.cells[self.layout.stamp]

    @property
    def _first_stamp(self) -> str:
        return f"'{self.rows[0].cells[self.layout.stamp]}'"

    def _warn(self, cause: str) -> None:
        self.table.warn(self.table.header, cause, always=True)


def _standard_s(name: str, near_s: Ints) -> int:
    """Return a zone's offset without summer time, in the year around the first of `near_s`."""
    return int(offsets_s(near_s[0] + 91 * DAY_S * np.arange(4), zone_of(name)).min())
