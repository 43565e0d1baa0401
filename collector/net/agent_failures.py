"""Why an agent gave no values, and what that means for it and for the elements that are read through it."""

import asyncio
import contextlib
from collections.abc import AsyncIterator

from collector.address import Address, as_ip, spell
from collector.net.dns import Resolver
from collector.net.faults import NoVerdictError, from_os_error
from collector.observation import Observation, State
from collector.probe import Context
from collector.settings import SecretText

_LATE_SECONDS = 0.1


class Failure(Exception):
    """A fault of ours, of the configuration or of the agent's software. It says nothing of any element."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(detail)
        self.reason, self.detail = reason, detail

    def of_node(self) -> Observation:
        return Observation(State.UNKNOWN, self.reason, self.detail)

    def of_element(self) -> Observation:
        return Observation(State.UNKNOWN, self.reason, self.detail)


class NoAnswer(Failure):
    """The agent is silent or refuses."""

    def __init__(self, reason: str, detail: str, retried_seconds: float | None = None) -> None:
        super().__init__(reason, detail)
        self._retried_seconds = retried_seconds
        """When the last try left, if this is a silence after which nothing lay unread."""

    def of_node(self) -> Observation:
        retried = self._retried_seconds
        return Observation(
            State.DOWN,
            self.reason,
            self.detail,
            read_to_end=retried is not None,
            retried_seconds=retried or 0.0,
        )

    def of_element(self) -> Observation:
        return Observation(State.UNKNOWN, "agent_silent", self.detail)


class Ignored(Failure):
    """The agent answered a later request, but not this one."""


class Busy(Failure):
    """The agent is silent, but may still be working on a request of ours."""


def failure_of(error: OSError, address: Address) -> Failure:
    seen = from_os_error(error, spell(address))
    return (NoAnswer if seen.state is State.DOWN else Failure)(seen.reason, seen.detail)


@contextlib.asynccontextmanager
async def answered_within(seconds: float, address: Address, awaited: str) -> AsyncIterator[None]:
    """Turns a timeout or a socket's error into a Failure. A timeout that we noticed late is our own fault."""
    loop = asyncio.get_running_loop()
    deadline = loop.time() + seconds
    try:
        async with asyncio.timeout_at(deadline):
            yield
    except TimeoutError:
        if loop.time() > deadline + _LATE_SECONDS:
            raise Failure("overload", "availd was too busy to notice an answer in time") from None
        raise NoAnswer("timeout", f"no {awaited} from {spell(address)} in {seconds:g} s") from None
    except OSError as error:
        raise failure_of(error, address) from None


def reveal(secret: SecretText | None, default: str) -> str:
    try:
        return secret.reveal() if secret else default
    except ValueError as error:
        raise Failure("no_secret", str(error)) from None


async def resolve(context: Context, host: str) -> str:
    """The host's first address."""
    try:
        return as_ip(host) or (await context.shared(Resolver).resolve(host, 0, None, ()))[0][0]
    except NoVerdictError as error:
        raise Failure(error.observation.reason, error.observation.detail) from None
