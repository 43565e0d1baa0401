"""Which rows of an event file count. What is left out, and what may not belong, is always said."""

from collections import Counter
from collections.abc import Callable, Iterable

from availd.errors import InputError, suggestion
from availd.formats.text import counted, listed
from availd.imports import words
from availd.imports.columns import NO_END, Column
from availd.imports.hints import Condition, flag, state_key
from availd.imports.loss_column import is_stated
from availd.imports.sheet import Sheet
from availd.imports.words import phrase
from availd.spreadsheets.cells import folded
from estimator.history.timeline import StateCode


def filter_rows(sheet: Sheet) -> list[Sheet]:
    """Leaves in the sheet only the rows that count as outages or changes. Returns those of planned work."""
    conditions: dict[Column, list[Condition]] = {}
    for condition in sheet.hints.where:
        conditions.setdefault(sheet.layout.headed(condition.heading), []).append(condition)
    for column, own in conditions.items():
        _apply_where(sheet, column, own)
    # Ruling one value out does not say that all the others are outages.
    unsettled = {
        column: kind
        for column, kind in sheet.sorting.items()
        if not any(condition.equal for condition in conditions.get(column, ()))
    }
    outages = sheet.layout.lists_outages
    planned = {column: _planned_values(sheet, column, kind) for column, kind in unsettled.items() if outages}
    for column, kind in unsettled.items():
        if test := (_no_outage if outages else _no_change)(sheet, column, kind):
            values = dict.fromkeys(sheet.cells[column])
            _leave_out(
                sheet, column, [cell for cell in values if cell not in planned.get(column, ()) and test(cell)]
            )
    # Planned work that another column calls cancelled is gone by now.
    work = [_planned_work(sheet, column, values) for column, values in planned.items() if values]
    for column, kind in sheet.sorting.items():
        if column not in conditions:
            _doubt(sheet, column, kind)
    return work


def _planned_values(sheet: Sheet, column: Column, kind: str) -> set[str]:
    meanings = sheet.hints.states

    def is_planned(cell: str) -> object:
        if kind == "planned":
            says_yes = words.YES.fullmatch(phrase(cell)) and words.WORK.mentioned_in(column.heading)
            return (
                says_yes or words.PLANNED.fullmatch(phrase(cell)) or meanings.get(state_key(cell)) == "shut"
            )
        if state_key(cell) in meanings or (kind == "status" and words.state_of(cell, {}) is StateCode.SHUT):
            return words.state_of(cell, meanings) is StateCode.SHUT
        return kind in ("status", "type", "severity") and words.PLANNED.fullmatch(phrase(cell))

    return set(filter(is_planned, set(sheet.cells[column])))


def _planned_work(sheet: Sheet, column: Column, values: set[str]) -> Sheet:
    part = sheet.split_off(column, values)
    _tell(sheet, column, part.cells[column], f"took {counted(len(set(part.lines)), 'row')} as planned work")
    return part


def _apply_where(sheet: Sheet, column: Column, conditions: list[Condition]) -> None:
    values = set(sheet.cells[column])
    present = set(map(state_key, values)) | set(map(folded, values))
    for condition in conditions:
        if values and condition.value and folded(condition.value) not in present:
            hint = suggestion(condition.value, values) or f" It has {_tally(sheet.cells[column])}."
            message = f"{flag('where', str(condition))}: no row has that {column.heading}.{hint}"
            if condition.equal and not any(
                each.equal and folded(each.value) in present for each in conditions
            ):
                raise InputError(f"{sheet.source}: {message}")
            sheet.note(message)
    wanted, unwanted = (
        {folded(each.value) for each in conditions if each.equal == equal} for equal in (1, 0)
    )
    out = {cell for cell in values if folded(cell) in unwanted or (wanted and folded(cell) not in wanted)}
    sheet.leave_out(column, out, " ".join(flag("where", str(each)) for each in conditions))


def _no_outage(sheet: Sheet, column: Column, kind: str) -> Callable[[str], object] | None:
    meanings = sheet.hints.states
    periods = kind == "status" and _lists_periods(sheet, column)

    def test(cell: str) -> object:
        if kind != "planned" and state_key(cell) in meanings:
            return meanings[state_key(cell)] != "down"
        text = phrase(cell)
        if kind == "planned":
            return words.YES.fullmatch(text) or words.PLANNED.fullmatch(text)
        if periods and words.state_of(cell, meanings, alarms=False) not in (None, StateCode.DOWN):
            return True
        return kind in ("status", "type", "severity") and words.is_harmless(cell)

    return test


