"""What every step of the tour is written with: requests that are checked, and narration."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from itertools import count
from typing import Any, Self

import httpx

from handbill_tools.local.errors import RunnerError
from handbill_tools.local.system import LocalSystem

Headers = Mapping[str, str]

ADMIN = {"sub": "demo-admin", "role": "SUPER_ADMIN"}
AS_ADMIN = '-H "authorization: Bearer $TOKEN"'
"""The curl option of a command to paste. The page that lists them sets TOKEN first."""


class StepError(RunnerError):
    """The system did something other than what a step expects."""


class Guide:
    """Calls a running system. Requests are a super admin's unless given `headers` of their own."""

    def __init__(
        self, client: httpx.Client, admin_token: str, say: Callable[[str], None] = lambda _: None
    ) -> None:
        self.say = say
        self.url = str(client.base_url).rstrip("/")
        self._client = client
        self._headers = bearer(admin_token)

    def call(
        self,
        method: str,
        path: str,
        body: object = None,
        *,
        status: int = 200,
        headers: Headers | None = None,
    ) -> Any:
        """The answer's JSON, or its text if it has none. Any other `status` fails the step."""
        caller = self if headers is None else self.acting_as(headers)
        answer = caller.send(method, path, status=status, json=body)
        is_json = answer.content and "json" in answer.headers.get("content-type", "")
        return answer.json() if is_json else answer.text

    def send(
        self, method: str, path: str, *, status: int | tuple[int, ...] = 200, **content: Any
    ) -> httpx.Response:
        try:
            answer = self._client.request(method, path, headers=self._headers, **content)
        except httpx.TransportError as error:
            raise StepError(f"{method} {path} got no answer: {error}") from error
        if answer.status_code not in (status if isinstance(status, tuple) else (status,)):
            raise StepError(
                f"{method} {path} answered {answer.status_code}, not {status}: {answer.text}"
            )
        return answer

    def acting_as(self, headers: Headers) -> Self:
        other = copy(self)
        other._headers = headers
        return other

    def as_user(self, id: str) -> Self:
        return self.acting_as(self.signed_in(sub=id, role="USER"))

    def as_shop(self) -> Self:
        """Calls as the demo shop's server, which is the host."""
        return self.acting_as(self.signed_in(sub="demo-shop", role="SERVICE"))

    def post_form(self, url: str, fields: Mapping[str, str], file: bytes) -> None:
        """Uploads to storage, which is not behind the API."""
        storage = self.acting_as({})
        with httpx.Client(timeout=120, trust_env=False) as storage._client:
            storage.send("POST", url, status=204, data=fields, files={"file": file})

    def create(self, path: str, body: Mapping[str, object]) -> Any:
        return self.call("POST", path, body, status=201)

    def save(self, path: str, body: Mapping[str, object]) -> Any:
        """Creates or replaces something that has one of the host's ids."""
        return self.send("PUT", path, status=(200, 201), json=body).json()

    def ensure(self, path: str, body: Mapping[str, object], *, key: str) -> Any:
        """Creates `body`, unless the list at `path` has an entry with the same `key` already.

        A query in `path` filters that list.
        """
        existing = next((entry for entry in self.listed(path) if entry[key] == body[key]), None)
        return existing or self.create(path.partition("?")[0], body)

    def listed(self, path: str) -> Iterator[Any]:
        for page in count(1):
            url = httpx.URL(path).copy_merge_params({"page": page, "limit": 100})
            answer = self.call("GET", str(url))
            yield from answer["data"]
            if page * 100 >= answer["meta"]["total"]:
                return

    def check(self, claim: str, actual: object, expected: object) -> None:
        if actual != expected:
            raise StepError(f"{claim}: expected {expected!r}, got {actual!r}")
        self.say(f"  ok  {claim}")

    def signed_in(self, **claims: object) -> Headers:
        return bearer(self.call("POST", "/_local/token", claims)["token"])

    def setting(self, name: str) -> str:
        functions = self.call("GET", "/_local/env").values()
        return str(next(variables[name] for variables in functions if name in variables))

    def drain(self) -> None:
        self.call("POST", "/_local/drain")

    def run_job(self, function: str) -> None:
        self.call("POST", f"/_local/jobs/{function}")

    @contextmanager
    def at(self, instant: str) -> Iterator[None]:
        """Moves the functions' clock for the block, and puts it back."""
        admin = self._headers
        self.call("PUT", "/_local/clock", {"now": instant})
        try:
            # The first token may have run out by then.
            self._headers = self.signed_in(**ADMIN)
            yield
        finally:
            self._headers = admin
            self.call("PUT", "/_local/clock", {"now": None})


@contextmanager
def guiding(system: LocalSystem, say: Callable[[str], None] = lambda _: None) -> Iterator[Guide]:
    with httpx.Client(base_url=system.url, timeout=120, trust_env=False) as client:
        yield Guide(client, system.token(**ADMIN), say)


def bearer(token: str) -> Headers:
    return {"authorization": f"Bearer {token}"}
