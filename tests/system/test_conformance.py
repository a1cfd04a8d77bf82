"""Schemathesis makes requests from the OpenAPI file, and checks each answer against it.

FUZZ_EXAMPLES and FUZZ_SEED make the run longer, or another. A longer run stocks the stores anew
after each route that writes, or after one in FUZZ_RESTOCK_EVERY.
"""

import json
import os
import random
import socket
from contextlib import closing
from dataclasses import replace
from urllib.parse import quote

import httpx
import hypothesis
import pytest
import requests
import schemathesis
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.core.failures import FailureGroup
from schemathesis.specs.openapi import checks

from handbill.kit.http.function import pattern_of
from handbill_tools import openapi
from handbill_tools.local import inline
from handbill_tools.local.gateway import Request
from tests.system.callers import ROLES, documented_path
from tests.system.examples import Example, examples
from tests.system.fence import Fence
from tests.system.stocked import COMPANY, PLACE, USER, Stocked
from tests.system.writes import Writes
from tests.webhooks.receiving import Receiver

LONG = "FUZZ_EXAMPLES" in os.environ
EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 2))
SEED = int(os.environ.get("FUZZ_SEED", 0))
# Invalid requests take ten times as long to make, so the quick run has them for some routes only.
INVALID_EVERY = 1 if LONG else 20
RESTOCK_EVERY = int(os.environ.get("FUZZ_RESTOCK_EVERY", 1))
MENDINGS = 4
JSON = "application/json"
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]
# What would remove a resource goes after what uses it.
METHODS = ["GET", "POST", "PUT", "PATCH", "DELETE"]


