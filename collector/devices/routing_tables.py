"""The part of a profile that says where a signalling point keeps its routes."""

import functools
import re
from typing import Self

from pydantic import Field, model_validator

from collector.devices.index_keys import Form, Regex, placeholders
from collector.devices.oid import Oid
from collector.settings import Settings


class RoutingTable(Settings):
    """A table of a signalling point's configuration. Its rows have named fields."""

    object: str | None = Field(None, description="The profile's object whose keys are among a row's fields")
    oid: Oid | None = Field(None, description="SNMP: any column that has every row")
    index: dict[str, Form] = Field({}, description="SNMP: the fields of the index, each with its form")
    columns: dict[str, Oid] = Field({}, description="SNMP: the column of each other field")
    command: str | None = Field(None, pattern=r"^[ -~]+$", description="Commands: what is run")
    pattern: Regex | None = Field(
        None,
        description="Commands: a line, with a group for each field. One that is absent keeps its last value",
    )

    def fields(self) -> list[str]:
        groups = re.compile(self.pattern or "").groupindex
        return [*self.index, *self.columns, *placeholders(self.command or ""), *groups]


class Routing(Settings):
    """A signalling point's routes, for `availd discover`. Tables are joined by their shared fields.

    Rows of two tables belong together if they agree in every field that both tables have.
    """

    instance: str | None = Field(None, description="The field that tells a device's signalling points apart")
    links: RoutingTable | None = Field(None, description="Without it, a linkset's own element stands for it")
    linksets: RoutingTable = Field(description="The fields `own` and `adjacent` are its ends' point codes")
    routes: RoutingTable = Field(description="Each joins a destination to a linkset")
    destinations: RoutingTable = Field(description="The field `name` is its point code as people write it")

    @property
    def tables(self) -> dict[str, RoutingTable]:
        return {name: table for name, table in self if isinstance(table, RoutingTable)}

    @functools.cached_property
    def joins(self) -> dict[str, list[str]]:
        """The fields besides `instance` that tie links to linksets, and the other tables to routes."""
        tables = self.tables
        return {
            name: [
                field for field in tables[name].fields() if field in other.fields() and field != self.instance
            ]
            for name, other in {
                "links": self.linksets,
                "linksets": self.routes,
                "destinations": self.routes,
            }.items()
            if name in tables
        }

    @model_validator(mode="after")
    def _tables_can_be_joined(self) -> Self:
        for name, table in self.tables.items():
            if self.instance and self.instance not in table.fields():
                raise ValueError(f"`{name}` needs the field {self.instance!r}, which `instance` names")
            if self.joins.get(name) == []:
                raise ValueError(
                    f"`{name}` must share a field with `{'linksets' if name == 'links' else 'routes'}`"
                )
        return self
