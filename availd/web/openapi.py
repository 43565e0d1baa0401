"""The OpenAPI description of `/api/v1`, from the routes, the result types and the catalogue of figures."""

from collections.abc import Iterable
from typing import Any

from pydantic.json_schema import JsonSchemaValue, models_json_schema

from availd.results.catalogue import ELEMENT_FIGURES, SERVICE_FIGURES, Figure
from availd.results.estimates import ElementEstimate
from availd.results.predictions import ServicePrediction
from availd.version import __version__
from availd.web.routes import ROUTES, Parameter

_REFUSAL = {"type": "object", "properties": {"error": {"type": "string"}}, "required": ["error"]}


def openapi() -> dict[str, object]:
    references, whole = models_json_schema(
        [(route.result, "serialization") for route in ROUTES.values()],
        ref_template="#/components/schemas/{model}",
    )
    schemas = whole["$defs"]
    for schema in schemas.values():
        # Later releases add keys, which a generated client must tolerate.
        if schema.get("additionalProperties") is False:
            del schema["additionalProperties"]
    _describe(schemas, ServicePrediction.__name__, SERVICE_FIGURES)
    _describe(schemas, ElementEstimate.__name__, ELEMENT_FIGURES)
    paths = {
        f"/api/v1/{name}": {
            "get": {
                "operationId": name,
                "summary": route.about,
                "parameters": [_parameter(each) for each in route.parameters],
                "responses": {
                    "200": _response(route.about, references[route.result, "serialization"]),
                    "default": _response("A refusal, with its cause.", _REFUSAL),
                },
            }
        }
        for name, route in ROUTES.items()
    }
    return {
        "openapi": "3.1.0",
        "info": {"title": "availd", "version": __version__},
        "paths": paths,
        "components": {"schemas": schemas},
    }


def _describe(schemas: JsonSchemaValue, name: str, figures: Iterable[Figure[Any]]) -> None:
    for figure in figures:
        if figure.key:
            *parents, key = figure.key.split(".")
            schema = schemas[name]
            for parent in parents:
                field = schema["properties"][parent]
                schema = schemas[field.get("anyOf", [field])[0]["$ref"].rpartition("/")[2]]
            schema["properties"][key] |= {"description": figure.about, "x-unit": figure.unit.name}


def _parameter(parameter: Parameter) -> dict[str, object]:
    schema: JsonSchemaValue = {"type": "string"}
    if parameter.most is not None:
        schema = {"type": "integer", "minimum": 0, "maximum": parameter.most}
    return {
        "name": parameter.name,
        "in": "query",
        "description": parameter.about,
        "required": parameter.required,
        "schema": {"type": "array", "items": schema} if parameter.repeats else schema,
    }


def _response(about: str, schema: object) -> dict[str, object]:
    return {"description": about, "content": {"application/json": {"schema": schema}}}
