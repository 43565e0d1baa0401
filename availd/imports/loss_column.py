"""The column of an event file that holds each outage's loss: which one it is, and what its numbers mean."""

import re
from collections.abc import Iterable
from decimal import Decimal

from availd.formats.numbers import plain_number
from availd.imports.columns import NO_END, Column
from availd.imports.words import words_of

_LOSS = {"loss", "lost"}
_HARM = _LOSS | {"impact", "impacted", "affected", "degradation", "reduction", "failed", "failing", "failure"}
"""Beside a mark of a share, these name a loss too, as in `Impact %`."""
_PERCENT = {"percent", "percentage", "pct", "perc"}
_SHARE = _PERCENT | {"share", "ratio", "fraction"}
_OF_WORK = _SHARE | {"capacity", "service", "partial", "estimated", "of", "the", "in", "u", "fields"}
_COUNTED = {"traffic", "call", "calls", "channels", "circuits", "users", "customers", "subscribers"}
"""`Calls lost` is a count, so these need a mark of a share."""


def written(cell: str) -> tuple[Decimal, bool] | None:
    """The number in a cell such as `30`, `30 %` or `0,3`, and whether it has a percent sign."""
    text = plain_number(re.sub(r"^(?=[.,]\d)", "0", cell), None, "share")
    found = re.fullmatch(r"([0-9]{1,20}(?:\.[0-9]+)?)(%?)", text)
    return (Decimal(found[1]), bool(found[2])) if found else None


def is_stated(cell: str) -> bool:
    return cell.lower() not in NO_END - {"none"}


def _heading_words(column: Column) -> set[str]:
    """With those in brackets, which may give another unit, as in `Loss (EUR)`."""
    text = re.sub(r"(?i)^custom field", "", column.heading)
    return set(words_of(re.sub(r"[\W_]|\b0\W+1(00)?\b", " ", text.replace("%", " percent "))))


def says_percent(column: Column) -> bool:
    return not _PERCENT.isdisjoint(_heading_words(column))


def _is_share(column: Column) -> bool:
    return not _SHARE.isdisjoint(_heading_words(column)) or any(cell.endswith("%") for cell in column.sample)


def holds_losses(column: Column) -> bool:
    """Whether the column is surely that of the loss."""
    words = _heading_words(column)
    if _is_share(column):
        return bool(words & _HARM) and words <= _HARM | _OF_WORK | _COUNTED
    # `Lost` alone is the time at which an outage began.
    if words == {"lost"} or not (words & _LOSS and words <= _LOSS | _OF_WORK):
        return False
    numbers = [each[0] for cell in column.sample if (each := written(cell))]
    return 2 * len(numbers) >= len(column.sample) and all(number <= 100 for number in numbers)


def may_hold_losses(column: Column) -> bool:
    """Whether a column that was not read is worth telling the user of."""
    if not column.sample or (column.holds_times and not _is_share(column)):
        return False
    return _is_share(column) or not _heading_words(column).isdisjoint({*_LOSS, "capacity"})


def scale_of(cells: Iterable[str], *, headed_percent: bool) -> tuple[int, str | None]:
    """What stands for a whole loss among numbers with no sign, 100 or 1, and a cell that casts doubt on it.

    The heading, a percent sign in another cell and a number over 1 each speak for 100. A number under 1
    speaks against it, and so does a 1 with nothing larger beside it.
    """
    found = {cell: each for cell in cells if (each := written(cell))}
    bare = {cell: number for cell, (number, signed) in found.items() if not signed}
    has_large = any(number > 1 for number in bare.values())
    if not (headed_percent or has_large or len(bare) < len(found)):
        return 1, None
    small = (cell for cell, number in bare.items() if 0 < number < 1 or (number == 1 and not has_large))
    return 100, next(small, None)
