"""The words of headings and of cells, and what they mean. Each list of headings is in order of preference."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from availd.formats.times import DURATION_UNITS
from availd.imports.hints import state_key
from estimator.history.timeline import StateCode


class Vocabulary(NamedTuple):
    keywords: list[str]
    fillers: frozenset[str]
    """Words that a heading may have beside a keyword. With any other, as in `Resolved by`, it is not sure."""

    @classmethod
    def of(cls, keywords: str, fillers: str = "") -> "Vocabulary":
        return cls(keywords.split(), frozenset(f"{fillers} the of u sys fields labels attributes".split()))

    def rank(self, heading: str) -> int | None:
        words = words_of(heading)
        core = "".join(word for word in words if word not in self.fillers)
        # In `Duration seconds` each word could be a filler.
        alone = () if core else words
        for spelling in ("".join(words), core, core.removesuffix("s"), *alone):
            if spelling in self.keywords:
                return self.keywords.index(spelling)
        # A heading in one letter case, such as STARTTIME, has no seams to be split at.
        if len(words) == 1:
            for rank, keyword in enumerate(self.keywords):
                before, found, after = core.partition(keyword)
                if found and len(keyword) > 1 and {before, after} <= self.fillers | {""}:
                    return rank
        return None

    def mentioned_in(self, heading: str) -> bool:
        return not set(words_of(heading)).isdisjoint(self.keywords)


_WHEN = "time date datetime timestamp stamp ts dt at on day hour clock local epoch unix ms"
_WHAT = "event outage incident alarm alert problem fault ticket service impact actual downtime state"
_AROUND_TIMES = f"{_WHEN} {_WHAT} first went going came again since when was if"
TICKET_STARTS = "detected opened open reported created creation logged submitted submit received"
TICKET_ENDS = "resolved resolution resolve lastresolved closed close closure completed"
"""Headings for the time at which a ticket ended, which may be later than the end of its outage."""
TICKET_NAMES = "ticket incident case issue tt"

HEADINGS = {
    "element": Vocabulary.of(
        """element networkelement ne component host hostname node device equipment ci configurationitem
        alarmsource asset instance target object system service name sysname displayname monitor entity
        server resource circuit link trunk parent source mo site sensor check""",
        "name id affected impacted cmdb managed display caption friendly label",
    ),
    "state": Vocabulary.of(
        "state newstate status newstatus event up value available reachable success eventtype alerttype",
        "current host node device alarm alert oper operational to",
    ),
    "time": Vocabulary.of(
        "time timestamp datetime eventtime changed occurred when ts date clock statetime day checked",
        f"{_WHEN} {_WHAT} log entry",
    ),
    "start": Vocabulary.of(
        f"""start started starts begin began from down failed failure onset occurred occurrence occur raised
        raise triggered fired offline lost outagetime faulttime outagedate {TICKET_STARTS}""",
        _AROUND_TIMES,
    ),
    "end": Vocabulary.of(
        f"""end ended ends restored restore restoration up backup recovered recovery cleared clear clearance
        cease ceased finish finished stop stopped to until online backonline back regained repaired fixed
        mitigated rclock {TICKET_ENDS}""",
        _AROUND_TIMES,
    ),
    "duration": Vocabulary.of(
        """downtime down outage unavailable duration length lasted elapsed ttr timetorepair timetorestore
        minutes mins hours seconds""",
        f"time total in for event incident alarm problem service duration length {' '.join(DURATION_UNITS)}",
    ),
    "reason": Vocabulary.of(
        """reason cause rootcause description summary title message comment note problem specificproblem
        probablecause output msg detail""",
        "short plugin",
    ),
    "flags": Vocabulary.of("flags"),
    "ticket": Vocabulary.of(
        f"{TICKET_NAMES} reference ref number key id no nr", "trouble number no nr num id key ref reference"
    ),
    "category": Vocabulary.of(
        "causecategory causecode causetype causeclass causegroup reasoncode reasoncategory category",
        "root fault failure outage incident problem ticket",
    ),
    "zone": Vocabulary.of("timezone tz"),
}

SORTING = {
    "status": Vocabulary.of(
        "status state resolution resolutioncode closecode closurecode outcome event",
        f"{_WHAT} clearance current",
    ),
    "type": Vocabulary.of(
        "type statetype kind category class classification nature", f"{_WHAT} issue record"
    ),
    "planned": Vocabulary.of(
        "planned scheduled maintenance cancelled canceled duplicate falsepositive falsealarm",
        "is in was work outage downtime window flag",
    ),
    "severity": Vocabulary.of("severity level", f"{_WHAT} perceived present original"),
    "impact": Vocabulary.of("impact priority urgency affecting", _WHAT),
    "check": Vocabulary.of(
        "service servicedescription sensor check object trigger item metric problem specificproblem "
        "alarm alert",
        "name",
    ),
}
"""Columns that may tell outages from other rows. Under any `planned` heading, yes means no outage."""

WORK = Vocabulary.of("planned scheduled maintenance")
"""The words of a `planned` heading under which yes means planned work."""

BEARING = Vocabulary.of(
    "outage down downtime sla excluded exclude counts affecting impacting impact planned unplanned scheduled "
    "unscheduled maintenance suppressed silenced cancelled canceled duplicate"
)
"""Words of a column of yes and no that may say whether a row counts."""

CLERICAL = Vocabulary.of(
    "updated modified acknowledged ack assigned due planned scheduled expected estimated business "
    "response last raw sla"
)
"""Words of times that are neither end of an outage."""

CANCELLED = re.compile(
    r"(closed )?(cancell?ed|duplicated?|rejected|declined|withdrawn|void|invalid|deleted|false (alarm"
    r"|positive)"
    r"|(raised|opened|created) in error|not an? (incident|outage|issue|fault|bug)|won t do)"
)
PLANNED = re.compile(
    r"(planned|scheduled)( (outage|works?|maintenance|downtime|change))?|maintenance( window)?"
    r"|change( request)?"
)
DEGRADED = re.compile(r"(service |performance )?degrad(ed|ation)( performance| service)?")
MILD = re.compile(
    rf"warn(ing)?|info(rmation(al)?)?|notice|{DEGRADED.pattern}"
    r"|(service )?request|no (impact|outage)|non service affecting"
)
YES = re.compile(r"y|yes|true|1|x")
UNMARKED = re.compile(r"|n|no|false|0|none|null|n a|un(planned|scheduled)")
FINISHED = re.compile(
    r"(closed|resolved|done|completed?|cleared|restored|recovered|fixed|solved|postmortem)\b.*"
)
UNFINISHED = re.compile(
    r"open|new|active|ongoing|problem|firing|down|in progress|assigned|pending|on hold|uncleared"
    r"|investigating"
    r"|identified|monitoring|acknowledged|triggered"
)
SENSOR = re.compile(
    r"(ping|icmp|https?|snmp|cpu|memory|disk|traffic|uptime|ssl|load|ssh|sip options)\b", re.I
)
SAYS_UP = re.compile(r"\b(ok|up|alive|recovered)\b", re.IGNORECASE)
SAYS_DOWN = re.compile(r"\b(down|critical|unreachable|timeout|timed out|no (answer|response)|failed)\b", re.I)

_PLAIN_STATES = {
    StateCode.UP: "1 up true ok online available restored inservice reachable connected linkup operational",
    StateCode.DOWN: "0 down false failed offline unavailable outofservice disconnected linkdown outage",
    StateCode.UNKNOWN: "unknown unreachable nan paused",
    StateCode.SHUT: "shut shutdown admindown administrativelydown maintenance",
}
_ALARM_STATES = {
    StateCode.UP: "resolved cleared clear recovered recovery",
    StateCode.DOWN: "problem firing raised critical",
}
STATE_WORDS, ALARM_WORDS = (
    {word: state for state, words in table.items() for word in words.split()}
    for table in (_PLAIN_STATES, _ALARM_STATES)
)


def state_of(cell: str, meanings: Mapping[str, str], *, alarms: bool = True) -> StateCode | None:
    """Returns the state in a cell, whatever its case, accents and spacing. `meanings` come from the user."""
    if (key := state_key(cell)) in meanings:
        return StateCode[meanings[key].upper()]
    word = re.sub(r"(?<=[a-z])[\s_.-]+", "", _unaccented(key))
    return STATE_WORDS.get(word, ALARM_WORDS.get(word) if alarms else None)


def hints_at_no_outage(cell: str) -> bool:
    """Whether the cell is harmless, or is free text such as `planned upgrade`."""
    mention = re.search(
        r"(?i)(?<!not )(?<!n-)\b(planned|scheduled|maintenance|cancell?ed|duplicate|false (alarm|positive)"
        r"|no (fault|trouble) found)\b",
        cell,
    )
    return bool(mention) or is_harmless(cell)


def is_harmless(cell: str) -> bool:
    """Whether the cell marks a row as cancelled, planned, or less than an outage."""
    text = phrase(cell)
    return any(pattern.fullmatch(text) for pattern in (CANCELLED, PLANNED, MILD))


def phrase(cell: str) -> str:
    """Returns the cell as plain words: `3 - Planned_Outage` becomes `planned outage`."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"^\d+\W+(?=[^\W\d])", "", _unaccented(cell[:80]).lower())))


@lru_cache(maxsize=1024)
def words_of(heading: str) -> tuple[str, ...]:
    """Returns a heading's words. `DownEventTime (UTC)` and `down_event_time` have the same three."""
    text = re.sub(r"(?i)^custom field \((.*)\)$", r"\1", _unaccented(heading[:200]).strip())
    text = re.sub(r"\(.*?\)|\[.*?\]|/s\b", " ", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    return tuple(word for word in re.findall(r"[^\W_]+", text.lower()) if word not in ("utc", "gmt"))


def _unaccented(text: str) -> str:
    return re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
