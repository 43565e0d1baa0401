"""Replaces addresses and secrets with stand-ins. No I/O.

One address has one stand-in, whether it is written as text, as bytes or in an OID's index. So an element's
keys still name the same rows afterwards.
"""

import ipaddress
import itertools
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from collector.devices.oid import arcs

_FIRST_STAND_INS = {4: 0xC612_0000, 6: 0x0200_0000_0000, 16: 0x2001_0DB8 << 96}
"""By length in bytes: 198.18.0.0/15 (RFC 2544), locally administered MACs, and 2001:db8::/32 (RFC 3849)."""
ADDRESS_BYTES = frozenset(_FIRST_STAND_INS)
_INET_ADDRESS_HEADS = (1, 4), (2, 16), (16,), (6,)
"""What precedes an address in an index: its type, if it has one, and its length (RFC 4001)."""
_SHORTEST_IMPLIED_TEXT = 5
"""Four arcs may be an IPv4 address, whatever characters they spell."""
_SHORTEST_EMBEDDED_SECRET = 8
"""A shorter secret is replaced only where it is a word of its own, as `noc` is not in `knock`."""

_SECRET_KEY = (
    r"(?:pass(?:word|wd|phrase)?|pwd|secret|token|community|api[-_]?key|authorization|username|exten)"
)
_IN_TEXT = {
    "setting": rf"(?P<key>{_SECRET_KEY}(?:[\"']?[ \t]*[:=][ \t]*|>)|\bpassword[ \t]+)"
    r"(?:\"(?:[^\"\\]|\\.)*\"|'[^']*'|(?:(?:basic|bearer) )?[^\s;&,<\"{}\[\]]+)",
    "user": r"(?:(?<=sip:)|(?<=sips:)|(?<=://))[^\s@/<>\",]+(?=@)|(?<![\w.+-])[\w.+-]+(?=@)",
    "mac": r"(?<![0-9a-f]{2}:)\b[0-9a-f]{2}(?P<mark>[:-])(?:[0-9a-f]{2}(?P=mark)){4}[0-9a-f]{2}\b(?!:\w)"
    r"|\b[0-9a-f]{4}\.[0-9a-f]{4}\.[0-9a-f]{4}\b",
    "ipv6": r"(?<![0-9a-z])(?=[0-9a-f:]*::|(?:[0-9a-f]{1,4}:){6})(?:[0-9a-f]{1,4}|:(?=:))"
    r"(?::[0-9a-f]{0,4})+(?:\.\d+){0,3}(?![0-9a-z])",
    # In a URI it may have no dot, or be what a narrow column left of a number or an address.
    "host": r"(?:(?<=sip:)|(?<=sips:)|(?<=tel:)|(?<=://)|(?<=@))(?!\d{1,3}(?:\.\d{1,3}){3}(?![\w-]|\.\w))[\w.+-]*\w"
    r"|(?<![0-9a-z.-])(?:[0-9a-z][0-9a-z-]*\.)+[a-z][0-9a-z]+(?![0-9a-z])",
    "oid": r"(?<![\d.])\.?1\.3\.6\.1(?:\.\d+)+",
    "ipv4": r"(?<!\d)\d{1,3}(?:\.\d{1,3}){3}(?!\d)",
}


