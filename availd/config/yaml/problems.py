"""Collects a configuration's faults, each with its file, line and key, so that one run shows them all."""

import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from availd.config.yaml.tree import Map, Place, locate
from availd.errors import InputError, suggestion
from availd.process.pacing import give_way

KeyPath: TypeAlias = tuple[str | int, ...]
M = TypeVar("M", bound=BaseModel)

_MOST_SHOWN = 10
_EXPECTED = {
    "missing": "is required.",
    "model_type": "expected keys and values, such as {key: value}.",
    "dict_type": "expected keys and values, such as {key: value}.",
    "tuple_type": "expected a list, such as [a, b].",
    "list_type": "expected a list, such as [a, b].",
    "string_type": "expected one value. Put text in quotes if it holds brackets or a colon.",
    "int_parsing": "expected a whole number.",
    "float_parsing": "expected a number, with a point for decimals.",
    "bool_parsing": "expected true or false.",
}


class Problems:
    def __init__(self, document: Map, file: Path) -> None:
        self._document = document
        self._top = Place(str(file), 1)
        self._messages: dict[object, str] = {}
        self._contexts: dict[str, dict[str, Path]] = {}

    def __bool__(self) -> bool:
        return bool(self._messages)

    def add(self, path: KeyPath, cause: str, place: Place | None = None) -> None:
        place = place or locate(self._document, path, self._top)
        keys = ".".join(str(step)[:80] for step in path)
        cause += "" if cause.endswith((".", "?")) else "."
        self.add_message(f"{place}: {keys}: {cause}" if keys else f"{place}: {cause}", (place, cause))

    def add_message(self, message: str, fault: object = None) -> None:
        """Of several messages for one `fault`, the first is kept."""
        self._messages.setdefault(fault or message, message)
        if len(self._messages) >= _MOST_SHOWN:
            self.raise_any()

    def raise_any(self) -> None:
        if self._messages:
            raise InputError("\n".join(self._messages.values()))

    def validate(self, model: type[M], data: Any, path: KeyPath, place: Place | None = None) -> M | None:
        """Returns `data` as a `model`, or notes its faults. An empty value has all the defaults."""
        give_way()
        place = place or locate(self._document, path, self._top)
        try:
            return self.parse(model, data, place.file)
        except ValidationError as error:
            self.add_faults(error, model, data, path, place)
            return None

    def add_faults(
        self,
        error: ValidationError,
        model: type[BaseModel],
        data: Any,
        path: KeyPath,
        place: Place | None = None,
    ) -> None:
        """Notes why `data` is not a `model`."""
        place = place or locate(self._document, path, self._top)
        for fault in error.errors(include_url=False):
            self.add(path + fault["loc"], _cause(model, fault), locate(data, fault["loc"], place))

    def parse(self, model: type[M], data: Any, file: str) -> M:
        """Returns `data` as a `model`, or raises ValidationError. Relative paths start beside `file`."""
        if file not in self._contexts:
            self._contexts[file] = {"folder": Path(file).absolute().parent}
        return model.model_validate({} if data is None else data, context=self._contexts[file])


def _cause(model: type[BaseModel], fault: ErrorDetails) -> str:
    if fault["type"] == "extra_forbidden":
        keys = _keys_at(model, fault["loc"][:-1])
        key = str(fault["loc"][-1])
        if ":" in key:
            return "unknown key. Put a space after the colon."
        return "unknown key." + (suggestion(key, keys) or f" The keys here are {', '.join(keys)}.")
    if fault["input"] is None:
        return "has no value. Give it one, or remove the key."
    return _EXPECTED.get(fault["type"]) or fault["msg"].removeprefix("Value error, ")


def _keys_at(model: type[BaseModel], path: KeyPath) -> list[str]:
    for step in path:
        fields = {field.alias or name: field for name, field in model.model_fields.items()}
        if step in fields:
            model = next(_models_in(fields[str(step)].annotation), model)
    return [field.alias or name for name, field in model.model_fields.items()]


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type(BaseModel)):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _models_in(argument)
