"""Whose record counts, when collectors follow one another or the store loses what it had. No I/O.

1. Only the holder of the lease begins a run or adds to one. A new run supersedes the others for its elements,
   from their last heartbeat or later, so it displaces nothing that was committed.
2. A run that began without the lease is adopted only if nobody has recorded its elements since it began.
3. What a run saw after its last committed heartbeat counts if its collector comes back with the lease. If it
   was superseded, it may have been cut off from its elements too. Then only the states that its successor
   found as well are kept.
4. What was once committed is put back if the store loses it, by whoever still holds it.

What cannot go into its own run goes into a fill: a closed run that counts only where nothing else is known,
and so can displace nothing. Every function here can be repeated, because an answer can be lost.
"""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from availd.store.ledger import Rows
from availd.store.misdating import FAR_MS
from availd.store.records import BLIP, NOT_WATCHED, Event, Run, Scope
from collector.states.reachability import SILENCE

CONFIRM_WITHIN_MS = 60_000
"""A successor's first state of an element confirms nothing if it takes longer than this to come."""


@dataclass(frozen=True)
class Agreed:
    """An ended run's last states that its successor found too, and until when they count."""

    changes: Sequence[Event]
    end_ms: int


@dataclass(frozen=True)
class Held:
    """What a collector holds of one of its runs."""

    run: Run
    """The run, with its latest heartbeat, and with `next_sequence` after its latest event."""
    committed: Run | None
    """The run as the store last confirmed it."""
    first: int
    events: Sequence[Event]
    """The run's events from number `first` on."""
    earlier: Mapping[str, Event] = field(default_factory=dict)
    """Each element's last change before number `first`."""
    agreed: Agreed | None = None
    """The states that the successor confirmed. A store that loses them may lose the successor as well."""

    def between(self, first: int, after: int) -> Sequence[Event]:
        return self.events[max(first - self.first, 0) : max(after - self.first, 0)]

    def changes(self, after: int) -> list[Event]:
        return [*self.earlier.values(), *(each for each in self.between(0, after) if each.state != BLIP)]


@dataclass(frozen=True)
class Receipt:
    committed: Run | None
    done: bool
    """Whether a current run may go on, or whether nothing of an ended run waits any more."""
    lost_ms: int | None = None
    """How much of what had been committed the store was found to have lost."""
    agreed: Agreed | None = None


def rivals(rows: Rows, run: Run, *, lock: bool = False) -> list[Run]:
    found = rows.watches(lock=run.scope if lock else None)
    return [other for other in found if other.scope.overlaps(run.scope) and other.token != run.token]


def begin(rows: Rows, source: str, scope: Scope, now_ms: int, *, trust_clock: bool = False) -> Run:
    """A new run. It starts no earlier than the log ends, unless `trust_clock` sets the future aside."""
    rows.take_turn()
    run = Run("watch", source, now_ms, now_ms, scope)
    if not trust_clock:
        start_ms = max([now_ms, *(other.end_ms for other in rivals(rows, run, lock=True))])
        run = dataclasses.replace(run, started_ms=start_ms, until_ms=start_ms)
    return register(rows, run)


def register(rows: Rows, run: Run) -> Run:
    """Stores a run with no events yet, which supersedes the others for its elements."""
    rows.take_turn()
    for other in rivals(rows, run, lock=True):
        if other.superseded_ms is None or other.superseded_ms > run.started_ms:
            rows.update(dataclasses.replace(other, superseded_ms=run.started_ms))
    empty = dataclasses.replace(run, until_ms=run.started_ms, next_sequence=0, heard_ms=rows.now_ms())
    rows.add(empty)
    return empty


