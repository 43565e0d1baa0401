"""One registration (RFC 3261 section 10), which is removed at once so that it draws no calls."""

import time

from collector.observation import Observation, State
from collector.probes.calls.channels import SipChannel
from collector.probes.calls.session import SipSession
from collector.probes.calls.settings import RegisterSettings
from collector.probes.calls.user_agent import Request
from collector.probes.sip.options import first_routes
from collector.probes.sip.uri import split_user

EXPIRES_SECONDS = 120
"""How long a binding stays if availd is killed before it has removed it."""
_TOO_BRIEF = 423


class Registration(SipSession[RegisterSettings]):
    def caller(self, channel: SipChannel) -> str:
        return self.probe.from_ or self._account()

    async def attempt(self) -> Observation:
        began = time.monotonic()
        reply = await self.ask(self._request(EXPIRES_SECONDS))
        if reply and reply.code == _TOO_BRIEF:
            least = reply.value("min-expires")
            if least.isascii() and least.isdigit() and len(least) < 10:
                reply = await self.ask(self._request(int(least)))
        seconds = time.monotonic() - began
        if not reply:
            return Observation(
                State.DOWN, "no_answer", f"It took the REGISTER, but did not answer in {self.timeout:g} s."
            )
        if reply.code >= 300:
            return self.judge_refusal(reply, seconds, of_identity=(403, 404))
        return Observation(State.UP, "", "It registered the account.", seconds)

    async def clear(self) -> bool:
        if not (sent := self.latest):
            return True
        sent.stop_repeating()
        await self.settled(sent)
        if not sent.final or sent.final.code >= 300:
            return bool(sent.final)
        return await self.insist(self._request(0)) // 100 == 2

    def _account(self) -> str:
        user, domain = split_user(self.probe.uri)
        return f"<{domain.replace(':', f':{user}@', 1)}>"

    def _request(self, expires: int) -> Request:
        scheme, _, rest = self.probe.uri.partition(":")
        registrar = f"{scheme}:{rest.rpartition('@')[2]}"
        headers = (f"Contact: {self.agent.contact}", f"Expires: {expires}")
        return Request("REGISTER", registrar, self._account(), first_routes(self.probe), headers)
