"""The OpenAPI description of `/api/v1`, from the routes, the result types and the catalogue of figures."""

from collections.abc import Iterable
from typing import Any

from pydantic.json_schema import JsonSchemaValue, models_json_schema

from availd.results.catalogue import ELEMENT_FIGURES, SERVICE_FIGURES, Figure
from availd.results.estimates import ElementEstimate
from availd.results.predictions import ServicePrediction
from availd.version import __version__
from availd.web.routes import ACTIONS, PREFIX, ROUTES, Parameter, Route

_REFUSAL = {"type": "object", "properties": {"error": {"type": "string"}}, "required": ["error"]}


def openapi() -> dict[str, object]:
    references, whole = models_json_schema(
        [
            (result, "serialization")
            for route in (ROUTES | ACTIONS).values()
            for result in (route.result, *route.other_results)
        ],
        ref_template="#/components/schemas/{model}",
    )
    schemas = whole["$defs"]
    for schema in schemas.values():
        # Later releases add keys, which a generated client must tolerate.
        if schema.get("additionalProperties") is False:
            del schema["additionalProperties"]
    _describe(schemas, ServicePrediction.__name__, SERVICE_FIGURES)
    _describe(schemas, ElementEstimate.__name__, ELEMENT_FIGURES)

    def answer(route: Route) -> JsonSchemaValue:
        kinds = [references[result, "serialization"] for result in (route.result, *route.other_results)]
        return {"anyOf": kinds} if route.other_results else kinds[0]

    paths = {
        PREFIX + name: {
            "post" if name in ACTIONS else "get": {
                "operationId": name,
                "summary": route.about,
                **(
                    _body(route)
                    if name in ACTIONS
                    else {"parameters": list(map(_parameter, route.parameters))}
                ),
                "responses": {
                    "200": _response(route.about, answer(route)),
                    "default": _response("A refusal, with its cause.", _REFUSAL),
                },
            }
        }
        for name, route in (ROUTES | ACTIONS).items()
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


def _schema(parameter: Parameter) -> JsonSchemaValue:
    schema: JsonSchemaValue = {"type": "boolean" if parameter.flag else "string"}
    if parameter.most is not None:
        schema = {"type": "integer", "minimum": 0, "maximum": parameter.most}
    return {"type": "array", "items": schema} if parameter.repeats else schema


def _body(route: Route) -> dict[str, object]:
    schema = {
        "type": "object",
        "properties": {each.name: _schema(each) | {"description": each.about} for each in route.parameters},
        "required": [each.name for each in route.parameters if each.required],
        "additionalProperties": False,
    }
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}


def _parameter(parameter: Parameter) -> dict[str, object]:
    return {
        "name": parameter.name,
        "in": "query",
        "description": parameter.about,
        "required": parameter.required,
        "schema": _schema(parameter),
    }


def _response(about: str, schema: object) -> dict[str, object]:
    return {"description": about, "content": {"application/json": {"schema": schema}}}