def extend(rows: Rows, stored: Run, heartbeat: Run, batch: Sequence[Event]) -> Run:
    """Adds the events that a run lacks, and its heartbeat."""
    fresh = [event for event in batch if event.sequence >= stored.next_sequence]
    void_ms = stored.superseded_ms
    rows.write(stored, [event for event in fresh if void_ms is None or event.time_ms < void_ms])
    stored = dataclasses.replace(
        stored,
        until_ms=max(stored.until_ms, heartbeat.until_ms, *(event.time_ms for event in fresh)),
        closed=heartbeat.closed,
        next_sequence=fresh[-1].sequence + 1 if fresh else stored.next_sequence,
        heard_ms=rows.now_ms(),
    )
    rows.update(stored)
    return stored


def commit(rows: Rows, held: Held, most_events: int) -> Receipt:
    """Commits the current run of the lease's holder. A run that cannot go on is left to `settle`."""
    stored = rows.find(held.run.token, lock=True)
    lost_ms = _lost_ms(stored, held.committed)
    if not stored and not held.first and not _is_overtaken(rows, held.run, held.run.started_ms):
        stored = register(rows, held.run)
    if not stored or stored.superseded_ms is not None or stored.next_sequence < held.first:
        return Receipt(held.committed, done=False)
    # All that was lost goes back at once, or the next receipt would forget how far the run had got.
    after = min(held.run.next_sequence, (held.committed or stored).next_sequence + most_events)
    heartbeat = held.run if after == held.run.next_sequence else held.committed or stored
    return Receipt(extend(rows, stored, heartbeat, held.between(stored.next_sequence, after)), True, lost_ms)


def settle(rows: Rows, held: Held, *, leased: bool) -> Receipt:
    """Stores what is missing of an ended run. It is called again and again, and only reads if all is well."""
    run, stored = held.run, rows.find(held.run.token)
    known = _furthest(stored, held.committed)
    lost_ms = _lost_ms(stored, held.committed)
    if lost_ms is not None and rows.find(f"{run.token}/restored"):
        lost_ms = None
    is_late = not known or (known.next_sequence, known.until_ms) < (run.next_sequence, run.until_ms)
    if lost_ms is None and (not is_late or rows.find(f"{run.token}/confirmed")):
        return Receipt(known, done=True)

    rows.take_turn()
    stored = rows.find(run.token, lock=True)
    if stored:
        displaced = stored.superseded_ms is not None
    else:
        displaced = _is_overtaken(rows, run, known.until_ms if known else run.started_ms)
    # The store may have lost the successor too, so a supersession that was once seen is remembered.
    displaced |= bool(held.committed and held.committed.superseded_ms is not None)
    if leased and not displaced:
        return Receipt(_put_back(rows, held, stored, run), True, lost_ms)
    if known and lost_ms is not None:
        known = _put_back(rows, held, stored, known)
    elif known and stored and stored.superseded_ms is not None:
        known = dataclasses.replace(known, superseded_ms=stored.superseded_ms)
    if not (displaced and known and is_late) or rows.find(f"{run.token}/confirmed"):
        return Receipt(known, displaced, lost_ms)
    later = [other for other in rivals(rows, run) if other.started_ms >= known.until_ms]
    agreed = held.agreed
    if later and not agreed:
        agreed = _agreed(rows, held, known, min(later, key=lambda other: other.started_ms))
    if agreed:
        _fill(rows, run, "confirmed", agreed.changes, agreed.end_ms)
    return Receipt(known, bool(agreed) or not later, lost_ms, agreed)


def _furthest(*runs: Run | None) -> Run | None:
    return max(filter(None, runs), key=lambda run: (run.next_sequence, run.until_ms), default=None)


def _lost_ms(stored: Run | None, committed: Run | None) -> int | None:
    if not committed or (stored and _furthest(stored, committed) is stored):
        return None
    return committed.until_ms - (stored.until_ms if stored else committed.started_ms)


def _is_overtaken(rows: Rows, run: Run, since_ms: int) -> bool:
    """Whether another run has recorded these elements since then.

    Another host's clock may be behind, so its last heartbeat is also judged by when the database heard it.
    """
    rows.take_turn()
    heard_since_ms = rows.now_ms() - (run.until_ms - since_ms)
    return any(
        other.end_ms > since_ms or (other.source != run.source and other.heard_ms > heard_since_ms)
        for other in rivals(rows, run, lock=True)
    )


