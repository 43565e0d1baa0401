"""Frozen dataclasses of which a configuration holds one for each element."""

from collections.abc import Callable
from dataclasses import fields, make_dataclass
from typing import Any, TypeVar

T = TypeVar("T")


def quick_maker(record: type[T]) -> Callable[..., T]:
    """Like calling `record`, a frozen dataclass with slots, with all its fields in order.

    A frozen class sets each field with a call of `object.__setattr__`. Filling in a twin that is not frozen,
    and then changing its class, takes a quarter of the time.
    """
    twin = make_dataclass(record.__name__, [each.name for each in fields(record)], slots=True)  # type: ignore[arg-type]

    def make(*values: Any) -> T:
        made: T = twin(*values)
        made.__class__ = record
        return made

    return make
