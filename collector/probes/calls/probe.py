"""The `call` and `register` kinds of probe, which join their settings to their poller."""

from collections.abc import Sequence
from typing import ClassVar

from collector.probe import Context, Pace, Poller, Target
from collector.probes.calls.settings import CallSettings, RegisterSettings


class CallProbe(CallSettings):
    """Places a call to a test number, and hangs up."""

    kind: ClassVar[str] = "call"
    pace: ClassVar[Pace] = Pace(60, 10, 60, "a test call can cost money or ring a person", costly=True)
    is_attempt: ClassVar[bool] = True

    def open(self, targets: Sequence[Target], context: Context) -> Poller:
        from collector.probes.calls.call import Call
        from collector.probes.calls.poller import SessionPoller

        return SessionPoller[CallSettings](self, Call, targets[0], context)


class RegisterProbe(RegisterSettings):
    """Registers an account, and removes the registration."""

    kind: ClassVar[str] = "register"
    pace: ClassVar[Pace] = Pace(60, 4)

    def open(self, targets: Sequence[Target], context: Context) -> Poller:
        from collector.probes.calls.poller import SessionPoller
        from collector.probes.calls.registration import Registration

        return SessionPoller[RegisterSettings](self, Registration, targets[0], context)
