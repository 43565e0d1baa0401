"""An answer ready to send, and the refusal to give one."""

import gzip
import json
from dataclasses import dataclass

from availd.results.base import Result

Json = dict[str, object]
"""An object on its way out, which nothing reads back."""

_WORTH_COMPRESSING_BYTES = 1400


@dataclass(frozen=True)
class Reply:
    body: bytes
    gzipped: bytes | None
    status: int = 200
    content_type: str = "application/json"
    content_policy: str | None = None
    """In place of the status page's Content-Security-Policy."""

    @classmethod
    def of_bytes(cls, body: bytes, status: int = 200, content_type: str = "application/json") -> "Reply":
        gzipped = gzip.compress(body, 1) if len(body) > _WORTH_COMPRESSING_BYTES else None
        return cls(body, gzipped, status, content_type)

    @classmethod
    def of(cls, answer: object, status: int = 200) -> "Reply":
        if isinstance(answer, Result):
            text = answer.model_dump_json()
        else:
            text = json.dumps(answer, allow_nan=False, separators=(",", ":"))
        return cls.of_bytes(text.encode() + b"\n", status)

    @classmethod
    def error(cls, status: int, message: str) -> "Reply":
        return cls.of({"error": message}, status)


class Refusal(Exception):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.reply = Reply.error(status, message)
