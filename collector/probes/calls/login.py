"""Answering the challenges to one request, without ever sending a refused password again soon."""

import os
import re
import time
from collections.abc import Hashable
from dataclasses import replace

from collector.net.faults import NoVerdictError
from collector.probes.calls.digest import Challenge, Pauses, first_usable, header_names
from collector.probes.calls.settings import Subscriber
from collector.probes.calls.user_agent import Request, Transaction
from collector.probes.sip.message import Message

MOST_CHALLENGES = 4
"""The most challenges to one request: a proxy and the server may each ask once, and again if stale."""
_Q850_CAUSE = re.compile(r"Q\.850[^,]{0,200}?;\s*+cause\s*+=\s*+([0-9]{1,3})", re.I)
_VAGUE_CAUSES = {0, 16, 21, 31, 57, 63, 111, 127}
"""The Q.850 causes that a server may add to a 403 of its own: rejected, not authorised, or unspecified."""


class Login:
    def __init__(self, probe: Subscriber, pauses: Pauses, is_follow_up: bool = False) -> None:
        """A follow-up, such as a BYE, belongs to a session that was admitted.

        A 403 to it is not about the password. It ignores pauses, which must not leave a call open.
        """
        self._probe, self._pauses, self._is_follow_up = probe, pauses, is_follow_up
        self._answered: dict[tuple[str, str], Challenge] = {}
        """The challenges that were answered, by the header that answers each and by its realm."""
        self._challenges = 0
        self._uses: dict[str, int] = {}

    def retry(self, sent: Transaction) -> Request | None:
        """The request with credentials, if its final reply is a challenge. Raises NoVerdictError."""
        request, reply = sent.request, sent.final
        assert reply
        if not (names := header_names(reply.code)):
            if reply.code < 300 or sent.admitted:
                for answered in self._answered.values():
                    self._pauses.accepted(self._account(answered))
            elif reply.code == 403 and self._answered and not self._is_follow_up:
                last = list(self._answered.values())[-1]
                sent.admitted = request.method == "INVITE" and self._is_from_far_network(reply, last)
                if not sent.admitted:
                    raise self._refused(last, reply.code)
            return None
        if not self._probe.password:
            raise _unknown(f"It answered {reply.code}, and wants a login. Set `user` and `password`.")
        if not (challenge := first_usable(reply.values(names[0]))):
            raise _unknown("It wants a login other than digest with MD5 or SHA-2, such as IMS AKA.")
        self._challenges += 1
        again = (names[1], challenge.realm) in self._answered and not challenge.stale
        if again or self._challenges > MOST_CHALLENGES:
            raise self._refused(challenge, reply.code)
        if not self._is_follow_up and self._pauses.seconds_left(self._account(challenge), time.monotonic()):
            raise _unknown(f"It refused our password earlier. {self._advice(challenge)}")
        self._answered[names[1], challenge.realm] = challenge
        return replace(request, credentials=self._credentials(request))

    def _is_from_far_network(self, refusal: Message, challenge: Challenge) -> bool:
        """Whether a 403 passes on a cause (RFC 3326). A vague one counts only if the password just worked."""
        if not (cause := _Q850_CAUSE.search(",".join(refusal.values("reason")))):
            return False
        return int(cause[1]) not in _VAGUE_CAUSES or self._pauses.excuse(self._account(challenge))

    def _credentials(self, request: Request) -> tuple[str, ...]:
        user, password = self._probe.login(), self._probe.password.reveal() if self._probe.password else ""
        lines = []
        for (header, _), challenge in self._answered.items():
            count = self._uses[challenge.nonce] = self._uses.get(challenge.nonce, 0) + 1
            parts = request.method, request.uri, request.body, os.urandom(8).hex(), count
            lines.append(f"{header}: {challenge.answer(user, password, *parts)}")
        return tuple(lines)

    def _account(self, challenge: Challenge) -> Hashable:
        return challenge.realm, self._probe.login(), self._probe.password

    def _refused(self, challenge: Challenge, code: int) -> NoVerdictError:
        self._pauses.refused(self._account(challenge), time.monotonic())
        return _unknown(f"It refused our password with {code}. {self._advice(challenge)}")

    def _advice(self, challenge: Challenge) -> str:
        minutes = self._pauses.seconds_left(self._account(challenge), time.monotonic()) / 60
        return (
            f"Check `password` for {self._probe.login()!r}. So that the account is not locked, "
            f"a running availd does not send this one for {minutes:.0f} minutes."
        )


def _unknown(detail: str) -> NoVerdictError:
    return NoVerdictError("authentication", detail)
