"""One stretch of being the active collector: from its probes to its journal."""

import dataclasses
from collections.abc import Callable, Iterable

from availd.runtime.assignment import Assignment
from availd.runtime.journal import Journal
from availd.runtime.machine import Machine
from availd.store.succession import Held
from collector.observation import Blip, Change, Observation, State
from collector.states.second_opinion import SecondOpinion


class Watch:
    """A running collector, whose confirmed changes go into a journal.

    `wake` is called when there is something to tell the store. `proven` and `out_of_reach` are passed to
    `SecondOpinion`.
    """

    def __init__(
        self,
        machine: Machine,
        journal: Journal,
        wake: Callable[[], None],
        *,
        proven: bool,
        out_of_reach: Iterable[str],
    ) -> None:
        self.journal, self._wake = journal, wake
        self.clock = machine.clock(journal.run.started_ms / 1000)
        self.opinion = SecondOpinion(self._record, proven=proven, out_of_reach=out_of_reach)
        self.collector = machine.collector(self._on_change, self.clock, self._on_blip, self._on_failure)
        self._own: frozenset[str] = frozenset()
        self._taken_at: dict[str, float] = {}
        self._applied = False

    def held(self) -> Held:
        return self.journal.held(self.collector.watched_until())

    def last(self, name: str) -> Observation | None:
        return status.last_observation if (status := self.collector.status(name)) else None

    async def apply(self, assignment: Assignment) -> None:
        now, before, self._own = self.clock.now(), self._own, assignment.own
        leaving = sorted(before - assignment.own)
        self.opinion.forget(leaving, now)
        self.opinion.targets, self.opinion.recheckable = assignment.inventory.targets, assignment.fingerprints
        for name in leaving:
            self._record(Change(now, name, State.UNKNOWN, "removed"))
        # One that was polled already, as a parent or a witness, has a state, and may never change it.
        for name in sorted(assignment.own - before) if self._applied else ():
            if (status := self.collector.status(name)) and status.since is not None:
                self._taken_at[name] = now
                self._on_change(Change(now, name, status.state, status.reason, loss=status.loss))
        self._applied = True
        await self.collector.apply(assignment.inventory)

    async def stop(self) -> None:
        await self.collector.stop()
        self.opinion.forget(sorted(self._own), self.clock.now())

    def _on_change(self, change: Change) -> None:
        if change.element in self._own:
            if change.time < self._taken_at.get(change.element, 0.0):
                change = dataclasses.replace(change, time=self._taken_at[change.element])
            self.opinion.change(change, self.clock.now())
        elif change.state is State.UP:
            self.opinion.prove(self.clock.now())

    def _on_blip(self, blip: Blip) -> None:
        if blip.element in self._own:
            self.journal.add_blip(blip)

    def _on_failure(self, name: str, start: float, reason: str) -> None:
        if name in self._own and self.opinion.failure(name, start, reason):
            self._wake()

    def _record(self, change: Change) -> None:
        self.journal.add(change)
        self._wake()
