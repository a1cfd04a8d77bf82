"""Describes each model, field and parameter from the files in `glossary/`.

A model's own docstring or a field's own description comes first. A file has three tables:

- `models`: what each of a product's schemas is.
- `fields`: what a name means in that file's models, or as `Model.name` in one of them.
- `parameters`: what a name means in any path or query, or as `operationId.name` in one.

The fields of `common.toml` hold for every model, so it has no amounts: their units differ.
"""

import tomllib
from pathlib import Path
from typing import Any

from pydantic.alias_generators import to_snake

from handbill_tools.openapi.schemas import Schema, fields_of, name_in

FOLDER = Path(__file__).with_name("glossary")


def read_glossary() -> dict[str, dict[str, Any]]:
    return {
        file.stem: {"models": {}, "fields": {}, "parameters": {}}
        | tomllib.loads(file.read_text("utf-8"))
        for file in sorted(FOLDER.glob("*.toml"))
    }


class Describer:
    """What the glossary lacks is described by its own name, and listed in `missing`."""

    def __init__(self, named: dict[str, Schema]) -> None:
        files = read_glossary()
        self._named = named
        self._common = files["common"]["fields"]
        self._file_of = {model: file for file in files.values() for model in file["models"]}
        self._parameters = {
            name: entry for file in files.values() for name, entry in file["parameters"].items()
        }
        self.missing: list[str] = []

    def describe_schemas(self) -> None:
        for name, schema in self._named.items():
            self._set(schema, self._about_model(name), "model", name)
        for model, schema in self._named.items():
            fields = self._file_of.get(model, {}).get("fields", {})
            for name, field in fields_of(schema):
                text = fields.get(model, {}).get(name) or fields.get(name)
                text = text or self._about_type(field) or self._common.get(name)
                self._set(field, text, "field", f"{model}.{name}")

    def describe_parameters(self, operation: Schema) -> None:
        operation_id = operation["operationId"]
        for parameter in operation["parameters"]:
            name, schema = parameter["name"], parameter["schema"]
            text = (
                schema.pop("description", None)
                or self._parameters.get(operation_id, {}).get(name)
                or self._parameters.get(name)
            )
            self._set(parameter, text, "parameter", f"{operation_id}.{name}")

    def _about_model(self, name: str) -> str | None:
        if file := self._file_of.get(name):
            return str(file["models"][name])
        fields = self._named[name].get("properties", {})
        if fields.keys() == {"data", "meta"}:
            item = fields["data"]["items"]
            return f"One page of a list of `{name_in(item.get('anyOf', [item])[0])}`."
        return None

    def _about_type(self, field: Schema) -> str | None:
        """A field that holds a named schema, or null, is what that schema is."""
        name = name_in(field.get("anyOf", [field])[0])
        return str(self._named[name]["description"]) if name else None

    def _set(self, described: Schema, text: str | None, kind: str, where: str) -> None:
        if "description" in described:
            return
        if not text:
            self.missing.append(f"{kind} {where}")
            text = to_snake(where.rpartition(".")[2]).replace("_", " ").capitalize() + "."
        described["description"] = text
