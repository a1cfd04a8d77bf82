"""The file's named schemas: made by pydantic, then reshaped for client generators."""

import json
import re
from collections.abc import Iterable, Iterator
from copy import deepcopy
from typing import Any

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaMode

from handbill_tools.openapi.schema_names import readable_names

Schema = dict[str, Any]
Use = tuple[Any, JsonSchemaMode]

_COMPONENTS = "#/components/schemas/"
_REFERENCE = re.compile(f'"{_COMPONENTS}([^"]+)"')


class _WithoutFieldTitles(GenerateJsonSchema):
    """A field's title only repeats its name."""

    def field_title_should_be_set(self, schema: object) -> bool:
        return False


def reference(name: str) -> Schema:
    return {"$ref": _COMPONENTS + name}


def name_in(schema: Schema) -> str:
    """The name that a reference points to, or "" for any other schema."""
    return str(schema.get("$ref", "")).removeprefix(_COMPONENTS)


class Schemas:
    def __init__(self, uses: Iterable[Use]) -> None:
        by_use, definitions = TypeAdapter.json_schemas(
            [(hint, mode, TypeAdapter(hint)) for hint, mode in dict.fromkeys(uses)],
            ref_template=_COMPONENTS + "{model}",
            schema_generator=_WithoutFieldTitles,
        )
        names = readable_names(definitions["$defs"])

        def renamed(schema: Schema) -> Schema:
            text = _REFERENCE.sub(lambda old: f'"{_COMPONENTS}{names[old[1]]}"', json.dumps(schema))
            return dict(json.loads(text))

        self._by_use = {use: renamed(schema) for use, schema in by_use.items()}
        # openapi-python-client names a class by its title.
        self.named = {
            names[name]: renamed(schema) | {"title": names[name]}
            for name, schema in definitions["$defs"].items()
        }

    def of_input(self, hint: object) -> Schema:
        return deepcopy(self._by_use[hint, "validation"])

    def of_answer(self, hint: object) -> Schema:
        return deepcopy(self._by_use[hint, "serialization"])

    def resolved(self, schema: Schema) -> Schema:
        return self.named[name_in(schema)]

    def used_by(self, document: Schema) -> dict[str, Schema]:
        """Leaves out the query models, whose fields have become parameters."""
        found: set[str] = set()
        waiting = [document]
        while waiting:
            new = set(_REFERENCE.findall(json.dumps(waiting))) - found
            found |= new
            waiting = [self.named[name] for name in new]
        return {name: self.named[name] for name in sorted(found)}


def fields_of(schema: Schema) -> Iterator[tuple[str, Schema]]:
    yield from schema.get("properties", {}).items()


def drop_defaults(schema: Schema) -> None:
    """For a body that updates: a field that is left out keeps its value."""
    for _, field in fields_of(schema):
        field.pop("default", None)


def move_defaults_to_descriptions(schema: Schema) -> None:
    """openapi-typescript makes a field with a `default` required, and Python clients send it."""
    for name, field in fields_of(schema):
        if "default" in field and name not in schema.get("required", ()):
            default = field["x-default"] = field.pop("default")
            if default not in (None, []):
                field["description"] += f" Default: `{json.dumps(default)}`."


def split_decision_by_kind(named: dict[str, Schema]) -> None:
    """A schema for each `kind`, so that a client knows from it what the `items` are."""
    whole = named["Decision"]
    variants: dict[str, tuple[str, Schema]] = {
        "paid": ("PaidDecision", {"items": reference("ServedAd")}),
        "house": ("HouseDecision", {"items": reference("ServedBanner")}),
        "none": ("EmptyDecision", {"items": reference("ServedBanner"), "maxItems": 0}),
    }
    mapping = {}
    for kind in whole["properties"]["kind"]["enum"]:
        name, items = variants[kind]
        named[name] = deepcopy(whole) | {"title": name}
        named[name]["properties"] |= {
            "kind": {"type": "string", "const": kind},
            "items": {"type": "array", **items},
        }
        mapping[kind] = _COMPONENTS + name
    named["Decision"] = {
        "title": "Decision",
        "oneOf": [{"$ref": each} for each in mapping.values()],
        "discriminator": {"propertyName": "kind", "mapping": mapping},
    }


# Each released answer, the fields that were never null in it, and the name of its wider shape.
_COUPON_SHAPES = {
    "PromotionView": (("code", "discountValue"), "AutomaticOrTieredPromotion"),
    "CouponView": (("code", "discountValue"), "AutomaticOrTieredCoupon"),
    "CouponUseView": (("code",), "AutomaticPromotionUse"),
}


def split_coupon_shapes(document: Schema, named: dict[str, Schema]) -> None:
    """An automatic promotion has no code, and a tiered one no value.

    Every other keeps the released schema, in which neither is null, and these get a second one.
    """
    for name, (fields, wider) in _COUPON_SHAPES.items():
        named[wider] = deepcopy(named[name]) | {"title": wider}
        for field in fields:
            schema = named[name]["properties"][field]
            schema |= schema.pop("anyOf")[0]
        for schema in _references_to(name, [document, named]):
            del schema["$ref"]
            schema["anyOf"] = [reference(name), reference(wider)]


def _references_to(name: str, node: object) -> list[Schema]:
    if isinstance(node, dict):
        return [node] if name_in(node) == name else _references_to(name, list(node.values()))
    if isinstance(node, list):
        return [found for each in node for found in _references_to(name, each)]
    return []
