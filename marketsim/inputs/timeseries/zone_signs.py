"""Finding the signs of a time zone in a table's headers, title, footer and cells."""

import functools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from zoneinfo import available_timezones

from marketsim.inputs.tables.table import Table

# Words that say when a record was published, not when its value applies.
RECORD_METADATA = re.compile(
    r"(?i)publi[sc]|creat|updat|modif|issue|retriev|generated|download|exported|print|as.of\b"
)
_TIME_WORDS = re.compile(
    r"(?i)time(?![ -]?series)|\b(tz|hours?|dates?|periods?|clock)\b|zeit|heure|hora"
)
_US = "(?: prevailing)? time"
# Each row is a pattern, the zone that it implies, and the standard offset in hours of the other
# zones that people call by the same name. Capitals are required where a name is also a word.
_REGIONS = (
    (
        r"(?!cet [a-zé](?!ime|est))(?i:CES?T|MES?Z|central european?( summer)? time)",
        "Europe/Berlin",
        1,
    ),
    (r"(?i:EES?T|eastern european?( summer)? time)", "Europe/Helsinki", 2),
    (r"WET|(?i:western european? time|(?<=time )wet|(?<=stamp )wet)", "Europe/Lisbon", 0),
    (r"(?i:BST|(uk|gb|british)( local| clock| summer)? time)", "Europe/London", 0),
    (rf"(?i:EPT|(?<!australian )eastern{_US}|EST ?/ ?EDT)", "America/New_York", -5),
    (rf"(?i:CPT|(?<!australian )central{_US}|CST ?/ ?CDT)", "America/Chicago", -6),
    (rf"(?i:MPT|mountain{_US}|MST ?/ ?MDT)", "America/Denver", -7),
    (rf"(?i:PPT|pacific{_US}|PST ?/ ?PDT)", "America/Los_Angeles", -8),
)
_OFFSET = re.compile(
    r"(?i)(?:UTC|GMT) ?(\+|-|plus|minus) ?([01]?\d)(?::?([0-5]\d)|(\.5))?(?!\d|[-./]\d)"
)
_UTC = re.compile(
    r"(?i)\b(utc|gmt)(?![a-z])|utc\b|\butc(?=time|date)|zulu|universal time|greenwich"
)
# These names stand for several zones, or are often used for clocks that change in summer.
_UNCLEAR = re.compile(
    r"\b([AECMPH][SD]T|A[ECW][SD]?T|NZ[SD]?T|[IJK]ST|SGT|HKT|MSK|BRT|SAST|LST)\b"
    r"|(?i:\b(standard|daylight( savings?)?|winter|summer|market|nem|solar) time|\btime ?zone\b)"
    r"|(?i:\btimes? (are )?(in )?)\(?([ECMP]T|Eastern|Central|Mountain|Pacific)\b"
)
_STANDARD_H = {"E": -5, "M": -7, "P": -8, "AE": 10, "AW": 8, "NZ": 12, "J": 9, "K": 9}
_UNCLEAR_IN_TIME_HEADER = re.compile(
    r"[\[(][^])]*\b[A-Z]{1,3}[DPS]?T\b|(?i: ([aecmp]{1,2}[dps]|[ecmp]|[ijk]s)t$)"
)


class Sign(NamedTuple):
    """A piece of text that says, or suggests, which time zone a table's times are in."""

    text: str
    zone: str | None  # None if the text does not settle the zone
    standard_h: int | None = None  # the text also fits other zones with this standard offset
    is_firm: bool = True  # False if the text may be about something other than the times


