"""Works out the template's Ref, GetAtt, Sub, If and Secrets Manager references."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import yaml

from handbill_tools.local.errors import StartError

# LibYAML reads the template several times as fast, but PyYAML can be built without it.
if TYPE_CHECKING or yaml.__with_libyaml__:
    from yaml import CSafeLoader as SafeLoader
else:
    from yaml import SafeLoader


class TemplateLoader(SafeLoader):
    """Reads a short form such as `!Ref X` as its long form."""


def _long_form(loader: SafeLoader, tag: str, node: yaml.Node) -> dict[str, Any]:
    key = tag if tag in ("Ref", "Condition") else f"Fn::{tag}"
    if isinstance(node, yaml.SequenceNode):
        return {key: loader.construct_sequence(node, deep=True)}
    if isinstance(node, yaml.MappingNode):
        return {key: loader.construct_mapping(node, deep=True)}
    return {key: node.value}


TemplateLoader.add_multi_constructor("!", _long_form)


def unsupported(where: str, feature: str) -> StartError:
    return StartError(f"template.yaml, {where}: the local runner does not support {feature}.")


@dataclass(frozen=True)
class References:
    values: Mapping[str, str]
    """By `Name` for a Ref and by `Name.Attribute` for a GetAtt."""
    secrets: Mapping[str, str]
    """Each secret's text, by its ARN."""

    conditions: Mapping[str, Any]

    def holds(self, node: object, where: str) -> bool:
        match node:
            case str(name) | {"Condition": str(name)} if name in self.conditions:
                return self.holds(self.conditions[name], name)
            case {"Fn::Equals": [one, other]}:
                return self._evaluate(one, where) == self._evaluate(other, where)
            case {"Fn::Not": [negated]}:
                return not self.holds(negated, where)
            case {"Fn::And": list(parts)}:
                return all(self.holds(part, where) for part in parts)
            case {"Fn::Or": list(parts)}:
                return any(self.holds(part, where) for part in parts)
        raise unsupported(where, f"the condition {node}")

    def text(self, node: object, where: str) -> str:
        return re.sub(
            r"\{\{resolve:(.*?)\}\}",
            lambda found: self._secret(found[1], where),
            self._evaluate(node, where),
        )

    def _evaluate(self, node: object, where: str) -> str:
        match node:
            case bool():
                return json.dumps(node)
            case str() | int() | float():
                return str(node)
            case {"Ref": str(name)} | {"Fn::GetAtt": str(name)}:
                return self._value(name, where)
            case {"Fn::GetAtt": [str(name), str(attribute)]}:
                return self._value(f"{name}.{attribute}", where)
            case {"Fn::If": [condition, then, otherwise]}:
                return self._evaluate(then if self.holds(condition, where) else otherwise, where)
            case {"Fn::Sub": str(pattern)}:
                return re.sub(r"\$\{(.*?)\}", lambda found: self._value(found[1], where), pattern)
        raise unsupported(where, f"the value {node}")

    def _value(self, name: str, where: str) -> str:
        if name not in self.values:
            raise StartError(f"template.yaml, {where}: {name} has no local value.")
        return self.values[name]

    def _secret(self, reference: str, where: str) -> str:
        found = re.fullmatch(r"secretsmanager:(.+?)(?::SecretString(?::([^:]+))?)?", reference)
        if not found or found[1] not in self.secrets:
            raise unsupported(where, f"the dynamic reference {reference}")
        text, key = self.secrets[found[1]], found[2]
        try:
            return str(json.loads(text)[key]) if key else text
        except (ValueError, KeyError):
            raise StartError(f"template.yaml, {where}: the secret has no key {key}.") from None