def cases_of(operation, mode):
    cases = []

    @hypothesis.seed(SEED)
    @hypothesis.settings(
        max_examples=EXAMPLES,
        database=None,
        deadline=None,
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(operation.as_strategy(mode))
    def collect(case):
        cases.append(case)

    try:
        collect()
    except (hypothesis.errors.Unsatisfiable, schemathesis.core.control.SkipTest):
        assert mode is GenerationMode.NEGATIVE, operation.label  # It takes any input, or none.
    return cases


def label(route):
    return f"{route.method} {documented_path(route)}"


def roles_of(route):
    return (route.access.roles if route.access else ()) or ("USER", "SERVICE")


class Judge:
    """Checks answers against the file, and remembers which routes have given a success."""

    def __init__(self):
        self.faults, self.accepting, self.answers = {}, set(), 0

    def check(self, case, prepared, given, caller=None):
        self.answers += 1
        if given.status < 400:
            self.accepting.add(case.operation.label)
        headers = {name: [value] for name, value in given.headers}
        try:
            response = schemathesis.Response(given.status, headers, given.body, prepared, 0, True)
            case.validate_response(response, checks=CHECKS)
        except FailureGroup as group:
            asked = f"{caller} {prepared.path_url[:200]} {(prepared.body or b'')[:400]!r}"
            for fault in group.exceptions:
                self.faults.setdefault(
                    f"{case.operation.label}: {given.status}, {fault.title}",
                    f"{asked}: {fault.message[:400]}",
                )

    def watch(self, monkeypatch, schema, routes):
        """Checks every answer from now on, whoever asked: a provider's callbacks too."""
        forward = inline.forward
        fixed_first = sorted(routes, key=lambda route: route.path.count("<"))

        def watched(request, *more):
            given = forward(request, *more)
            for route in fixed_first:
                found = pattern_of(route.path).fullmatch(request.path)
                if found and route.method == request.method:
                    path = documented_path(route)
                    named = dict(zip(PLACE.findall(path), found.groups(), strict=True))
                    case = schema[path][route.method].Case(path_parameters=named)
                    sent = requests.Request(request.method, f"http://localhost{request.target}")
                    self.check(case, sent.prepare(), given)
                    break
            return given

        monkeypatch.setattr(inline, "forward", watched)


class Fuzzer(Judge):
    """Schemathesis sends nothing itself: each request is handed to the gateway in this process."""

    def __init__(self, system, routes):
        super().__init__()
        self._system, self._routes = system, routes
        self._random = random.Random(SEED)
        permissions = {name for each in routes if each.access for name in each.access.permissions}
        claims = {"sub": USER, "company_id": COMPANY, "permissions": sorted(permissions)}
        self._tokens = {role: system.token(role=role, **claims) for role in sorted(ROLES)}

    def stock(self, signed_in, sql):
        self.stocked = Stocked(self._system, signed_in, sql)
        self.examples = examples(self.stocked)
        for route in self._routes:  # Before any of it is changed.
            self.stocked.paths(documented_path(route))

    def try_example(self, operation, example, role):
        path = {name: quote(value) for name, value in example.path.items()}
        body = {"body": example.body, "media_type": JSON} if example.body is not None else {}
        case = operation.Case(path_parameters=path, query=example.query, **body)
        return self.send(case, role, example.authorization)

    def try_within_example(self, case, role):
        """Each generated field in turn, in a request that is otherwise accepted."""
        example = self.examples.get(case.operation.label)
        if example and example.body is not None and isinstance(case.body, dict):
            for name, value in case.body.items():
                varied = replace(example, body=example.body | {name: value})
                self.try_example(case.operation, varied, role)

    def try_as_everyone(self, case):
        for role in (None, *self._tokens):
            self.send(case, role)

    def try_on_real_rows(self, case, role):
        """Random fields seldom agree, so those that are refused make way for ones that exist."""
        real = self._random.choice(self.stocked.paths(case.path))
        case.path_parameters = {name: quote(value) for name, value in real.items()}
        for _ in range(MENDINGS):
            answer = self.send(case, role)
            if answer.status_code not in (400, 404) or "json" not in answer.headers["content-type"]:
                return
            faults = answer.json().get("details", {}).get("fields", ())
            named = {fault["field"].partition(".")[0] for fault in faults}
            before = (case.query, case.body)
            case.query = {key: each for key, each in (case.query or {}).items() if key not in named}
            if isinstance(case.body, dict):
                case.body = self._mended(case.body, named or case.body, faults)
            if (case.query, case.body) == before:
                return

    def _mended(self, body, named, faults):
        needed = {fault["field"] for fault in faults if "required" in fault["message"]}
        mended = {name: value for name, value in body.items() if name not in named}
        for name in sorted(named):
            known = self.stocked.values.get(name)
            if known and (name in needed or self._random.random() < 0.7):
                mended[name] = self._random.choice(known)
        return mended

    def send(self, case, role, authorization=None):
        prepared = requests.Request(**case.as_transport_kwargs("http://localhost")).prepare()
        prepared.headers.pop("authorization", None)
        if role:
            prepared.headers["authorization"] = authorization or f"Bearer {self._tokens[role]}"
        body = prepared.body.encode() if isinstance(prepared.body, str) else prepared.body or b""
        request = Request(case.method, prepared.path_url, list(prepared.headers.items()), body)
        given = self._system.forward(request)
        self.check(case, prepared, given, role)
        return httpx.Response(given.status, headers=given.headers, content=given.body)


@pytest.fixture
def receiver():
    with closing(Receiver()) as receiver:
        yield receiver


def catch_up(system, sql, receiver):
    """What was accepted must not break the writers and the jobs."""
    # A made-up address must never be called, so every webhook goes to this test's own server.
    sql("UPDATE webhook_endpoints SET url = :url", url=receiver.url)
    system.drain()
    for job in system.stack.jobs:
        system.run_job(job)
    system.drain()


@pytest.fixture
def schema():
    schema = schemathesis.openapi.from_dict(json.loads(openapi.FILE.read_text()))
    schema.config.generation.update(with_security_parameters=False)
    return schema


@pytest.fixture
def in_order(system, routes, configure):
    """The routes, with no rate limit in the way."""
    configure(**{name: 10**9 for name in system.stack.settings if name.endswith("_RATE_LIMIT")})
    return sorted(
        (route for _, route in routes),
        key=lambda route: (METHODS.index(route.method), -len(route.path)),
    )


@pytest.mark.slow
def test_every_answer_is_as_the_openapi_file_says(
    system, schema, in_order, signed_in, sql, monkeypatch, receiver
):
    fence = Fence(system, monkeypatch, receiver.url)
    fuzzer = Fuzzer(system, in_order)
    fuzzer.stock(signed_in, sql)
    for place, route in enumerate(in_order, SEED):
        operation, roles = schema[documented_path(route)][route.method], roles_of(route)
        for mode in [GenerationMode.POSITIVE] if place % INVALID_EVERY else GenerationMode:
            for n, case in enumerate(cases_of(operation, mode)):
                role = roles[n % len(roles)]
                if n % 10 == 0:
                    fuzzer.try_as_everyone(case)
                elif mode is GenerationMode.NEGATIVE:
                    fuzzer.send(case, role)
                fuzzer.try_within_example(case, role)
                fuzzer.try_on_real_rows(case, role)
        # One route's writes could close another's way.
        if LONG and route.method != "GET" and place % RESTOCK_EVERY == 0:
            catch_up(system, sql, receiver)
            system.reset()
            fuzzer.stock(signed_in, sql)
    catch_up(system, sql, receiver)
    unreached = set(map(label, in_order)) - fuzzer.accepting
    print(f"{fuzzer.answers} requests. Never accepted: {sorted(unreached)}")
    assert not fuzzer.faults, json.dumps(fuzzer.faults, indent=1)
    assert fence.refused == []
    assert len(unreached) <= len(in_order) / 4, unreached


@pytest.mark.slow
def test_every_route_gives_a_success_that_is_as_the_file_says(
    system, schema, in_order, signed_in, sql, clock, monkeypatch
):
    """Chance cannot sign a callback, or resume what it has not paused, so this leaves it none."""
    fuzzer = Fuzzer(system, in_order)
    with monkeypatch.context() as patches:
        Fence(system, patches)
        fuzzer.stock(signed_in, sql)
        by_label = {label(route): route for route in in_order}

        def refusal(route, example):
            """None if one of the route's roles is given a success."""
            operation = schema[documented_path(route)][route.method]
            for role in roles_of(route):
                if not (answer := fuzzer.try_example(operation, example, role)).is_error:
                    return None
            return answer.text

        refusals = {name: refusal(by_label[name], each) for name, each in fuzzer.examples.items()}
        assert not any(refusals.values()), [each for each in refusals.items() if each[1]]
        for route in in_order:
            for path in fuzzer.stocked.paths(documented_path(route)):
                if label(route) not in fuzzer.accepting:
                    refusals[label(route)] = refusal(route, Example(path=path))
    system.reset()
    fuzzer.watch(monkeypatch, schema, in_order)
    Writes(system, signed_in, clock).all()
    assert not fuzzer.faults, json.dumps(fuzzer.faults, indent=1)
    print(f"{fuzzer.answers} requests. {len(fuzzer.accepting)} routes gave a success.")
    unreached = {name: refusals[name] for name in by_label.keys() - fuzzer.accepting}
    assert not unreached, f"Add these to examples.py: {json.dumps(unreached, indent=1)}"


def test_the_fence_stops_a_connection_that_is_not_the_systems(system, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as own:
        fence = Fence(system, monkeypatch)
        with pytest.raises(PermissionError):
            socket.create_connection(own.getsockname())
        with socket.socket() as direct, pytest.raises(PermissionError):
            direct.connect(own.getsockname())
        assert fence.refused == [own.getsockname()] * 2
