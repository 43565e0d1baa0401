"""What the active collector and its standbys tell each other, through the store."""

import logging
import uuid
from collections.abc import Callable
from dataclasses import dataclass

from availd.runtime.machine import Machine
from availd.runtime.scope import Share
from availd.runtime.standing import Fault, HealthReport, Heard, Standing
from availd.runtime.watch import Watch
from availd.store.ledger import Rows
from availd.store.records import Peer, Scope, milliseconds
from availd.text import counted
from collector.lookout import Lookout
from collector.observation import Observation, Sighting
from collector.states.sight import SILENCE, is_answer

SLOW_CLOCK_SECONDS = 0.25
"""If reading the database's clock takes longer, it is not known well enough to compare probes' times."""

log = logging.getLogger("availd.store")


@dataclass(frozen=True)
class Meeting:
    others: list[Heard]
    now: float
    ahead: float | None
    """How far the database's clock is ahead of ours."""


class Peers:
    def __init__(self, machine: Machine, scope: Scope, wake: Callable[[], None]) -> None:
        self.standing = Standing()
        self._machine, self._scope, self._wake = machine, str(scope), wake
        self._token = uuid.uuid4().hex
        self._lookout: Lookout | None = None
        self._asked: dict[str, str] = {}

    def look_out(self, share: Share) -> None:
        """For a standby: probes the sample, and what the active collector asks about."""
        self._lookout = self._lookout or Lookout(share.inventory, self._machine.clock(), self._wake)
        marks = (mark for peer in self.standing.peers for mark in peer.questions)
        self._asked = {share.names[mark]: mark for mark in marks if mark in share.names}
        self._lookout.watch(share.sample, self._asked)

    async def stop_looking(self) -> None:
        lookout, self._lookout, self._asked = self._lookout, None, {}
        if lookout:
            await lookout.stop()

    def _seen(self, share: Share, watch: Watch | None) -> dict[str, Observation | None]:
        eyes = watch or self._lookout
        return {name: eyes.last(name) if eyes else None for name in share.sample}

    def prepare(self, share: Share, watch: Watch | None) -> Callable[[Rows], Meeting]:
        """The half of a meeting that runs in the store's transaction, off the event loop."""
        eyes, lookout = watch or self._lookout, self._lookout
        read_clock = eyes.clock.now if eyes else self._machine.wall
        seen = self._seen(share, watch)
        heard = [share.fingerprints[name] for name, last in seen.items() if last and is_answer(last)]
        silent = [share.fingerprints[name] for name, last in seen.items() if last and last.reason in SILENCE]
        asking = watch.opinion.questions(read_clock()) if watch else []
        questions = [share.fingerprints[name] for name in asking if name in share.fingerprints]
        sightings = {mark: lookout.sightings(name) for name, mark in self._asked.items()} if lookout else {}
        fault = self.standing.fault

        def meet(rows: Rows) -> Meeting:
            before, now, after = read_clock(), rows.now_ms() / 1000, read_clock()
            ahead = now - (before + after) / 2 if after - before < SLOW_CLOCK_SECONDS else None
            report = HealthReport(
                host=self._machine.host(),
                active=bool(watch and watch.journal.stored),
                fault=fault,
                configuration=share.digest,
                edited=share.edited,
                until=after,
                heard=heard,
                silent=silent,
                questions=questions,
                sightings={}
                if ahead is None
                else {mark: _moved(each, ahead) for mark, each in sightings.items()},
            )
            others = rows.meet(Peer(self._token, self._scope, milliseconds(now), report.model_dump_json()))
            heard_of = [
                Heard(HealthReport.model_validate_json(each.report), each.heard_ms / 1000) for each in others
            ]
            return Meeting(heard_of, now, ahead)

        return meet

    def conclude(self, meeting: Meeting, share: Share, watch: Watch | None) -> None:
        standing, before = self.standing, self.standing.fault
        standing.compare(share, self._seen(share, watch), meeting.others, meeting.now)
        if standing.fault != before:
            self._log_fault()
        if watch and meeting.ahead is not None:
            standbys = [peer for peer in standing.peers if not peer.active and peer.fault < Fault.CUT_OFF]
            # Of several standbys, the one that was answered most often has the best view of an element.
            best: dict[str, list[Sighting]] = {}
            for mark, sightings in (item for peer in standbys for item in peer.sightings.items()):
                if (name := share.names.get(mark)) and _answers(sightings) >= _answers(best.get(name, [])):
                    best[name] = _moved(sightings, -meeting.ahead)
            watch.opinion.hear(best if standbys else None, watch.clock.now())

    def _log_fault(self) -> None:
        if self.standing.fault is Fault.CUT_OFF:
            names = sorted(self.standing.unreached)
            log.error(
                "This collector cannot reach %s that another one can, such as %s",
                counted(len(names), "element"),
                names[0],
            )
        elif self.standing.fault is Fault.OUTDATED:
            log.warning("Another collector of %s has a newer configuration, with other probes", self._scope)
        else:
            log.info("This collector is fit to be the active one again")


def _moved(sightings: list[Sighting], seconds: float) -> list[Sighting]:
    return [Sighting(round(start + seconds, 3), round(end + seconds, 3), up) for start, end, up in sightings]


def _answers(sightings: list[Sighting]) -> int:
    return sum(each.up for each in sightings)
