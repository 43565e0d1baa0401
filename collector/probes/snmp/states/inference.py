"""Outages that polls alone would not confirm, from a device's own clock and counters. No I/O; constant time.

Such an outage fell between two polls, or was seen by too few. Each class is told what the polls saw, and
gives the outage when the element is up again. One that polls have confirmed meanwhile is dropped later on.

A wrap of sysUpTime at an unusual value looks like a reboot, unless the device has snmpEngineTime.
"""

from dataclasses import dataclass

from collector.devices.oid import Value
from collector.observation import InferredOutage
from collector.probes.snmp.states.uptime import SLACK_SECONDS, TICK_SECONDS, WRAP, Restart, Uptime

_JITTER_TICKS = 100
"""How far an unchanged time stamp may wander: some agents work it out anew from whole seconds."""
_SAME_AGE_SECONDS = 0.25
_UNDER_A_SECOND = 0.5


@dataclass(slots=True)
class Moment:
    """One poll, whose values were read between `began` and `now`."""

    began: float
    now: float
    uptime: Uptime
    round_trip_seconds: float
    follows_silence: bool


class Reboots:
    """Infers reboots from sysUpTime.

    A restart is believed once the clock runs on, or at once if the agent was silent and its clock had kept
    time.
    """

    def __init__(self) -> None:
        self._settled: Restart | None = None

    def is_open(self, uptime: Uptime) -> bool:
        return uptime.restart is not None and uptime.restart is not self._settled

    def up(
        self, host_ticks: Value | None, engine_seconds: Value | None, moment: Moment
    ) -> InferredOutage | None:
        """The outage of a reboot, if the agent's clocks show one.

        hrSystemUptime tells a reboot from a restart of the agent alone. Most routers do not have it.

        snmpEngineTime tells a restart from a wrap, which it outlasts. A wrap makes no poll fail.
        """
        uptime = moment.uptime
        restart = uptime.restart
        if not restart or not (
            uptime.keeps_time or (moment.follows_silence and restart.kept_time and uptime.ticks)
        ):
            return None
        self._settled, booted = restart, restart.booted
        ran_on = (
            isinstance(engine_seconds, int)
            and moment.now - engine_seconds < restart.last_answer - SLACK_SECONDS
        )
        if ran_on and not moment.follows_silence:
            return None
        if isinstance(host_ticks, int):
            booted = moment.began - host_ticks % WRAP * TICK_SECONDS
            if not restart.last_answer - SLACK_SECONDS <= booted <= restart.booted + SLACK_SECONDS:
                return None
        return InferredOutage(restart.last_answer, max(booted, restart.last_answer + TICK_SECONDS), "reboot")


class LastChanges:
    """Infers outages from ifLastChange. Some agents give the present time for it, so it must hold still.

    If a poll saw the interface down, the outage lasted from one ifLastChange to the next. If none did, it is
    taken to have begun halfway between the last poll and ifLastChange.
    """

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._change: int | None = None
        self._up_at = self._age = 0.0
        self._run = 0
        self._holds_still = False
        self._doubtful: InferredOutage | None = None
        self._down: tuple[float, str] | None = None

    @property
    def was_down(self) -> bool:
        return self._down is not None

    def down(self, change: Value | None, reason: str, moment: Moment) -> None:
        if not self._down:
            start = self._time_of(change, moment)
            self._down = (self._up_at + moment.began) / 2 if start is None else start, reason

    def up(self, change: Value | None, moment: Moment) -> InferredOutage | None:
        if not isinstance(change, int):
            return None
        outage, doubtful, down = None, self._doubtful, self._down
        self._doubtful = self._down = None
        if self._change is not None and abs(change - self._change) <= _JITTER_TICKS:
            if moment.began - self._up_at > 2 * _JITTER_TICKS * TICK_SECONDS or change == self._change:
                outage, self._holds_still = doubtful, True
        elif (end := self._time_of(change, moment)) is not None:
            # Unless a poll saw it down, the start is unknown, and is put halfway from the last poll.
            start, reason = down or ((self._up_at + end) / 2, "flap")
            outage, age = InferredOutage(min(start, end), end, reason), moment.began - end
            follows_clock = age < _SAME_AGE_SECONDS or abs(age - self._age) < _SAME_AGE_SECONDS
            self._age, self._holds_still = age, self._holds_still and not doubtful
            if not down and (follows_clock or not self._holds_still):
                self._doubtful, outage = outage, None
        self._change, self._up_at, self._run = change, moment.began, moment.uptime.run
        return outage

    def _time_of(self, change: Value | None, moment: Moment) -> float | None:
        """When the interface changed, if it has done so since it was last up, by a clock that keeps time."""
        uptime = moment.uptime
        if not isinstance(change, int) or not change or self._change in (None, change):
            return None
        at = uptime.time_of(change)
        if not uptime.keeps_time or uptime.run != self._run:
            return None
        if not self._up_at - SLACK_SECONDS <= at <= moment.now + SLACK_SECONDS:
            return None
        return min(max(at, self._up_at + TICK_SECONDS), moment.now)


class Counters:
    """Infers outages from a link's counts of failures and of seconds down, which give no time of day."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._counts: tuple[int, int] | None = None
        self._before_fall: tuple[int, int] | None = None
        self._up_at, self._restarts = 0.0, 0
        self._down: tuple[float, float, str] | None = None

    def down(self, reason: str, moment: Moment) -> None:
        first, _, reason = self._down or (moment.began, 0, reason)
        self._down = first, moment.began, reason

    def up(self, failures: Value | None, seconds: Value | None, moment: Moment) -> InferredOutage | None:
        if not isinstance(failures, int) or not isinstance(seconds, int):
            return None
        before, up_at, down, restarts = self._counts, self._up_at, self._down, self._restarts
        self._counts, self._up_at, self._down = (failures, seconds), moment.began, None
        self._restarts = moment.uptime.restarts
        if not before or before == self._counts or restarts != self._restarts:
            return None
        count, length = (failures - before[0]) % WRAP, (seconds - before[1]) % WRAP
        if max(count, length) >= WRAP // 2:
            self._before_fall = before  # They were cleared, or will be back at the next poll.
            return None
        before_fall, self._before_fall = self._before_fall, None
        if not count or length > moment.now - up_at + SLACK_SECONDS or self._counts == before_fall:
            return None
        # It is put midway among the places that agree with what the polls saw.
        first, last, reason = down or (moment.now, up_at, "flap")
        span = min(max(length or _UNDER_A_SECOND, last - first), moment.now - up_at)
        start = (max(up_at, last - span) + min(first, moment.now - span)) / 2
        return InferredOutage(start, start + span, reason)