class StandIns:
    def __init__(self, secrets: Iterable[str]) -> None:
        """`secrets` are texts to replace wherever they occur, whatever they look like."""
        self._numbers: dict[object, dict[object, int]] = defaultdict(dict)
        words = [
            re.escape(secret)
            if len(secret) >= _SHORTEST_EMBEDDED_SECRET
            else rf"(?<!\w){re.escape(secret)}(?!\w)"
            for secret in sorted(filter(None, secrets), key=len, reverse=True)
        ]
        self._secrets = re.compile("|".join(words) or "(?!)")
        self._pattern = re.compile(
            "|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _IN_TEXT.items()), re.IGNORECASE
        )

    def _number(self, kind: object, original: object) -> int:
        numbers = self._numbers[kind]
        return numbers.setdefault(original, len(numbers) + 1)

    def address(self, packed: bytes) -> bytes:
        """The stand-in of an IPv4, IPv6 or MAC address, or of a part of one. All zeros stay as they are."""
        size = len(packed)
        if not any(packed):
            return packed
        return (_FIRST_STAND_INS.get(size, 0) + self._number(size, packed)).to_bytes(size)

    def text(self, text: str, hosts: bool = True) -> str:
        """Without `hosts`, dotted words stay as they are, as the command `dispatcher.list` must."""
        text = self._secrets.sub(lambda match: f"secret{self._number('secret', match[0])}", text)
        return self._pattern.sub(lambda match: self._replace(match, hosts), text)

    def _replace(self, match: re.Match[str], hosts: bool) -> str:
        found, kind = match[0], match.lastgroup
        if kind == "setting":
            return match["key"] + ('"removed"' if '"' in found else "removed")  # JSON stays valid.
        if kind == "user":
            return f"user{self._number(kind, found)}"
        if kind == "host" and hosts:
            return f"host{self._number(kind, found.lower())}.example"
        if kind == "mac":
            return self.address(bytes.fromhex(re.sub(r"[-:.]", "", found))).hex(":")
        if kind == "ipv4":
            octets = arcs(found)
            return ".".join(map(str, self.address(bytes(octets)))) if max(octets) < 256 else found
        if kind == "ipv6":
            for address in found, found.rpartition(":")[0]:  # A port may follow with no brackets.
                try:
                    packed = ipaddress.IPv6Address(address).packed
                except ValueError:
                    continue
                return f"{ipaddress.IPv6Address(self.address(packed))}{found.removeprefix(address)}"
        return found

    def data(self, value: object, hosts: bool = True) -> object:
        """Nested lists and mappings, with stand-ins in every text."""
        if isinstance(value, dict):
            return {self.text(key, hosts): self.data(each, hosts) for key, each in value.items()}
        if isinstance(value, list):
            return [self.data(each, hosts) for each in value]
        return self.text(value, hosts) if isinstance(value, str) else value

    def index(self, numbers: Sequence[int]) -> list[int]:
        """An index whose form is not known. Whatever in it could be an address is taken for one."""
        done: list[int] = []
        start = at = 0
        while at < len(numbers):
            if field := self._field(numbers[at:]):
                done += self._bare_numbers(numbers[start:at]) + field[1]
                start = at = at + field[0]
            else:
                at += 1
        return done + self._bare_numbers(numbers[start:])

    def _field(self, numbers: Sequence[int]) -> tuple[int, list[int]] | None:
        """The length and the stand-in of the text or the tagged address that begins these arcs."""
        size, rest = numbers[0], numbers[1:]
        if size > 1 and len(rest) >= size and _is_text(rest[:size]):
            text = self.text(bytes(rest[:size]).decode()).encode()
            return 1 + size, [len(text), *text]
        if len(numbers) >= _SHORTEST_IMPLIED_TEXT and _is_text(numbers):
            return len(numbers), list(self.text(bytes(numbers).decode()).encode())
        for head in _INET_ADDRESS_HEADS:
            octets = numbers[len(head) : len(head) + head[-1]]
            if tuple(numbers[: len(head)]) == head and len(octets) == head[-1] and max(octets) < 256:
                return len(head) + len(octets), [*head, *self.address(bytes(octets))]
        return None

    def _bare_numbers(self, numbers: Sequence[int]) -> list[int]:
        """Four or more small numbers in a row are IPv4 addresses, counted from their end."""
        done: list[int] = []
        for is_small, group in itertools.groupby(numbers, lambda number: number < 256):
            run = list(group)
            if is_small and len(run) >= 4:
                ends = range(len(run) % 4, len(run) + 1, 4)
                run = [n for end in ends for n in self.address(bytes(run[max(end - 4, 0) : end]))]
            done += run
        return done


def _is_text(numbers: Sequence[int]) -> bool:
    return all(32 <= number < 127 for number in numbers)