def sign_in(text: str) -> Sign | None:
    """Return the sign of a time zone in a header or a phrase, if it has one."""
    for name in re.findall(r"[A-Za-z]+/[A-Za-z][\w/+-]*\w", text):
        if "/" in (zone := _zones().get(name.lower(), "")):
            return Sign(text, zone)
    words = _as_words(text)
    for pattern, zone, standard_h in _REGIONS:
        if re.search(rf"\b(?:{pattern})\b", words):
            return Sign(text, zone, standard_h)
    offsets = {
        f"UTC{'+' if mark[0] in '+pP' else '-'}{hours}:{minutes or ('30' if half else '00')}"
        for mark, hours, minutes, half in _OFFSET.findall(words)
    }
    if offsets:
        return Sign(text, offsets.pop() if len(offsets) == 1 else None)
    if re.search(r"(?i)(utc|gmt) ?(offset|diff)|(offset|from|ahead of|behind) (utc|gmt)", words):
        return Sign(text, None)
    if _UTC.search(words):
        return Sign(text, "UTC")
    for city in re.findall(r"\b([A-Z][a-z]+)(?: local)? [Tt]ime\b", words):
        if "/" in (zone := _zones().get(city.lower(), "")):
            return Sign(text, zone)
    unclear = _UNCLEAR.search(words)
    is_local = unclear and "zone" in unclear[0].lower() and says_local(text)
    if not unclear or is_local:
        return None
    return Sign(text, None, _STANDARD_H.get(re.sub("[SD]?T$", "", unclear[0])))


def says_local(text: str) -> bool:
    """Whether a header or a phrase speaks of local time."""
    return bool(re.search("(?i)lo[ck]al|ortszeit", text))


def signs_of(table: Table, column: int) -> list[Sign]:
    """Return the signs that are about one time column: its header, and notes that name it."""
    header = table.header.cells[column]
    own = sign_in(header)
    if not own and _UNCLEAR_IN_TIME_HEADER.search(_as_words(header)):
        own = Sign(header, None)
    return [*filter(None, [own]), *(sign for sign, k in _in_notes(table) if k == column)]


def general_signs(table: Table, values: Sequence[int]) -> list[Sign]:
    """Return the signs in the title, the footer, and the tops of the columns in `values`."""
    in_headers = (sign_in(table.header.cells[k]) for k in values)
    remarks = (cell for k in values if _TIME_WORDS.search(cell := table.rows[0].cells[k]))
    stated = [sign for sign, column in _in_notes(table) if column is None]
    return [*stated, *filter(None, map(sign_in, remarks))] + [
        sign._replace(is_firm=False)
        for sign in in_headers
        if sign and sign.zone and not re.search(r"\b(WET|[ECMP]PT)\b", _as_words(sign.text).upper())
    ]


def _in_notes(table: Table) -> Iterator[tuple[Sign, int | None]]:
    """Yield each sign in the text around the table, with the time column that it names, if any."""
    names = [_as_words(cell).lower() for cell in table.header.cells]
    timed = [k for k, name in enumerate(names) if _TIME_WORDS.search(name)]
    for line in table.notes.splitlines():
        clauses = [c for c in re.split(r"[,;|]|\.\s|\band\b", line) if (s := sign_in(c)) and s.zone]
        for text in clauses if len(clauses) > 1 else [line]:
            # The zone of a single moment, such as the time of download, is not the data's zone.
            is_span = re.search(r"(?i)\b(from|start|begin|period)|\d:\d\d.* - ", text)
            if RECORD_METADATA.search(text) or not is_span:
                text = re.sub(r"(?<![+\d-])\d\d?:\d\d(:\d\d)? ?([AP]M )?\(?[A-Z]\S*", "", text)
            if sign := sign_in(text.strip(" #")):
                words = _as_words(text).lower()
                named = [
                    k for k in timed if re.search(rf"\b{re.escape(names[k])}\b(?! zone)", words)
                ]
                column = max(named, key=lambda k: len(names[k]), default=None)
                is_firm = bool(_TIME_WORDS.search(text))
                yield sign._replace(is_firm=is_firm), column if len(timed) > 1 else None


def _as_words(text: str) -> str:
    """Put spaces between the words of a name such as `HourUTC` or `time_utc`."""
    return re.sub("(?<=[a-z])(?=[A-Z])|_", " ", text).replace("\u2212", "-")


@functools.cache
def _zones() -> dict[str, str]:
    """Return the IANA zones, by their names and by their cities in lower case."""
    zones = sorted(available_timezones())
    cities = {
        z.rpartition("/")[2].lower(): z for z in zones if z.startswith(("Eu", "Am", "As", "Au"))
    }
    for word in ("center", "north", "south", "west"):
        cities.pop(word, None)
    return cities | {zone.lower(): zone for zone in zones}
