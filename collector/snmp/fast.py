"""The fast engine: gufo_snmp's sockets, for the request that goes well.

gufo names no faults, so whatever is not a plain answer is None here and is left to the complete engine. Its
sockets are driven directly, because its asyncio client registers with the loop anew for every request.
"""

import asyncio
from collections.abc import Callable
from typing import Any

from gufo import snmp as gufo
from gufo.snmp import _fast
from gufo.snmp.user import KeyType

from collector.address import spell
from collector.oid import Value
from collector.snmp.session import Session
from collector.snmp.usm import AUTH

_HASHES: dict[str, type[gufo.BaseAuthKey]] = {
    "md5": gufo.Md5Key,
    "sha1": gufo.Sha1Key,
    "sha224": gufo.Sha224Key,
    "sha256": gufo.Sha256Key,
    "sha384": gufo.Sha384Key,
    "sha512": gufo.Sha512Key,
}
_CIPHERS: dict[str, type[gufo.BasePrivKey]] = {
    "des": gufo.DesKey,
    "aes": gufo.Aes128Key,
    "aes192": gufo.Aes192Key,
    "aes256": gufo.Aes256Key,
    "aes192c": gufo.Aes192Key,
    "aes256c": gufo.Aes256Key,
}
_FRESH_SECONDS = 120
"""gufo repeats the engine time of the last reply, which an agent accepts for 150 s."""
_PENDING = object()


def can_serve(session: Session) -> bool:
    """gufo checks no reply's digest, so it is not used where the digest is the only protection."""
    user = session.user
    return not user.context and user.level != AUTH and (not user.cipher_name or user.cipher_name in _CIPHERS)


class FastSession:
    """One agent's socket, opened on first use. It has one request under way at most."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._loop = asyncio.get_running_loop()
        self._socket: Any = None
        self._receive: Callable[[], Any] = dict
        self._waiter: asyncio.Future[None] | None = None
        self._answer: Any = None
        self._used = 0.0
        self.unheard = False
        """Nothing came from the agent for the last request, unless it was a refusal."""
        self.overdue = False
        """The last GET is still unanswered, and `late_answer` may yet have its values."""

    async def get(self, oids: list[str], patience: float) -> dict[str, Value] | None:
        self.overdue = False
        if not self._is_open() and not await self._open(patience):
            return None
        answer = await self._ask(self._socket.send_get_many, oids, self._socket.recv_get_many, patience)
        self.overdue = self._answer is _PENDING
        return answer or None

    def late_answer(self) -> dict[str, Value] | None:
        self._read()
        return self._answer or None if self._answer is not _PENDING else None

    async def walk(
        self, column: str, page: int, most: int, patience: float
    ) -> list[tuple[str, Value]] | None:
        """The rows, if the walk ran to the column's end within `most` of them."""
        if self._session.version == "1" or (not self._is_open() and not await self._open(patience)):
            return None
        cursor, rows = _fast.GetIter(column, page), dict[str, Value]()
        while len(rows) <= most:
            found = await self._ask(
                self._socket.send_get_bulk, cursor, lambda: self._socket.recv_get_bulk(cursor), patience
            )
            if not found:
                break
            for row in found:
                if row is None:
                    return list(rows.items())
                if row[0] in rows:
                    return None
                rows[row[0]] = row[1]
        return None

    def _is_open(self) -> bool:
        fresh = self._session.version != "3" or self._loop.time() - self._used < _FRESH_SECONDS
        return self._socket is not None and fresh

    async def _open(self, patience: float) -> bool:
        self.close()
        session, address = self._session, spell(self._session.address)
        try:
            if session.version == "3":
                self._socket = _fast.SnmpV3ClientSocket(address, b"", "", 0, b"", 0, b"", 0, 0, 0, 0)
            else:
                kind = _fast.SnmpV1ClientSocket if session.version == "1" else _fast.SnmpV2cClientSocket
                self._socket = kind(address, session.community, 0, 0, 0, 0)
        except OSError:
            return False
        self._loop.add_reader(self._socket.get_fd(), self._read)
        if session.version != "3":
            return True
        if await self._refresh(patience):
            user = self._user()
            keys = user.get_auth_alg(), user.get_auth_key(), user.get_priv_alg(), user.get_priv_key()
            self._socket.set_keys(user.name, *keys)
            if not user.require_auth() or await self._refresh(patience):
                return True
        self.close()
        return False

    async def _refresh(self, patience: float) -> bool:
        answered = await self._ask(
            lambda _: self._socket.send_refresh(), None, lambda: not self._socket.recv_refresh(), patience
        )
        return bool(answered)

    def _user(self) -> gufo.User:
        user = self._session.user
        if not user.level:
            return gufo.User(user.name.decode())
        cisco = user.cipher_name.endswith("c")
        return gufo.User(
            user.name.decode(),
            auth_key=_HASHES[user.hash_name](user.auth_key, KeyType.Master),
            priv_key=_CIPHERS[user.cipher_name](user.privacy_key, KeyType.Master),
            key_expansion=gufo.KeyExpansion.Cisco if cisco else gufo.KeyExpansion.Blumenthal,
        )

    async def _ask(
        self, send: Callable[[Any], None], argument: object, receive: Callable[[], Any], patience: float
    ) -> Any:
        self._answer, self.unheard = None, True
        try:
            send(argument)
        except (OSError, gufo.SnmpError):
            return None
        self._receive, self._answer, self._used = receive, _PENDING, self._loop.time()
        self._waiter = self._loop.create_future()
        timer = self._loop.call_later(patience, self._give_up)
        try:
            await self._waiter
        finally:
            timer.cancel()
        return None if self._answer is _PENDING else self._answer

    def _read(self) -> None:
        if self._socket is None:
            return
        try:
            answer = self._receive()
        except BlockingIOError:
            return
        except OSError:
            answer = None
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException:  # A panic in gufo's decoder is not an Exception.
            answer, self.unheard = None, False
        else:
            self.unheard = False
        if self._answer is _PENDING:
            self._answer = answer
            self._wake()

    def _give_up(self) -> None:
        self._read()
        self._wake()

    def _wake(self) -> None:
        if self._waiter and not self._waiter.done():
            self._waiter.set_result(None)

    def close(self) -> None:
        if self._socket is not None:
            self._loop.remove_reader(self._socket.get_fd())
        self._socket, self._receive = None, dict
