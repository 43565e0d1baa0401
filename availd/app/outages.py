"""Correcting outages: notes, false marks, and outages that the probes missed."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from availd.analysis.elements.outages import find_outage, outages_begun, unknown_stretches
from availd.analysis.evidence import Evidence
from availd.app.corrections import add, check_years
from availd.app.inputs import Inputs, Period, duration_seconds
from availd.app.selection import Selection
from availd.errors import InputError, parameter
from availd.formats.text import format_time
from availd.imports.loss_column import written
from availd.results.entries import CorrectedOutages, ElementOutage
from availd.store.records import Correction, milliseconds

_RECENT_DAYS = 7


@dataclass(frozen=True)
class Remarks:
    """What an operator says of an outage."""

    note: str = ""
    for_customers: bool = False
    """Whether the customers whom the outage hit are shown the note."""
    ticket: str = ""
    category: str = ""

    def __post_init__(self) -> None:
        if self.for_customers and not self.note.strip():
            raise InputError(f"{parameter('for_customers')} marks a note, so give {parameter('note')}.")


def annotate(
    inputs: Inputs,
    chosen: Selection,
    time: str | None = None,
    *,
    remarks: Remarks,
    false: bool = False,
    dry_run: bool = False,
    author: str | None = None,
) -> CorrectedOutages:
    """Adds a note to outages, or marks them as false.

    They are one element's outage at `time` or its `last`, or else all that began in the period. With no
    element chosen, those of every element.
    """
    config, period = inputs.config, inputs.period
    if remarks == Remarks() and not false:
        note, ticket, category = map(parameter, ("note", "ticket", "category"))
        raise InputError(f"Give {note}, {ticket}, {category} or {parameter('false')}.")
    if false and remarks.for_customers:
        raise InputError(f"Customers are not shown false outages, so leave out {parameter('for_customers')}.")
    if (time is None) == (period.start is None) or (time and period.end is not None):
        raise InputError(
            f"Give either {parameter('time')}, for one outage, "
            f"or {parameter('from')} and {parameter('to')}, for all that began between them."
        )
    names = chosen.names(config) if chosen or time else tuple(config.elements)
    evidence = inputs.at_present().analyse().evidence
    if time is not None:
        found = [_one_outage(evidence, names, time, period)]
    else:
        assert period.start is not None
        end = evidence.end if period.end is None else period.end
        if not (found := outages_begun(evidence, names, period.start, end)):
            span = f"between {format_time(period.start)} and {format_time(end)}"
            raise InputError(f"No outage of these elements began {span}.")
    result = _corrected(inputs, "false" if false else "note", found, remarks, dry_run, author)
    if time == "last":
        return result.model_copy(update={"warning": _warning_if_old(result, evidence.end)})
    return result


def _one_outage(evidence: Evidence, names: Sequence[str], time: str, period: Period) -> ElementOutage:
    if len(names) > 1:
        raise InputError(f"{parameter('time')} goes with one element. For several, give {parameter('from')}.")
    start, end = find_outage(evidence, names[0], None if time == "last" else period.time("time", time))
    return ElementOutage(element=names[0], start=start, end=end)


def _warning_if_old(result: CorrectedOutages, now: float) -> str | None:
    """Whoever says `last` mostly means an outage of today, which availd may not have recorded."""
    [outage] = result.outages
    if (days := (now - outage.end) / 86_400) <= _RECENT_DAYS:
        return None
    age = f"The last outage of {outage.element!r} ended {days:,.0f} days ago, at {format_time(outage.end)}."
    if result.number is None:
        return age
    return (
        f"{age} If you meant another, undo this with `availd corrections CONFIG --withdraw {result.number}`."
    )


def enter_outage(
    inputs: Inputs,
    chosen: Selection,
    *,
    duration: str | None = None,
    only_unknown: bool = False,
    loss: str | None = None,
    remarks: Remarks,
    dry_run: bool = False,
    author: str | None = None,
) -> CorrectedOutages:
    """The elements were down for the period, whatever was recorded, or for its unknown time only.

    `loss` is the share of their work that failed, such as 30%. Without it they were wholly down.
    """
    share = _share(loss) if loss else 1.0
    start, end = inputs.period.start, inputs.period.end
    if start is None or (end is None) == (duration is None):
        raise InputError(
            f"An outage needs {parameter('from')}, with either {parameter('to')} or {parameter('duration')}."
        )
    end = start + duration_seconds("duration", duration or "") if end is None else end
    if end > inputs.period.now:
        raise InputError(
            f"The outage would end in the future. For one that goes on, give {parameter('to')} now."
        )
    if milliseconds(end) <= milliseconds(start):
        raise InputError("The outage has no length.")
    check_years(start, end)
    names, evidence = chosen.names(inputs.config), inputs.at_present().analyse().evidence
    if not only_unknown:
        found = [ElementOutage(element=name, start=start, end=end) for name in names]
    elif not (found := unknown_stretches(evidence, names, start, end)):
        raise InputError(
            f"These elements have no unknown time from {format_time(start)} to {format_time(end)}."
        )
    _refuse_if_marked_false(evidence, found)
    return _corrected(inputs, "outage", found, remarks, dry_run, author, loss=share)


def _share(text: str) -> float:
    number, signed = written(text.strip()) or (0, False)
    if not 0 < (share := number / (100 if signed or number > 1 else 1)) <= 1:
        raise InputError(
            f"{parameter('loss')} {text[:40]}: write a share above 0% and up to 100%, such as 30%."
        )
    return float(share)


def _refuse_if_marked_false(evidence: Evidence, outages: Sequence[ElementOutage]) -> None:
    """A false mark is applied last, so it would silently undo the entry."""
    marks = evidence.false_outages
    for outage in outages if len(marks) else ():
        own = marks.element == evidence.numbers[outage.element]
        if (starts := marks.start[own & (marks.start < outage.end) & (marks.end > outage.start)]).size:
            raise InputError(
                f"{outage.element!r} has an outage at {format_time(starts[0])} that is marked as false. "
                "Withdraw that mark first. It is among the corrections, or in an import."
            )


def _corrected(
    inputs: Inputs,
    kind: Literal["false", "note", "outage"],
    outages: Sequence[ElementOutage],
    remarks: Remarks,
    dry_run: bool,
    author: str | None,
    loss: float = 1.0,
) -> CorrectedOutages:
    spans: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for outage in outages:
        spans[outage.element].append((milliseconds(outage.start), milliseconds(outage.end)))
    parts = [
        Correction(
            kind,
            (name,),
            tuple(own),
            remarks.note,
            loss=loss,
            ticket=remarks.ticket.strip(),
            category=remarks.category.strip(),
            for_customers=remarks.for_customers,
        )
        for name, own in spans.items()
    ]
    number = None if dry_run else add(inputs.config, author, *parts).number
    return CorrectedOutages(
        kind=kind, number=number, outages=tuple(outages), loss=loss if kind == "outage" else None
    )
