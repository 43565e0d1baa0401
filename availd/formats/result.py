"""The base of every result: a frozen type whose fields are the keys of its JSON."""

from typing import Any

from pydantic import BaseModel, ConfigDict


class Result(BaseModel):
    # The docstring of a field describes its key in the OpenAPI document.
    model_config = ConfigDict(
        frozen=True, extra="forbid", defer_build=True, serialize_by_alias=True, use_attribute_docstrings=True
    )

    def as_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json")
