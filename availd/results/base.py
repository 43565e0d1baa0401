"""What all results share: their JSON, times, periods, and figures that may not exist."""

import math
from typing import Annotated, ClassVar, TypeVar

from pydantic import AfterValidator, ConfigDict, Field, PlainSerializer, WithJsonSchema

from availd.formats.result import Result as Result
from availd.formats.text import format_time

T = TypeVar("T")


def finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


Number = Annotated[float | None, AfterValidator(finite)]
"""A figure that may not exist. NaN and infinity become None, which is null in JSON."""
Time = Annotated[
    float,
    PlainSerializer(format_time, return_type=str),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]
"""Seconds since the epoch, and ISO 8601 in JSON."""
Omittable = Annotated[T | None, Field(exclude_if=lambda value: value is None)]
"""A part that the JSON leaves out unless it was asked for."""
Names = tuple[str, ...]


class ForPeriod(Result):
    start: Time = Field(serialization_alias="from")
    end: Time = Field(serialization_alias="to")


class Refused(Result):
    """Stands in for the figures of a diagram that is too large. In JSON each of those figures is null."""

    model_config = ConfigDict(extra="allow")
    in_place_of: ClassVar[type[Result]]

    error: str

    def model_post_init(self, _: object) -> None:
        assert self.model_extra is not None
        for name, field in self.in_place_of.model_fields.items():
            if field.is_required() and name not in type(self).model_fields:
                self.model_extra[field.serialization_alias or name] = None


class StateHours(Result):
    """How long something spent in each state."""

    up_hours: float
    down_hours: float
    unknown_hours: float
    planned_hours: float

    @property
    def known_hours(self) -> float:
        return self.up_hours + self.down_hours

    @property
    def measured_unavailability(self) -> float | None:
        return self.down_hours / self.known_hours if self.known_hours else None


class Measured(StateHours):
    availability: Number
    coverage: Number
