"""The building blocks of settings: a strict base model, durations, paths and secrets.

Values arrive as the text that the user typed. Relative paths start at the validation context's `folder`.
"""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
)

from collector.durations import DURATION_PATTERN
from collector.durations import parse_duration as parse_duration
from collector.probability import PROBABILITY_PATTERN, parse_probability


class Settings(BaseModel):
    """The base of all settings. They are immutable and comparable, and they refuse unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True, defer_build=True)


def parse_positive_duration(value: object) -> float:
    seconds = parse_duration(value)
    if seconds <= 0:
        raise ValueError("the duration must be above zero")
    return seconds


def _normal_ratio(value: object) -> float:
    if (ratio := parse_probability(value)) < 0.01:
        raise ValueError("give the share of attempts that usually succeed, from 1% to 100%")
    return ratio


def expand_home(path: Path) -> Path:
    """Expands a leading `~`. Raises ValueError for a path that no file can have."""
    if "\0" in str(path):
        raise ValueError("a path cannot hold a NUL character")
    try:
        return path.expanduser()
    except RuntimeError:
        raise ValueError(f"{path.parts[0]} is not a user's home folder. Write the path in full") from None


def _beside_configuration(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / expand_home(path)


@dataclass(frozen=True, repr=False)
class SecretText:
    """Text that no repr or message shows.

    A secret that cannot be found is an error only when it is needed, so that figures can be computed by
    someone who holds no credentials.
    """

    _value: str
    problem: str | None = None

    def reveal(self) -> str:
        if self.problem:
            raise ValueError(self.problem)
        return self._value

    def __repr__(self) -> str:
        return "<secret>"


class Verbatim(str):
    """Text from outside the configuration, such as a spreadsheet's cell. It can refer to no variable."""

    __slots__ = ()


_REFERENCE = re.compile(r"\$(\$?)\{([A-Za-z_]\w*)\}")


def _read_secret_file(path: Path) -> SecretText:
    try:
        with path.open(encoding="utf-8-sig") as file:
            return SecretText(file.read(65536).rstrip("\r\n"))
    except OSError as error:
        return SecretText("", f"cannot read the secret file {path}: {error.strerror}")
    except UnicodeError:
        return SecretText("", f"the secret file {path} is not UTF-8 text")


def _secret(value: Any, info: ValidationInfo) -> SecretText:
    if isinstance(value, SecretText):
        return value
    if isinstance(value, Verbatim):
        return SecretText(str(value))
    if isinstance(value, dict) and set(value) == {"file"} and isinstance(value["file"], str):
        return _read_secret_file(_beside_configuration(Path(value["file"]), info))
    if not isinstance(value, str):
        raise ValueError('write a secret as text, as "${VARIABLE}" or as {file: PATH}')
    for escaped, name in _REFERENCE.findall(value):
        if not escaped and name not in os.environ:
            return SecretText("", f"the environment variable {name} is not set")
    return SecretText(_REFERENCE.sub(lambda match: match[0][1:] if match[1] else os.environ[match[2]], value))


_DURATION_SCHEMA = WithJsonSchema({"type": "string", "pattern": DURATION_PATTERN})
PROBABILITY_SCHEMA = WithJsonSchema({"type": ["string", "number"], "pattern": PROBABILITY_PATTERN})
_FILE_SCHEMA = {"type": "object", "properties": {"file": {"type": "string"}}, "required": ["file"]}

Duration = Annotated[float, PlainValidator(parse_positive_duration), _DURATION_SCHEMA]
"""A duration in seconds, above zero."""
DurationOrZero = Annotated[float, PlainValidator(parse_duration), _DURATION_SCHEMA]
File = Annotated[Path, AfterValidator(_beside_configuration)]
NormalRatio = Annotated[float, PlainValidator(_normal_ratio), PROBABILITY_SCHEMA]
Port = Annotated[int, Field(ge=1, le=65535)]
Secret = Annotated[
    SecretText, PlainValidator(_secret), WithJsonSchema({"anyOf": [{"type": "string"}, _FILE_SCHEMA]})
]
