"""Settings that SIP and HTTP have in common: extra headers and reply codes."""

import re
from collections.abc import Container, Mapping, Sequence
from typing import Annotated

from pydantic import BeforeValidator, Field, WithJsonSchema

from collector.settings import SecretText

_TOKEN = re.compile(r"[\w.!%*+`'~-]{1,100}", re.A)
_CODE_RANGE = re.compile(r"([2-6][0-9][0-9]) *- *([2-6][0-9][0-9])|([2-6])[xX][xX]")
LONGEST_VALUE = 1024


def one_line(text: str) -> str:
    if not text.isprintable() or len(text) > LONGEST_VALUE:
        raise ValueError(f"write one line of at most {LONGEST_VALUE} characters, with no control character")
    return text


def checked_headers(headers: dict[str, SecretText], reserved: Container[str]) -> dict[str, SecretText]:
    for name, value in headers.items():
        if not _TOKEN.fullmatch(name):
            raise ValueError(
                f"{name[:80]!r} is not a header's name: write one such as X-Trunk, with no colon"
            )
        if name.lower() in reserved:
            raise ValueError(f"availd writes the {name} header itself: remove it")
        if not value.problem:
            one_line(value.reveal())
    return headers


def without_secrets(headers: Mapping[str, SecretText] | None, text: str) -> str:
    """A peer's text with our headers' values hidden. Very short values stay, as they match anywhere."""
    for value in (headers or {}).values():
        if len(value.reveal()) >= 6:
            text = text.replace(value.reveal(), "<hidden>")
    return text


def _expand_ranges(codes: object) -> object:
    if not isinstance(codes, list | tuple):
        return codes
    return [code for each in codes for code in _codes(each)]


def _codes(item: object) -> Sequence[object]:
    if not isinstance(item, str) or item.strip().isdigit():
        return [item]
    match = _CODE_RANGE.fullmatch(item.strip())
    if match and match[3]:
        return range(int(match[3]) * 100, int(match[3]) * 100 + 100)
    if match and match[1] <= match[2]:
        return range(int(match[1]), int(match[2]) + 1)
    raise ValueError(f"{item[:40]!r} is not a reply code from 200 to 699: write 404, 200-299 or 4xx")


_CODE_SCHEMA = [
    {"type": "integer", "minimum": 200, "maximum": 699},
    {"type": "string", "pattern": f"^({_CODE_RANGE.pattern})$"},
]
Codes = Annotated[
    frozenset[Annotated[int, Field(ge=200, le=699)]],
    Field(min_length=1),
    BeforeValidator(_expand_ranges),
    WithJsonSchema({"type": "array", "items": {"anyOf": _CODE_SCHEMA}, "minItems": 1}),
]
