"""Writes the manual's tables of configuration keys, from the models that also make `availd schema`.

A line `<!-- keys: MODEL -->` in a page is followed by the table of that model's keys.
`<!-- keys: MODEL without OTHER -->` leaves out the keys that OTHER has too.
A line `<!-- constants -->` is followed by the table of the statistical model's constants.
"""

import re
from dataclasses import fields
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from availd.config.schema import json_schema
from collector.settings import Settings
from estimator.model.parameters import Parameters

PAGES = sorted(Path(__file__).parent.rglob("*.md"))
_TABLE = re.compile(r"^(<!-- keys: (\w+)(?: without (\w+))? -->\n)(?:\n(?:\|.*\n)+)?", re.MULTILINE)
_CONSTANTS = re.compile(r"^(<!-- constants -->\n)(?:\n(?:\|.*\n)+)?", re.MULTILINE)
_UNIT_SECONDS = {"y": 8760 * 3600, "d": 24 * 3600, "h": 3600, "m": 60, "s": 1}
_DEFINITIONS = json_schema()["$defs"]


def with_current_tables(page: str) -> str:
    page = _CONSTANTS.sub(lambda found: f"{found[1]}\n{_constants()}", page)
    return _TABLE.sub(lambda found: f"{found[1]}\n{_table(found[2], found[3])}", page)


def _constants() -> str:
    rows = ["| Constant | Symbol | Value | Meaning | Origin |", "|---|---|---|---|---|"]
    for each in fields(Parameters):
        symbol, meaning, origin = (each.metadata[key] for key in ("symbol", "meaning", "origin"))
        rows.append(f"| `{each.name}` | {symbol} | {each.default:g} | {meaning} | {origin} |")
    return "\n".join(rows) + "\n"


def _table(model: str, without: str | None) -> str:
    left_out = _fields(without) if without else {}
    rows = ["| Key | Default | Meaning |", "|---|---|---|"]
    for key, field in _fields(model).items():
        if key not in left_out:
            if not field.description:
                raise ValueError(f"{model}.{key} needs a description, for the manual and for editors")
            schema = _DEFINITIONS[model]["properties"][key]
            rows.append(f"| `{key}` | {_default(field, schema)} | {field.description}{_choices(schema)} |")
    return "\n".join(rows) + "\n"


def _fields(name: str) -> dict[str, FieldInfo]:
    """The fields of the model with this name, by their keys."""
    models = [Settings]
    for model in models:
        if model.__name__ == name:
            return {field.alias or key: field for key, field in model.model_fields.items()}
        models.extend(model.__subclasses__())
    raise ValueError(f"there is no model {name}")


def _default(field: FieldInfo, schema: dict[str, Any]) -> str:
    """The default as a user would write it. A model holds durations in seconds, and percentages as ratios."""
    value = field.default
    if field.is_required():
        return "required"
    if isinstance(value, bool):
        return f"`{str(value).lower()}`"
    if not (isinstance(value, str | int | float) and value):
        return ""
    if isinstance(value, str):
        return f"`{value}`"
    if schema.get("type") in ("integer", "number"):
        return f"`{value:g}`"
    if "%" in schema.get("pattern", ""):
        return f"`{100 * value:g}%`"
    unit = next((unit for unit, seconds in _UNIT_SECONDS.items() if value % seconds == 0), "s")
    return f"`{value / _UNIT_SECONDS[unit]:g}{unit}`"


def _choices(schema: dict[str, Any]) -> str:
    words = [f"`{word}`" for each in schema.get("anyOf", [schema]) for word in each.get("enum", [])]
    return f" One of {', '.join(dict.fromkeys(words))}." if words else ""


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(with_current_tables(path.read_text(encoding="utf-8")), encoding="utf-8")
