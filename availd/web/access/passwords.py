"""Checks basic authentication against bcrypt hashes, off the event loop and once for each password."""

import asyncio
import base64
import hmac
import os
from collections.abc import Mapping

import bcrypt

from availd.process.threads import in_thread
from availd.web.http.replies import Refusal
from availd.web.limits import MAX_PASSWORD_CHECKS

_REMEMBERED = 1000
_BCRYPT_BYTES = 72


class Passwords:
    def __init__(self, hashes: Mapping[str, str]) -> None:
        self._hashes = {user.encode(): hashed.encode() for user, hashed in hashes.items()}
        self._key = os.urandom(32)
        # Kept apart, so that wrong guesses cannot push out the users who have signed in.
        self._known: dict[bool, dict[bytes, None]] = {True: {}, False: {}}
        self._checks: dict[bytes, asyncio.Task[bool]] = {}
        self._turn = asyncio.Lock()

    def __contains__(self, user: str) -> bool:
        return user.encode(errors="surrogateescape") in self._hashes

    async def user_of(self, authorization: str) -> str | None:
        """The user that an Authorization header names, if it has the right password."""
        scheme, _, encoded = authorization.partition(" ")
        try:
            credentials = base64.b64decode(encoded.strip(), validate=True)
        except ValueError:
            return None
        if scheme.lower() != "basic" or b":" not in credentials or not await self._accept(credentials):
            return None
        return credentials.partition(b":")[0].decode()

    async def _accept(self, credentials: bytes) -> bool:
        digest = hmac.digest(self._key, credentials, "sha256")
        for verdict, digests in self._known.items():
            if digest in digests:
                return verdict
        if digest not in self._checks:
            if len(self._checks) >= MAX_PASSWORD_CHECKS:
                raise Refusal(429, f"{MAX_PASSWORD_CHECKS} passwords are waiting to be checked. Try again.")
            self._checks[digest] = asyncio.create_task(self._check(credentials, digest))
        return await asyncio.shield(self._checks[digest])

    async def _check(self, credentials: bytes, digest: bytes) -> bool:
        user, _, password = credentials.partition(b":")
        # A stranger is checked against some user's hash, so that the time taken gives no name away.
        hashed = self._hashes.get(user) or next(iter(self._hashes.values()))
        try:
            async with self._turn:
                matches = await in_thread(bcrypt.checkpw, password[:_BCRYPT_BYTES], hashed)
        finally:
            del self._checks[digest]
        verdict = matches and user in self._hashes
        digests = self._known[verdict]
        digests[digest] = None
        if len(digests) > _REMEMBERED:
            del digests[next(iter(digests))]
        return verdict
