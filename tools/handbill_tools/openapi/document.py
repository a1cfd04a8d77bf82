"""Puts the file together."""

import json
from collections.abc import Mapping
from importlib.metadata import version
from typing import NamedTuple

from handbill.kit.http.routes import Route
from handbill_tools.local.application import find_application
from handbill_tools.local.inline import InlineSystem
from handbill_tools.openapi.descriptions import Describer
from handbill_tools.openapi.operation_ids import chosen_id
from handbill_tools.openapi.operations import operation, path_of, types_of
from handbill_tools.openapi.schemas import (
    Schema,
    Schemas,
    move_defaults_to_descriptions,
    split_coupon_shapes,
    split_decision_by_kind,
)
from handbill_tools.openapi.webhooks import types_of_events, webhooks

FILE = find_application() / "functions" / "api_docs" / "openapi.json"

_ABOUT = (
    "An open marketing back end. Instants are ISO 8601: they come back in UTC, and one sent "
    "without an offset is in the `TIME_ZONE` setting, as are all days. Money is in the `CURRENCY` "
    "setting, and each field says whether in minor units (cents) or major units (dollars)."
)
_BEARER = {
    "type": "http",
    "scheme": "bearer",
    "bearerFormat": "JWT",
    "description": "A token that the host has signed.",
}
_WRITE_KEY = {
    "type": "http",
    "scheme": "basic",
    "description": "A write key as the user name, with no password.",
}


class Built(NamedTuple):
    document: Schema
    missing: list[str]
    """The ids and descriptions that nobody has written, for which derived ones stand in."""


def routes_of(system: InlineSystem) -> dict[str, list[Route]]:
    """The routes of each HTTP function."""
    found = {name: getattr(system.handler(name), "routes", []) for name in system.stack.functions}
    return {name: list(routes) for name, routes in found.items() if routes}


def render(functions: Mapping[str, list[Route]]) -> str:
    return json.dumps(build(functions).document, indent=1) + "\n"


def build(functions: Mapping[str, list[Route]]) -> Built:
    routes = [(function, route) for function, each in functions.items() for route in each]
    schemas = Schemas(
        [*(use for _, route in routes for use in types_of(route)), *types_of_events()]
    )
    split_decision_by_kind(schemas.named)
    paths: dict[str, Schema] = {}
    for function, route in routes:
        described = operation(route, schemas) | {"tags": [function]}
        paths.setdefault(path_of(route), {})[route.method.lower()] = described
    document = {
        "openapi": "3.1.0",
        "info": {"title": "Handbill", "version": version("handbill"), "description": _ABOUT},
        "paths": paths,
        "webhooks": webhooks(schemas),
    }
    split_coupon_shapes(document, schemas.named)
    named = schemas.used_by(document)
    schemes = {"bearer": _BEARER, "writeKey": _WRITE_KEY}
    document["components"] = {"securitySchemes": schemes, "schemas": named}

    describer = Describer(named)
    describer.describe_schemas()
    for operations in paths.values():
        for each in operations.values():
            describer.describe_parameters(each)
    for schema in named.values():
        move_defaults_to_descriptions(schema)
    unnamed = [
        f"id of {route.method} {route.path}"
        for _, route in routes
        if not chosen_id(route.method, path_of(route))
    ]
    return Built(document, [*unnamed, *describer.missing])
