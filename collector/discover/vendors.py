"""The form of vendors.yaml, which holds all that discovery knows of particular makes."""

import functools
import re
from importlib import resources
from typing import Literal

from pydantic import Field

from collector.devices.oid import Oid
from collector.settings import Settings


class Source(Settings):
    """A column, or a single value, that holds the state of one kind of part."""

    kind: Literal["power", "fan", "processor", "ups"]
    state: Oid
    """The column with the state. `up`, `down` and `shut` list its values, as for an `oid` element."""
    up: list[int]
    down: list[int]
    shut: list[int] = Field(default_factory=list)
    absent: list[int] = Field(default_factory=list)
    """Values that mean an empty slot, or a part that reports nothing."""
    name: str = ""
    """The part's name, where `state` is a single value."""
    names: tuple[Oid, ...] = ()
    """Columns that may name the rows."""
    index: re.Pattern[str] | None = None
    """What the index of a row must match."""
    where: dict[Oid, re.Pattern[str]] = Field(default_factory=dict)
    """What other columns of the row must hold."""


class Vendors(Settings):
    aggregate_names: re.Pattern[str]
    management_names: re.Pattern[str]
    hardware: tuple[Source, ...]


@functools.cache
def vendors() -> Vendors:
    import yaml

    data = yaml.safe_load((resources.files(__package__) / "vendors.yaml").read_bytes())
    return Vendors.model_validate(data)
