"""How fit a collector is to be the active one, judged against its peers. No I/O.

Each collector of a scope keeps a `HealthReport` in the store. Elements are named there by fingerprint, so
that two collectors compare results only where they send the same probe. Times are by the database's clock.
"""

import math
from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

from pydantic import BaseModel

from availd.runtime.assignment import Assignment
from collector.observation import Observation, ProbeResult
from collector.states.reachability import SILENCE, is_answer

FRESH_SECONDS = 4.0
"""A peer that has not reported for this long is gone."""
YIELD_SECONDS = 10.0
"""A takeover leaves a moment unknown, so a fault must last this long to be worth one."""


class Fault(IntEnum):
    """What makes a collector less fit to be the active one. A worse fault has a higher number."""

    NONE = 0
    OUTDATED = 1
    CUT_OFF = 2


class HealthReport(BaseModel, frozen=True):
    host: str
    active: bool
    """Whether the collector records under the lease."""
    fault: Fault
    configuration: str
    edited: float
    """When the collector's configuration files were last changed."""
    until: float
    """The time that the collector's log has reached, while it is active."""
    heard: list[str]
    """The elements of the sample whose last probe was answered."""
    silent: list[str] = []
    """The elements of the sample whose last probe was not answered."""
    questions: list[str] = []
    probe_results: dict[str, list[ProbeResult]] = {}


class Heard(NamedTuple):
    report: HealthReport
    at: float


class Fitness:
    def __init__(self) -> None:
        self.peers: list[HealthReport] = []
        self.doubted: set[str] = set()
        """Elements of the sample that have gone on answering a peer, and have not answered us since."""
        self.unreached: set[str] = set()
        """The `doubted` elements, less those that have since failed for the peer too."""
        self.cut_off = False
        self.outdated = False
        self.unanswered = False
        """Whether we have probed several hosts, and none has ever answered."""
        self._ever_answered = False
        self.log_end = 0.0
        """Where an active peer last had its log. A store that has been rolled back no longer knows."""
        self._log_end_heard = -math.inf
        self._configuration = ""
        self._differs_since: dict[str, float] = {}
        self._outranked_since = math.inf

    @property
    def fault(self) -> Fault:
        return Fault.CUT_OFF if self.cut_off else Fault.OUTDATED if self.outdated else Fault.NONE

    @property
    def outranked(self) -> bool:
        """Whether a peer is fitter than we are."""
        return any(peer.fault < self.fault for peer in self.peers)

    def should_yield(self, now: float) -> bool:
        return now >= self._outranked_since + YIELD_SECONDS

    def compare(
        self,
        assignment: Assignment,
        seen: Mapping[str, Observation | None],
        others: Sequence[Heard],
        now: float,
    ) -> None:
        """Judges this collector's fault against its peers' reports.

        `seen` is its last probe of each element of the sample. A fault stays when the peers have gone.
        """
        fresh = [other for other in others if abs(now - other.at) < FRESH_SECONDS]
        self.peers = [other.report for other in fresh]
        for other in fresh:
            if other.report.active and other.at > self._log_end_heard:
                self.log_end, self._log_end_heard = other.report.until, other.at
        if fresh or assignment.digest != self._configuration:
            self.outdated = any(
                peer.configuration != assignment.digest and peer.edited > assignment.edited
                for peer in self.peers
            )
        self._configuration = assignment.digest

        answered = {name for name, last in seen.items() if last and is_answer(last)}
        self._ever_answered |= bool(answered)
        tried = (
            assignment.inventory.targets[name].probe.peer_host(assignment.inventory)
            for name in seen
            if seen[name]
        )
        self.unanswered = not self._ever_answered and len(set(tried)) > 1
        self.doubted = self.doubted.intersection(seen) - answered
        self.unreached &= self.doubted
        heard_at = {mark: other.at for other in fresh for mark in other.report.heard}
        if answered:
            # Silence for two collectors whose networks both work is the element's fault. It stays doubted,
            # because we might not see it recover.
            failed = {mark for peer in self.peers if peer.heard for mark in peer.silent} - heard_at.keys()
            self.unreached = {name for name in self.unreached if assignment.fingerprints[name] not in failed}
        self._differs_since = {
            name: self._differs_since.get(name, now)
            for name, last in seen.items()
            if last and last.reason in SILENCE and assignment.fingerprints[name] in heard_at
        }
        for name, since in self._differs_since.items():
            # When an element really fails, the peer's next probe finds that out within this time.
            target = assignment.inventory.targets[name]
            if heard_at[assignment.fingerprints[name]] > since + 2 * target.interval + target.timeout:
                self.doubted.add(name)
                self.unreached.add(name)
        self.cut_off = len(self.unreached) >= max(len(answered), 1)
        self._outranked_since = min(self._outranked_since, now) if self.outranked else math.inf
