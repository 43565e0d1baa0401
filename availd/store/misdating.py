"""Whether a log that ends ahead of the clock was dated by a wrong clock. No I/O.

A clock that was ahead and has been put right looks just like one that was right and has gone back. The log
tells them apart. A clock that jumped ahead left a gap, and the right time lies in that gap:

    watched         missing        now                          doubtful
    ===============|...............|...........................|========|

The stretch beyond the gap is taken as misdated only if all of these hold. Otherwise the clock is doubted.

- Something was watched before now, and nothing at this time or soon after it.
- The doubtful stretch could really have passed in the missing time.
- It is no longer than MOST_DOUBTFUL_MS.
- The database's clock is as far behind it as the collector's is.
- The clock was seen to step, into the gap or just now. A gap with no step is most likely a time in which
  availd was stopped, and the clock is slow. The exception is a brief run that is dated over a month ahead.
"""

from collections.abc import Iterator

from availd.store.ledger import Rows
from availd.store.records import BLIP, Run, Scope

FAR_MS = 60_000
"""A time is far ahead if it is ahead by more than this. The log's clock works off so much in 100 minutes."""
MOST_DOUBTFUL_MS = 7 * 86_400_000
"""More than a week of history is set aside only on request."""
BRIEF_MS = 600_000
MONTH_MS = 30 * 86_400_000


def doubtful_ms(rows: Rows, scope: Scope, wall_ms: int, *, stepped: bool) -> int | None:
    """How much watching was dated far ahead by a wrong clock. None if the log is to be believed.

    `stepped` says whether this process has seen its clock step to the present time.
    """
    now_ms = max(wall_ms, rows.now_ms())
    runs = [run for run in rows.watches() if run.scope.overlaps(scope) and run.started_ms <= run.end_ms]
    if all(run.end_ms <= now_ms + FAR_MS for run in runs):
        return None
    before = [run.end_ms for run in runs if run.end_ms <= wall_ms]
    beyond = []
    for run in (run for run in runs if run.end_ms > wall_ms):
        for start, end in list(_known_spans(rows, run)) or [(run.started_ms, run.end_ms)]:
            if end <= wall_ms:
                before.append(end)
            elif start > now_ms + FAR_MS:
                beyond.append((start, end))
            else:
                return None
    doubtful = reached = 0
    for start, end in sorted(beyond):
        doubtful += max(end - max(start, reached), 0)
        reached = max(reached, end)
    if not before or doubtful > min(wall_ms - max(before) + FAR_MS, MOST_DOUBTFUL_MS):
        return None
    is_stray = doubtful <= BRIEF_MS and all(start > now_ms + MONTH_MS for start, _ in beyond)
    events = (each for run in runs if run.started_ms <= wall_ms < run.end_ms for each in rows.read(run))
    jumps = (each.reason == "clock_step" and max(before) <= each.time_ms <= wall_ms for each in events)
    return doubtful if stepped or is_stray or any(jumps) else None


def _known_spans(rows: Rows, run: Run) -> Iterator[tuple[int, int]]:
    """The start and end of each stretch in which a run knew the state of an element."""
    known_since: dict[str, int] = {}
    for event in rows.read(run):
        if event.state == BLIP or event.time_ms >= run.end_ms:
            continue
        if event.state != "unknown":
            known_since.setdefault(event.element, event.time_ms)
        elif event.element in known_since:
            yield known_since.pop(event.element), event.time_ms
    yield from ((start, run.end_ms) for start in known_since.values())
