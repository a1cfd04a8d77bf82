"""Finds a request that a route accepts, from its OpenAPI description alone.

A hostile value reaches an operation only if the rest of its request is in order. So required
fields are drawn from their schemas until the route is content, and ids come from earlier answers.
"""

import json
import random
import re
from dataclasses import dataclass, replace
from itertools import count
from urllib.parse import quote, urlencode

from pydantic.alias_generators import to_camel

from handbill.kit.http.routes import Media
from handbill_tools import openapi
from tests.ads.builders import image
from tests.banners.builders import UNKNOWN_ID
from tests.kit.calling import call
from tests.system.callers import admitted, documented_path

UNUSED = "a name never used before"
ATTEMPTS = 50
SAMPLES = {
    "string": [UNUSED, "https://example.com/a", "ada@example.com"],
    "uuid": [UNKNOWN_ID],
    "date": ["2040-01-01"],
    "date-time": ["2040-01-01T00:00:00Z", "2041-01-01T00:00:00Z"],
    "time": ["10:00", "11:00"],
    "integer": [1, 100],
    "number": [1, 100],
    "boolean": [True],
}
NEEDED = {"trigger": ["event"], "step": ["title", "message"]}
"""By an object's name, one of the choices that it must make, which `required` cannot say."""


@dataclass(frozen=True)
class Specimen:
    function: str
    method: str
    template: str
    headers: dict
    path: dict
    query: dict
    body: object


class Specimens:
    def __init__(self, system):
        self._system = system
        self._document = json.loads(openapi.render(openapi.routes_of(system)))
        self._random = random.Random(0)
        self._numbers = count()
        self._made = {}
        self._ids = {}

    def operation(self, specimen):
        return self._document["paths"][specimen.template][specimen.method.lower()]

    def body_schema(self, specimen):
        content = self.operation(specimen).get("requestBody", {}).get("content", {})
        return content.get("application/json", {}).get("schema")

    def resolved(self, schema):
        """Without references, and the first of any alternatives."""
        if "$ref" in schema:
            name = schema["$ref"].rpartition("/")[2]
            return self.resolved(self._document["components"]["schemas"][name])
        alternatives = schema.get("anyOf") or schema.get("oneOf")
        return self.resolved(alternatives[0]) if alternatives else schema

    def draw(self, schema, name=""):
        schema = self.resolved(schema)
        kind = schema.get("type")
        if name in self._ids:
            return self._ids[name]
        if "const" in schema:
            return schema["const"]
        if kind == "object":
            # A refund's line needs one of two ids, which a schema's `required` cannot say.
            either = {"productId"} & schema.get("properties", {}).keys()
            required = dict.fromkeys([*schema.get("required", ()), *either, *NEEDED.get(name, ())])
            return {name: self.draw(schema["properties"][name], name) for name in required}
        if kind == "array":
            item, fewest = schema.get("items", {}), schema.get("minItems") or 1
            return [self.draw(item, name.removesuffix("s")) for _ in range(fewest)]
        choices = schema.get("enum") or SAMPLES.get(schema.get("format")) or SAMPLES.get(str(kind))
        return self._random.choice(choices or [UNUSED])

    def send(self, specimen):
        path = {
            name: quote(str(value), errors="surrogatepass") for name, value in specimen.path.items()
        }
        query = urlencode(specimen.query, errors="surrogatepass")
        body = specimen.body
        if not isinstance(body, bytes):
            body = json.dumps(body).replace(UNUSED, f"n{next(self._numbers)}").encode()
        handler = self._system.handler(specimen.function)
        target = f"{specimen.template.format(**path)}?{query}"
        return call(handler, specimen.method, target, specimen.headers, body)

    def find(self, function, route):
        """The best request found. It has been sent, unless it would delete."""
        template = documented_path(route)
        path = {
            found[1]: self._id(template[: found.start() - 1], found[1])
            for found in re.finditer(r"\{(\w+)\}", template)
        }
        headers = admitted(self._system, route)
        specimen = Specimen(function, route.method, template, headers, path, {}, b"")
        if schema := self.body_schema(specimen):
            specimen = replace(specimen, body=self.draw(schema))
        elif route.body == Media("image/*"):
            specimen = replace(specimen, body=image())
        if route.method == "DELETE":
            return specimen
        for _ in range(ATTEMPTS):
            answer = self.send(specimen)
            if answer.status_code != 400 or not isinstance(specimen.body, dict):
                break
            specimen = replace(specimen, body=self._mended(specimen.body, schema, answer.json()))
        if route.method == "POST" and answer.status_code == 201:
            self._remember(template, answer.json())
        return specimen

    def _mended(self, body, schema, error):
        """Draws the faulty fields again, and one other in case the fault is in their pairing."""
        properties = self.resolved(schema).get("properties", {})
        faulty = [fault["field"].split(".")[0] for fault in error["details"].get("fields", ())]
        names = [*faulty, self._random.choice([*body, ""])]
        return body | {
            name: self.draw(properties[name], name) for name in names if name in properties
        }

    def _remember(self, collection, made):
        self._made[collection] = made
        noun = collection.rpartition("/")[2].removesuffix("s").replace("-", "_")
        for key, suffix in (("publicId", "public_id"), ("id", "id")):
            if key in made:
                self._ids.setdefault(to_camel(f"{noun}_{suffix}"), made[key])

    def _id(self, collection, name):
        own = self._made.get(collection, {})
        anywhere = (made[name] for made in self._made.values() if name in made and name != "id")
        return own.get(name) or own.get("id") or next(anywhere, UNKNOWN_ID)
