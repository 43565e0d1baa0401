"""Object identifiers, which are dotted text throughout, and the values that they name."""

import re
import sys
from typing import Annotated, TypeAlias

from pydantic import AfterValidator, BeforeValidator

SYS_UPTIME = sys.intern("1.3.6.1.2.1.1.3.0")
LARGEST_ARC = 2**32 - 1
MOST_ARCS = 128

Value: TypeAlias = int | bytes | str
"""Any number; an OCTET STRING or BITS; an OID or an IP address."""


def arcs(oid: str) -> tuple[int, ...]:
    return tuple(map(int, oid.split(".")))


def parse_oid(text: str) -> str:
    if re.fullmatch(r"\.?\d{1,10}(\.\d{1,10})+", text, re.ASCII):
        numbers = arcs(text.lstrip("."))
        if numbers[0] <= 2 and numbers[1] < 40 and max(numbers) <= LARGEST_ARC and len(numbers) <= MOST_ARCS:
            return ".".join(map(str, numbers))
    raise ValueError(
        f"{text[:80]!r} is not a numeric OID such as 1.3.6.1.2.1.1.3.0: `snmptranslate -On NAME` gives it"
    )


def as_text(value: Value) -> str:
    """A value as it is written in a configuration: text where it is printable, and otherwise hexadecimal."""
    if not isinstance(value, bytes):
        return str(value)
    text = value.rstrip(b"\0").decode(errors="replace").strip()
    printable = text.isprintable() and "\ufffd" not in text and (text or not value.startswith(b"\0"))
    return text if printable else f"0x{value.hex()}"


Oid = Annotated[str, AfterValidator(parse_oid)]
ONE_OR_MORE = BeforeValidator(
    lambda value: [value] if isinstance(value, str) else value, json_schema_input_type=str | list[str]
)
Oids = Annotated[tuple[Oid, ...], ONE_OR_MORE]
