"""What is learnt of one agent: how much it can be asked for at once, and how soon it answers. No I/O."""

from collections.abc import Callable
from typing import TypeAlias

from collector.devices.agents import MOST_VALUES, Agent
from collector.probes.snmp.protocol.message import GET, GETBULK

Publish: TypeAlias = Callable[[str, float | None], None]
"""A function that takes a figure's name and its value, which is None while there is nothing to tell."""

PAGE_ROWS = 25
RELAX_SECONDS = 600
"""A limit that has held for this long is doubled, since its cause may have passed."""
LONGEST_WAIT_TIMEOUTS = 3

_FEWEST_FOR_SLOWNESS = 4
_FORGETTING = 0.7


class Limit:
    """The most values to ask for in one request. One that the user has set never changes."""

    def __init__(self, name: str, setting: int | None, largest: int, publish: Publish) -> None:
        self.most = largest if setting is None else setting
        self._name, self._is_set, self._largest, self._publish = name, setting is not None, largest, publish
        self._relax_at: float | None = None
        if self._is_set:
            publish(name, self.most)

    def shrink(self, most: int) -> None:
        if most < self.most and not self._is_set:
            self.most, self._relax_at = most, None
            self._publish(self._name, most)

    def relax(self, now: float) -> None:
        if self.most == self._largest or self._is_set:
            return
        if self._relax_at is None:
            self._relax_at = now + RELAX_SECONDS
        elif now >= self._relax_at:
            self.most, self._relax_at = min(2 * self.most or 1, self._largest), None
            self._publish(self._name, self.most if self.most < self._largest else None)


class Limits:
    def __init__(self, agent: Agent, publish: Publish = lambda name, value: None) -> None:
        self.oids = Limit("max_oids", agent.max_oids, MOST_VALUES, publish)
        self.repetitions = Limit("max_repetitions", agent.max_repetitions, PAGE_ROWS, publish)
        """The most repetitions in a GETBULK. With 0, a walk uses GETNEXT."""
        self.small_seconds = 0.0
        """The slowest of the recent answers to the smallest request."""
        self.large_seconds: float | None = None
        """The slowest of the recent answers to all larger requests."""
        self.longest_seconds = 0.0
        """The slowest answer ever to a larger request."""
        self._publish = publish
        self._proven_oids = self._set_aside = 0
        self._is_waited_for = False

    def wait_seconds(self, timeout: float) -> float:
        """The timeout, stretched for an agent that has answered late."""
        if 2 * self.small_seconds <= timeout:
            return timeout
        return min(2 * self.small_seconds, LONGEST_WAIT_TIMEOUTS * timeout)

    def answered_small(self, seconds: float, timeout: float) -> None:
        self.small_seconds = max(
            min(seconds, LONGEST_WAIT_TIMEOUTS * timeout), _FORGETTING * self.small_seconds
        )
        wait = self.wait_seconds(timeout)
        if wait > timeout or self._is_waited_for:
            self._is_waited_for = wait > timeout
            self._publish("timeout_seconds", wait if self._is_waited_for else None)

    def answered(self, verb: int, size: int, seconds: float, timeout: float) -> bool:
        """Notes an answer's time, and returns whether it was slow.

        After a slow answer, requests shrink until their work takes a quarter of the timeout.
        """
        self.large_seconds = max(seconds, _FORGETTING * (self.large_seconds or 0.0))
        if verb == GET and size > self._proven_oids:
            self._proven_oids = size
        work = seconds - self.small_seconds
        if work < timeout / 2:
            return False
        self.longest_seconds = max(self.longest_seconds, seconds)
        limit = self.repetitions if verb == GETBULK else self.oids
        if size > _FEWEST_FOR_SLOWNESS:
            limit.shrink(max(int(size * timeout / 4 / work), _FEWEST_FOR_SLOWNESS))
        return True

    def only_halves_work(self, size: int, was_silent: bool) -> None:
        """Halves the limit after a request failed and both its halves worked.

        Silence at a size that has worked before is put down to loss, unless it comes twice running.
        """
        if was_silent and size <= self._proven_oids:
            self._proven_oids = 0
        else:
            self.oids.shrink((size + 1) // 2)

    def count_set_aside(self, more: int) -> None:
        self._set_aside += more
        self._publish("oids_set_aside", self._set_aside or None)

    def relax(self, now: float) -> None:
        self.oids.relax(now)
        self.repetitions.relax(now)

    def withdraw(self) -> None:
        for name in "max_oids", "max_repetitions", "timeout_seconds", "oids_set_aside":
            self._publish(name, None)
