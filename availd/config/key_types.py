"""Which keys hold numbers and which hold secrets, found from the models that check them."""

import typing
from collections.abc import Iterator
from functools import cache
from typing import Any

from pydantic import BaseModel

from availd.config import keys
from availd.formats.numbers import Kind
from collector.devices.agents import Agent
from collector.kinds import KINDS
from collector.settings import SecretText

_SHARES = ("target", "availability", "common_cause", "switchover_success", "down_from")


@cache
def number_keys() -> dict[str, Kind]:
    types = _types_by_key()
    kinds: dict[str, Kind] = {key: "whole" for key, held in types.items() if int in held and str not in held}
    kinds |= {key: "any" for key, held in types.items() if float in held and str not in held}
    return kinds | dict.fromkeys(_SHARES, "share")


def secret_keys() -> set[str]:
    return {key for key, held in _types_by_key().items() if SecretText in held}


def _types_by_key() -> dict[str, set[type]]:
    models: list[type[BaseModel]] = [Agent, *KINDS.values()]
    models += keys.TopKeys, keys.ElementKeys, keys.ServiceKeys, keys.StandbyKeys
    models += keys.AtLeastKeys, keys.NeedsKeys
    found: dict[str, set[type]] = {}
    for model in models:
        for name, field in model.model_fields.items():
            for held in _types_in(field.annotation):
                found.setdefault(field.alias or name, set()).add(held)
                if issubclass(held, BaseModel) and held not in models:
                    models.append(held)
    return found


def _types_in(annotation: Any) -> Iterator[type]:
    if isinstance(annotation, type):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _types_in(argument)