def _lists_periods(sheet: Sheet, column: Column) -> bool:
    """Whether the rows are periods of each state. In a list of tickets, only an open one says `down`."""
    ends = sheet.column("end") or sheet.column("duration")
    finished = {
        cell for cell, end in zip(sheet.cells[column], ends, strict=True) if end.lower() not in NO_END
    }
    return any(
        words.state_of(cell, {}, alarms=False) is StateCode.DOWN and not cell.isdigit() for cell in finished
    )


def _no_change(sheet: Sheet, column: Column, kind: str) -> Callable[[str], object] | None:
    """Returns the test for rows to drop from a list of changes. Each drop lengthens the state before it."""
    if kind == "type":
        return lambda cell: phrase(cell) in ("soft", "soft state")
    if kind == "check" and "service" in words.words_of(column.heading):
        # The rows with no service are the host's own.
        rows = set(zip(sheet.column("element"), map(bool, sheet.cells[column]), strict=True))
        return bool if any((host, False) in rows for host, of_service in rows if of_service) else None
    return None


def _leave_out(sheet: Sheet, column: Column, values: list[str]) -> None:
    """A degradation is less than an outage, unless its row states a loss."""
    degraded = {cell for cell in values if words.DEGRADED.fullmatch(phrase(cell))}
    degraded = {cell for cell in degraded if state_key(cell) not in sheet.hints.states}
    rows = zip(sheet.cells[column], sheet.column("loss"), strict=False) if degraded else ()
    spared = {row for row, (cell, loss) in enumerate(rows) if cell in degraded and is_stated(loss)}
    if values and (count := sheet.leave_out(column, set(values), _having(column, values), spared)):
        _tell(sheet, column, values, f"left out {counted(count, 'row')}")


def _tell(sheet: Sheet, column: Column, values: list[str], done: str) -> None:
    """Says what was `done` with the rows that have these values, unless the user asked for it."""
    if any(state_key(cell) not in sheet.hints.states for cell in set(values)):
        fix = flag("where", f"{column.heading}=VALUE")
        sheet.note(f"{done} where {_having(column, values)}. To choose for yourself, add {fix}.")


def _having(column: Column, values: list[str]) -> str:
    return f"{column.heading} is {listed([repr(cell[:40]) for cell in dict.fromkeys(values)])}"


def _doubt(sheet: Sheet, column: Column, kind: str) -> None:
    cells, outages = sheet.cells[column], sheet.layout.lists_outages
    values = [cell for cell in dict.fromkeys(cells) if state_key(cell) not in sheet.hints.states]
    harmless = [cell for cell in values if words.hints_at_no_outage(cell)]
    if kind == "planned" and outages:
        # The rows that say yes are gone. What is left may be a change's number, or another language's yes.
        doubtful = any(not words.UNMARKED.fullmatch(phrase(cell)) for cell in values)
    elif kind == "planned":
        doubtful = any(words.YES.fullmatch(phrase(cell)) for cell in values)
    elif kind == "other" or (not outages and kind != "check" and kind != "type"):
        doubtful = bool(harmless)
        cells = list(filter(set(harmless).__contains__, cells))
    elif kind == "status":
        unfinished = [cell for cell in values if cell and not words.FINISHED.fullmatch(phrase(cell))]
        strange = [cell for cell in unfinished if not words.UNFINISHED.fullmatch(phrase(cell))]
        doubtful = len(values) > 1 and bool(strange if "end" in sheet.layout.roles else unfinished)
        doubtful |= bool(harmless) or any(phrase(cell) == "up" for cell in values)
    elif not outages:
        # Two checks of one element would each overwrite the other's state.
        pairs = set(zip(sheet.column("element"), cells, strict=True))
        doubtful = len(pairs) > len(set(sheet.column("element")))
    else:
        doubtful = len(values) > 1 or bool(harmless)
    if doubtful:
        example = (
            f"{column.heading}!={harmless[0]}"
            if harmless and len(harmless[0]) < 60
            else f"{column.heading}=VALUE"
        )
        sheet.note(
            f"rows count as {'outages' if outages else 'changes'} whatever their {column.heading!r}: "
            f"{_tally(cells)}. If some should not, add {flag('where', example)}."
        )


def _tally(cells: Iterable[str]) -> str:
    return listed([f"{cell[:40]!r} ({count:,})" for cell, count in Counter(cells).most_common()], 6)