def _put_back(rows: Rows, held: Held, stored: Run | None, trusted: Run) -> Run:
    """Stores a run as far as `trusted` reaches: in the run itself where that can be, and else in a fill."""
    trusted, heard_ms = dataclasses.replace(trusted, closed=True), stored.heard_ms if stored else 0
    if not stored and not held.first and not _is_overtaken(rows, held.run, held.run.started_ms):
        stored = register(rows, dataclasses.replace(held.run, superseded_ms=None))
    if stored and stored.next_sequence >= held.first:
        stored = extend(rows, stored, trusted, held.between(stored.next_sequence, trusted.next_sequence))
        # A late delivery is no sign that the run was recording just now.
        rows.update(stored := dataclasses.replace(stored, heard_ms=heard_ms))
        if stored.end_ms >= trusted.until_ms:
            return dataclasses.replace(stored, superseded_ms=stored.superseded_ms or trusted.superseded_ms)
    end_ms = trusted.until_ms
    cuts_ms = [each.superseded_ms for each in (stored, trusted) if each and each.superseded_ms is not None]
    if cuts_ms and end_ms > max(*cuts_ms, rows.now_ms()) + FAR_MS:
        # What was set aside for lying far in the future stays so.
        end_ms = min(cuts_ms)
    _fill(rows, held.run, "restored", held.changes(trusted.next_sequence), end_ms)
    return trusted


def _agreed(rows: Rows, held: Held, known: Run, successor: Run) -> Agreed | None:
    """The run's last states that its successor found too. None until that has reported its first states."""
    run = held.run
    end_ms = min(run.until_ms, successor.started_ms)
    last = {each.element: each for each in held.changes(run.next_sequence) if each.time_ms < end_ms}
    last = {name: each for name, each in last.items() if each.state != "unknown"}
    found: dict[str, str] = {}
    for event in rows.read(successor):
        if len(found) == len(last) or event.time_ms > successor.started_ms + 2 * CONFIRM_WITHIN_MS:
            break
        if event.element in last and event.state != BLIP:
            found.setdefault(event.element, event.state)
    going_on = not successor.closed and successor.superseded_ms is None
    if len(found) < len(last) and going_on and successor.until_ms < successor.started_ms + CONFIRM_WITHIN_MS:
        return None
    silent = {
        name for name, each in last.items() if each.reason in SILENCE and each.sequence >= known.next_sequence
    }
    # The collector was cut off if the successor contradicts one of its silences, and may have been if no
    # other element stayed up. The silences then date from the cut, even where an element has since failed.
    stayed_up = (each.state == "up" and each.sequence < known.next_sequence for each in last.values())
    alone = len(last) > 1 and not any(stayed_up)
    doubted = silent if alone or any(found.get(name) != "down" for name in silent) else set()
    agreed = [each for name, each in last.items() if found.get(name) == each.state and name not in doubted]
    return Agreed(agreed, end_ms)


def _fill(rows: Rows, run: Run, purpose: str, changes: Iterable[Event], end_ms: int) -> None:
    token = f"{run.token}/{purpose}"
    if stale := rows.find(token):
        if stale.until_ms >= end_ms:
            return
        token += f"/{end_ms}"
    kept = [each for each in changes if each.time_ms < end_ms]
    ends = [Event(0, end_ms, name, "unknown", NOT_WATCHED) for name in dict.fromkeys(e.element for e in kept)]
    batch = [each._replace(sequence=number) for number, each in enumerate([*kept, *ends])]
    fill = Run(
        "fill", run.source, run.started_ms, end_ms, run.scope, token, True, None, len(batch), rows.now_ms()
    )
    rows.add(fill)
    rows.write(fill, batch)
