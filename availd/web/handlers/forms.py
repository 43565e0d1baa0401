"""What the page's forms send: the public actions, with the forms' words in their messages."""

from availd.app.corrections import check_years
from availd.app.inputs import Period
from availd.errors import InputError
from availd.formats.text import format_time
from availd.web.http.query import Query
from collector.durations import parse_duration

_LABELS = {
    "type": "Or all of a type",
    "label": "Or all with a label",
    "from": "From",
    "to": "To",
    "duration": "For",
    "timezone": "Time zone",
    "note": "Note",
    "for_customers": "Show it to customers",
    "ticket": "Ticket",
    "category": "Cause category",
    "false": "They were false",
}


def field_label(name: str) -> str:
    """What a form calls a parameter."""
    return f"“{_LABELS[name]}”" if name in _LABELS else name


def as_meant(route: str, query: Query) -> Query:
    """A form's values as its action takes them.

    A bare duration in To is a length. For a command it is that long ago, but there `--duration` stands beside
    it, and the form has only the one field.
    """
    if route == "annotate" and not (
        any(map(query.one, ("note", "ticket", "category"))) or query.flag("false")
    ):
        raise InputError(f"Write a note, tick {field_label('false')}, or do both.")
    try:
        seconds = parse_duration(query.one("to"))
    except ValueError:
        return query
    start = Period.parse(timezone=query.one("timezone")).time("from", query.required("from"))
    check_years(start, start + seconds)
    times = {"from": format_time(start), "to": format_time(start + seconds)}
    return Query((*(pair for pair in query.pairs if pair[0] not in times), *times.items()))
