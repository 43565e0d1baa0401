"""What the active collector and its standbys tell each other, through the store."""

import logging
import uuid
from collections.abc import Callable
from dataclasses import dataclass

from availd.formats.text import counted
from availd.runtime.assignment import Assignment
from availd.runtime.fitness import Fault, Fitness, HealthReport, Heard
from availd.runtime.machine import Machine
from availd.runtime.watch import Watch
from availd.store.ledger import Rows
from availd.store.records import Peer, Scope, milliseconds
from collector.observation import Observation, ProbeResult
from collector.runtime.standby_prober import StandbyProber
from collector.states.reachability import SILENCE, is_answer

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
        self.fitness = Fitness()
        self._machine, self._scope, self._wake = machine, str(scope), wake
        self._token = uuid.uuid4().hex
        self._prober: StandbyProber | None = None
        self._asked: dict[str, str] = {}

    def probe_as_standby(self, assignment: Assignment) -> None:
        """Makes a standby probe the sample, and the elements that the active collector asks about."""
        self._prober = self._prober or StandbyProber(assignment.inventory, self._machine.clock(), self._wake)
        marks = (mark for peer in self.fitness.peers for mark in peer.questions)
        self._asked = {assignment.names[mark]: mark for mark in marks if mark in assignment.names}
        self._prober.watch(assignment.sample, self._asked)

    async def stop_probing(self) -> None:
        prober, self._prober, self._asked = self._prober, None, {}
        if prober:
            await prober.stop()

    def _seen(self, assignment: Assignment, watch: Watch | None) -> dict[str, Observation | None]:
        observer = watch or self._prober
        return {name: observer.last(name) if observer else None for name in assignment.sample}

    def prepare(self, assignment: Assignment, watch: Watch | None) -> Callable[[Rows], Meeting]:
        """Returns the exchange of reports with the peers, to run in the store's transaction off the loop."""
        observer, prober = watch or self._prober, self._prober
        read_clock = observer.clock.now if observer else self._machine.wall
        seen = self._seen(assignment, watch)
        heard = [assignment.fingerprints[name] for name, last in seen.items() if last and is_answer(last)]
        silent = [
            assignment.fingerprints[name] for name, last in seen.items() if last and last.reason in SILENCE
        ]
        asking = watch.opinion.questions(read_clock()) if watch else []
        questions = [assignment.fingerprints[name] for name in asking if name in assignment.fingerprints]
        probe_results = (
            {mark: prober.probe_results(name) for name, mark in self._asked.items()} if prober else {}
        )
        fault = self.fitness.fault

        def meet(rows: Rows) -> Meeting:
            before, now, after = read_clock(), rows.now_ms() / 1000, read_clock()
            ahead = now - (before + after) / 2 if after - before < SLOW_CLOCK_SECONDS else None
            report = HealthReport(
                host=self._machine.host(),
                active=bool(watch and watch.journal.stored),
                fault=fault,
                configuration=assignment.digest,
                edited=assignment.edited,
                until=after,
                heard=heard,
                silent=silent,
                questions=questions,
                probe_results={}
                if ahead is None
                else {mark: _moved(each, ahead) for mark, each in probe_results.items()},
            )
            others = rows.meet(Peer(self._token, self._scope, milliseconds(now), report.model_dump_json()))
            heard_of = [
                Heard(HealthReport.model_validate_json(each.report), each.heard_ms / 1000) for each in others
            ]
            return Meeting(heard_of, now, ahead)

        return meet

    def conclude(self, meeting: Meeting, assignment: Assignment, watch: Watch | None) -> None:
        fitness, before = self.fitness, self.fitness.fault
        fitness.compare(assignment, self._seen(assignment, watch), meeting.others, meeting.now)
        if fitness.fault != before:
            self._log_fault()
        if watch and meeting.ahead is not None:
            standbys = [peer for peer in fitness.peers if not peer.active and peer.fault < Fault.CUT_OFF]
            # Of several standbys, the one that was answered most often has the best view of an element.
            best: dict[str, list[ProbeResult]] = {}
            for mark, probe_results in (item for peer in standbys for item in peer.probe_results.items()):
                if (name := assignment.names.get(mark)) and _answers(probe_results) >= _answers(
                    best.get(name, [])
                ):
                    best[name] = _moved(probe_results, -meeting.ahead)
            watch.opinion.hear(best if standbys else None, watch.clock.now())

    def _log_fault(self) -> None:
        if self.fitness.fault is Fault.CUT_OFF:
            names = sorted(self.fitness.unreached)
            log.error(
                "This collector cannot reach %s that another one can, such as %s",
                counted(len(names), "element"),
                names[0],
            )
        elif self.fitness.fault is Fault.OUTDATED:
            log.warning("Another collector of %s has a newer configuration, with other probes", self._scope)
        else:
            log.info("This collector is fit to be the active one again")


def _moved(probe_results: list[ProbeResult], seconds: float) -> list[ProbeResult]:
    return [
        ProbeResult(round(start + seconds, 3), round(end + seconds, 3), up)
        for start, end, up in probe_results
    ]


def _answers(probe_results: list[ProbeResult]) -> int:
    return sum(each.up for each in probe_results)
