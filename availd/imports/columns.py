"""Finding an event file's header, and what its columns and state words mean."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from datetime import tzinfo

from availd.times import TimeError, parse_zone
from estimator.history.timeline import StateCode

# For each role the headings are in order of preference, as `_plain` spells them.
HEADINGS = {
    "element": """element elementname elementid networkelement ne component componentname host hostname node
        nodename device devicename equipment ci configurationitem asset instance target object system service
        name""",
    "state": "state newstate status newstatus event up value",
    "time": "time timestamp datetime eventtime changedat occurredat when ts date",
    "start": """start starttime startdatetime startedat started startsat outagestart downat downsince begin
        began from opened openedat down startdate""",
    "end": """end endtime enddatetime endedat ended endsat outageend upat restored restoredat resolved
        resolvedat cleared clearedat finish finished stop to until closed closedat up enddate""",
    "reason": "reason cause rootcause description summary title message comment comments note notes",
    "flags": "flags",
    "zone": "timezone tz",
}
# Spreadsheets often keep the day and the time of day apart.
_DAY_HEADINGS = {"time": ("date", "day"), "start": ("startdate", "date"), "end": ("enddate", "date")}

STATE_WORDS = {
    word: state
    for state, words in {
        StateCode.UP: "up true ok online available restored inservice",
        StateCode.DOWN: "down false failed offline unavailable outofservice",
        StateCode.UNKNOWN: "unknown unreachable nan",
        StateCode.SHUT: "shut shutdown admindown administrativelydown maintenance",
    }.items()
    for word in words.split()
}


@dataclass(frozen=True)
class Header:
    """The position of each role's column. A time's `ROLE_day` is there if its day has a column of its own."""

    line: int
    cells: list[str]
    places: dict[str, int]

    @property
    def lists_outages(self) -> bool:
        return "end" in self.places

    @property
    def element_is_in_doubt(self) -> bool:
        """Whether several columns could name the element, such as `host` and `component`."""
        plain = set(map(_plain, self.cells))
        return "element" not in plain and len(plain.intersection(HEADINGS["element"].split())) > 1

    def zone_of(self, role: str) -> tzinfo | None:
        """The zone that a heading such as `Start (UTC+2)` or `time_utc` names."""
        named = re.search(r"[(\[](.*?)[)\]]|[\s_](utc|gmt)\s*$", self.cells[self.places[role]], re.IGNORECASE)
        try:
            return parse_zone((named[1] or named[2] or "").strip()) if named else None
        except TimeError:
            return None  # `(local)`, or a format


def state_of(word: str) -> StateCode | None:
    """Letter case, accents, spacing and a closing full stop do not matter. The number 1 is up, and 0 down."""
    with suppress(ValueError, KeyError):
        return {1.0: StateCode.UP, 0.0: StateCode.DOWN}[float(word.replace(",", "."))]
    return STATE_WORDS.get(re.sub(r"(?<=[a-z])[\s_.-]+", "", _unaccented(word)))


def header_of(line: int, cells: list[str]) -> Header | None:
    """The row as a header, if it names the columns of either form."""
    plain = [_plain(cell) for cell in cells]
    places = {
        role: plain.index(found)
        for role, headings in HEADINGS.items()
        if (found := next((heading for heading in headings.split() if heading in plain), None))
    }
    for form, other in ((("start", "end"), ("time", "state")), (("time", "state"), ("start", "end"))):
        if places.keys() >= {"element", *form}:
            places = {role: place for role, place in places.items() if role not in other}
            for role in form:
                day = next((plain.index(name) for name in _DAY_HEADINGS.get(role, ()) if name in plain), None)
                if day is not None and day != places[role]:
                    places[f"{role}_day"] = day
            return Header(line, cells, places)
    return None


def _plain(heading: str) -> str:
    """`Start Time (UTC)` is `starttime`."""
    return re.sub(r"\(.*?\)|\[.*?\]|[\s_](utc|gmt)\s*$|[\W_]", "", _unaccented(heading[:200]))


def _unaccented(text: str) -> str:
    return re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text).lower())
