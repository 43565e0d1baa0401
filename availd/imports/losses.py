"""The loss that each row of an event file gives. People write the same share as 30, 30% or 0.3."""

from itertools import compress

import numpy as np

from availd.errors import InputError
from availd.formats.text import counted
from availd.imports.hints import LOSS_SCALES, flag
from availd.imports.loss_column import is_stated, says_percent, scale_of, written
from availd.imports.sheet import Sheet
from estimator.arrays import Bools, Floats


def read_losses(sheet: Sheet, down: Bools) -> Floats:
    """Each row's loss, from 0 to 1. It is 1 where the row states none, or is not one of those `down`."""
    if not (column := sheet.layout.roles.get("loss")):
        return np.ones(len(down))
    cells, heading = sheet.column("loss"), column.heading
    own = dict.fromkeys(compress(cells, down))
    scale = sheet.layout.loss_scale
    fixes = [flag("column", f"{role}={heading}") for role in LOSS_SCALES]
    if not scale:
        scale, doubtful = scale_of(own, headed_percent=says_percent(column))
        if doubtful:
            raise InputError(
                f"{sheet.source}:{sheet.lines[cells.index(doubtful)]}: the loss {doubtful!r} under "
                f"{heading!r} may be a percentage or a share of 1. Write each loss with a % sign, or add "
                f"{fixes[0]} if 30 means 30%, or {fixes[1]} if 0.3 does."
            )
        if scale == 100 and not says_percent(column) and any(cell[-1:].isdigit() for cell in own):
            sheet.note(
                f"took the numbers in {heading!r} as the percentage that was lost. Confirm with {fixes[0]}, "
                f"or count every outage whole with {flag('column', 'loss=none')}."
            )

    def loss(cell: str) -> float:
        if cell not in own or not is_stated(cell):
            return 1.0
        number, signed = written(cell) or (None, False)
        if number is None or (share := number / (100 if signed else scale)) > 1:
            raise ValueError(
                "is not a share from 0% to 100%. Write one such as 30%, or leave it empty for 100%."
            )
        return float(share)

    losses = np.where(down, sheet.convert("loss", loss, 1.0), 1.0)
    stated = {cell: is_stated(cell) for cell in set(cells)}
    above_0 = {cell: bool((each := written(cell)) and each[0]) for cell in stated}
    for rows, what in (
        (down & ~_marked(cells, stated), "counted {} with no {!r} as wholly down"),
        (losses == 0, "counted {} whose {!r} is 0 as up"),
        (~down & _marked(cells, above_0), "kept the state of {} that is not down, whatever its {!r}"),
    ):
        if rows.any():
            sheet.note(
                f"{what.format(counted(int(rows.sum()), 'row'), heading)}, first here.", int(rows.argmax())
            )
    return losses


def _marked(cells: list[str], marks: dict[str, bool]) -> Bools:
    return np.fromiter(map(marks.__getitem__, cells), bool, len(cells))
