"""Digest authentication (RFC 7616, RFC 8760), and the pause after a refused password. No I/O."""

import hashlib
import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

FIRST_PAUSE_SECONDS = 900.0
LONGEST_PAUSE_SECONDS = 86400.0
MOST_EXCUSED_REFUSALS = 2
"""How many doubtful refusals in a row pause no password that has worked. The next one does."""

_HASHES = {"MD5": "md5", "SHA-256": "sha256", "SHA-512-256": "sha512_256"}
_PARAMETER = re.compile(r'([\w-]++)\s*+(?:=\s*+(?:"((?:[^"\\]|\\.)*+)"?|([^\s,]*+)))?')
_HEADERS = {401: ("www-authenticate", "Authorization"), 407: ("proxy-authenticate", "Proxy-Authorization")}


def header_names(code: int) -> tuple[str, str] | None:
    """The header that holds a reply's challenge, and the one that answers it."""
    return _HEADERS.get(code)


@dataclass(frozen=True, slots=True)
class Challenge:
    realm: str
    nonce: str
    algorithm: str
    qop: str
    opaque: str | None
    stale: bool

    def answer(
        self, user: str, password: str, method: str, uri: str, body: bytes, cnonce: str, count: int
    ) -> str:
        name = _HASHES[self.algorithm.upper().removesuffix("-SESS")]

        def digest(*parts: str) -> str:
            return hashlib.new(name, ":".join(parts).encode(errors="surrogateescape")).hexdigest()

        of_session = self.algorithm.upper().endswith("-SESS")
        secret = digest(user, self.realm, password)
        secret = digest(secret, self.nonce, cnonce) if of_session else secret
        covered = [hashlib.new(name, body).hexdigest()] if self.qop == "auth-int" else []
        counted = [f"{count:08x}", cnonce, self.qop] if self.qop else []
        response = digest(secret, self.nonce, *counted, digest(method, uri, *covered))
        quoted = {
            "username": user,
            "realm": self.realm,
            "nonce": self.nonce,
            "uri": uri,
            "response": response,
        }
        if self.opaque is not None:
            quoted["opaque"] = self.opaque
        if self.qop or of_session:
            quoted["cnonce"] = cnonce
        fields = [f"{key}={_quoted(value)}" for key, value in quoted.items()] + [
            f"algorithm={self.algorithm}"
        ]
        return "Digest " + ", ".join(fields + ([f"qop={self.qop}", f"nc={count:08x}"] if self.qop else []))


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def first_usable(headers: Iterable[str]) -> Challenge | None:
    """The first challenge that we can answer. A server lists its challenges in order of preference."""
    for header in headers:
        if header[:7].lower().rstrip() != "digest":
            continue
        found = {
            name.lower(): re.sub(r"\\(.)", r"\1", quoted) or token
            for name, quoted, token in _PARAMETER.findall(header[7:])
        }
        algorithm = found.get("algorithm", "MD5")
        offered = {each.strip() for each in found.get("qop", "").lower().split(",")}
        qop = next((each for each in ("auth", "auth-int", "") if each in offered), None)
        known = _HASHES.get(algorithm.upper().removesuffix("-SESS")) in hashlib.algorithms_available
        if known and qop is not None and {"realm", "nonce"} <= found.keys():
            stale = found.get("stale", "").lower() == "true"
            return Challenge(found["realm"], found["nonce"], algorithm, qop, found.get("opaque"), stale)
    return None


class Pauses:
    """How long each refused password is held back.

    Servers lock an account after a few wrong passwords, so each refusal doubles the wait.
    """

    def __init__(self) -> None:
        self._pauses: dict[Hashable, tuple[float, float]] = {}
        self._excuses_left: dict[Hashable, int] = {}

    def seconds_left(self, account: Hashable, now: float) -> float:
        began, seconds = self._pauses.get(account, (now, 0.0))
        return max(began + seconds - now, 0.0)

    def refused(self, account: Hashable, now: float) -> None:
        self._excuses_left.pop(account, None)
        if not self.seconds_left(account, now):
            _, before = self._pauses.get(account, (now, FIRST_PAUSE_SECONDS / 2))
            self._pauses[account] = now, min(2 * before, LONGEST_PAUSE_SECONDS)

    def accepted(self, account: Hashable) -> None:
        self._pauses.pop(account, None)
        self._excuses_left[account] = MOST_EXCUSED_REFUSALS

    def excuse(self, account: Hashable) -> bool:
        """Counts a refusal that may not be about the password. Returns whether to take it that way."""
        left = self._excuses_left.get(account, 0)
        self._excuses_left[account] = max(left - 1, 0)
        return left > 0
