"""A rule while it is being built: a tree of groups and conditions, whose inputs may be unfinished.

The form carries the whole tree. An input's name begins with its node's *place*: `rule.1.0.op` is
the operator of the first member of the second member of the outermost group.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from handbill.console.forms.fields import Field, field_errors
from handbill.console.forms.pickers import SEARCH_BOX
from handbill.console.forms.posted import Posted
from handbill.console.pages.segments.conditions import KINDS, Json, kind_of, properties_shown
from handbill.kit.errors import Invalid
from handbill.segments import rules

ROOT = "rule"
MATCHES = {"all": "all", "any": "any", "not any": "none", "not all": "not all"}
"""How many of a group's members someone must fit, and the word for it."""
_INPUT = re.compile(rf"({re.escape(SEARCH_BOX)})?({ROOT}(?:\.\d{{1,2}}){{0,7}})\.(\w+)", re.ASCII)


@dataclass
class Condition:
    kind: str
    texts: dict[str, list[str]]
    """By the input's name without the place."""
    is_negated: bool = False
    errors: dict[str, str] = field(default_factory=dict)
    """By input. What is wrong with the condition as a whole has the key ""."""

    @property
    def label(self) -> str:
        return KINDS[self.kind].label

    @property
    def fields(self) -> list[Field]:
        return KINDS[self.kind].fields(self.texts)

    @property
    def takes_another_property(self) -> bool:
        return self.kind == "event" and properties_shown(self.texts) < rules.MOST_PROPERTIES

    def inputs(self, place: str) -> Iterator[tuple[str, Field, bool]]:
        """Each input's own name, its field as the page has it, and whether it applies."""
        for each in self.fields:
            when = (f"{place}.{each.when[0]}", *each.when[1:]) if each.when else ()
            yield (
                each.key,
                replace(each, alias=f"{place}.{each.key}", when=when),
                each.applies(self.texts),
            )

    def to_json(self) -> Json | None:
        """Return the condition's rule, or None after noting each unreadable input in `errors`."""
        values = {}
        for each in self.fields:
            try:
                if each.applies(self.texts):
                    values[each.name] = each.value(Posted(self.texts))
            except ValueError as error:
                self.errors[each.key] = str(error)
        return None if self.errors else KINDS[self.kind].to_rule(values)


@dataclass
class Group:
    match: str = "all"
    members: list["Group | Condition"] = field(default_factory=list)
    is_implied: bool = False
    """Whether only the page needs it. While it has one member, the rule has no list for it."""
    errors: dict[str, str] = field(default_factory=dict)


Node = Group | Condition


def walk(node: Node, place: str = ROOT) -> Iterator[tuple[str, Node]]:
    yield place, node
    for index, member in enumerate(node.members if isinstance(node, Group) else ()):
        yield from walk(member, f"{place}.{index}")


def from_rule(rule: Json) -> Group:
    node = _node_of(rule)
    return node if isinstance(node, Group) else Group("all", [node], is_implied=True)


def _node_of(rule: Json) -> Node:
    is_negated, inner = "not" in rule, rule.get("not", rule)
    if "not" in inner:
        return Group("not any", [_node_of(inner)], is_implied=True)
    for match in ("all", "any"):
        if match in inner:
            return Group(f"not {match}" if is_negated else match, [*map(_node_of, inner[match])])
    kind = KINDS[kind_of(inner)]
    values = kind.to_values(inner)
    texts: dict[str, list[str]] = {}
    for each in kind.fields(dict.fromkeys(values, ())):
        if each.applies(texts) and values.get(each.name) is not None:
            texts[each.key] = list(each.kind.show(values[each.name]))
    return Condition(kind_of(inner), texts, is_negated)


def from_posted(posted: Posted) -> Group:
    """Read whatever of a tree the form holds. The page never sends what this leaves out."""
    by_place: dict[str, dict[str, list[str]]] = defaultdict(dict)
    for name, texts in posted.texts.items():
        if found := _INPUT.fullmatch(name):
            by_place[found[2]][(found[1] or "") + found[3]] = texts

    def read(place: str) -> Node | None:
        own = Posted(by_place.get(place, {}))
        if own.text("kind") in KINDS:
            return Condition(own.text("kind"), by_place[place], bool(own.text("negated")))
        if own.text("match") not in MATCHES:
            return None
        group = Group(own.text("match"), is_implied=bool(own.text("implied")))
        while member := read(f"{place}.{len(group.members)}"):
            group.members.append(member)
        return group

    root = read(ROOT)
    return root if isinstance(root, Group) else Group()


def change(root: Group, posted: Posted) -> str:
    """Do what the pressed button asks, such as `remove rule.1`. Return the place to go to."""
    verb, _, place = posted.text("change").partition(" ")
    nodes = dict(walk(root))
    node, parent = nodes.get(place), nodes.get(place.rpartition(".")[0])
    if verb == "remove" and isinstance(parent, Group):
        parent.members = [each for each in parent.members if each is not node]
        return place.rpartition(".")[0]
    if verb == "detail" and isinstance(node, Condition) and node.takes_another_property:
        node.texts[f"property{properties_shown(node.texts)}"] = [""]
        return place
    if not isinstance(node, Group):
        return ""
    if verb == "group":
        node.members.append(Group("any" if node.match == "all" else "all"))
    elif verb == "add" and (kind := posted.text(f"{place}.new")) in KINDS:
        defaults = {each.key: [each.default] for each in KINDS[kind].fields({}) if each.default}
        node.members.append(Condition(kind, defaults))
    else:
        return ""
    return f"{place}.{len(node.members) - 1}"


class Translation:
    """A draft as a rule's JSON. It can trace a fault in that back to the input that caused it."""

    def __init__(self, root: Group) -> None:
        self._at: dict[str, Node] = {}
        self.rule = self._json(root, "rule")
        """None while the draft is unfinished. Its nodes' `errors` then say why."""

    def mark(self, problem: Invalid) -> None:
        for path, fault in field_errors(problem).items():
            within = [at for at in self._at if re.match(rf"{re.escape(at)}($|[.\[])", path)]
            if within:
                node = self._at[max(within, key=len)]
                node.errors[_input_for(node, path.rpartition(".")[2])] = fault

    def _json(self, node: Node, path: str) -> Json | None:
        self._at[path] = node
        is_negated = node.is_negated if isinstance(node, Condition) else "not" in node.match
        path += ".not" if is_negated else ""
        inner = node.to_json() if isinstance(node, Condition) else self._group(node, path)
        return {"not": inner} if inner and is_negated else inner

    def _group(self, group: Group, path: str) -> Json | None:
        if not group.members:
            group.errors[""] = "needs at least one condition"
            return None
        if group.is_implied and len(group.members) == 1:
            return self._json(group.members[0], path)
        match = group.match.removeprefix("not ")
        members = [self._json(each, f"{path}.{match}[{n}]") for n, each in enumerate(group.members)]
        return {match: members} if all(members) else None


def _input_for(node: Node, name: str) -> str:
    if isinstance(node, Group):
        return ""
    name = "key" if name == "field" else name
    return next((f.key for f in node.fields if f.name == name and f.applies(node.texts)), "")
