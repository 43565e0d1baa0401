"""The keys that name a row of a device: their forms, and the templates and patterns that hold them."""

import ipaddress
import re
import string
from typing import Annotated, Literal

from pydantic import AfterValidator

from collector.devices.oid import LARGEST_ARC

Form = Literal["number", "text", "implied", "address", "point_code"]
LONGEST_INDEX_BYTES, LONGEST_NAME_BYTES = 64, 255
"""The limits of a name that becomes part of an OID, and of any other."""


def _regex(text: str) -> str:
    try:
        re.compile(text)
    except re.error as error:
        raise ValueError(f"this is not a regular expression: {error}") from None
    return text


Regex = Annotated[str, AfterValidator(_regex)]


def placeholders(template: str) -> set[str]:
    """The names that a template has in braces."""
    parts = [part for part in string.Formatter().parse(template) if part[1] is not None]
    if any(spec or conversion for _, _, spec, conversion in parts):
        raise ValueError(f"write only a key's name between the braces of {template!r}")
    return {str(name) for _, name, _, _ in parts}


def canonical(key: str, form: Form, value: str, most_bytes: int = LONGEST_NAME_BYTES) -> str:
    """A key's value in its canonical spelling. Raises ValueError if it does not fit `form`."""
    if form == "number":
        if not re.fullmatch(r"\d{1,10}", value, re.ASCII) or int(value) > LARGEST_ARC:
            raise ValueError(f"{key} must be a whole number from 0 to {LARGEST_ARC}, not {value[:40]!r}")
        return str(int(value))
    if form == "address":
        try:
            return str(ipaddress.ip_address(value))
        except ValueError:
            raise ValueError(f"{key} must be an IP address, not {value[:40]!r}") from None
    if form == "point_code":
        if not re.fullmatch(r"\d{1,8}([.-]\d{1,8}){0,2}", value, re.ASCII):
            raise ValueError(f"{key} must be a point code such as 0.23.1, not {value[:40]!r}")
        return ".".join(str(int(part)) for part in re.split("[.-]", value))
    if len(value.encode()) > most_bytes:
        raise ValueError(f"{key} is longer than {most_bytes} bytes")
    return value
