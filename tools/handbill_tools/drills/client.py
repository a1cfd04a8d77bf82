"""Calls the system as a host would: again with the same key or id, or now and then giving up."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, nullcontext
from functools import partial
from random import Random
from typing import Any, TypeVar

import httpx

from handbill_tools.drills.record import Answer, Finding, Record
from handbill_tools.tour.guide import Headers

SHARE_NOT_RETRIED = 0.25
"""The share of operations that are not tried again, and so can end in doubt."""
SHARE_SENT_TWICE = 0.12
"""The share that are sent twice, as after a double tap or an answer lost on its way."""
RETRY_FOR_SECONDS = 60

Item = TypeVar("Item")
Result = TypeVar("Result")


class OpenCall:
    """An operation that has no answer yet, and is safe to send again."""

    def __init__(self, ask_again: Callable[[], Answer]) -> None:
        self.began = time.monotonic()
        self.ask_again = ask_again
        self.repeats: list[Future[Answer]] = []


class Client:
    """What all of a drill's callers share."""

    def __init__(self, http: httpx.Client, record: Record) -> None:
        self.http, self.record = http, record
        self.counts: Counter[str] = Counter()
        self._open: set[OpenCall] = set()
        self._lock = threading.Lock()

    def count(self, *names: str) -> None:
        with self._lock:
            self.counts.update(names)

    @contextmanager
    def opened(self, call: OpenCall) -> Iterator[None]:
        with self._lock:
            self._open.add(call)
        try:
            yield
        finally:
            with self._lock:
                self._open.remove(call)

    def resend_open_calls(self, began_before: float, seconds: float) -> bool:
        """Sends the older open calls again, as a host does that has waited long enough.

        True if one of those repeats was answered while its first try still waits.
        """
        with self._lock:
            late = [call for call in self._open if call.began < began_before]
            threads = ThreadPoolExecutor(len(late) or 1)
            repeats = {threads.submit(call.ask_again): call for call in late}
            for repeat, call in repeats.items():
                call.repeats.append(repeat)
        threads.shutdown(wait=False)
        answered, _ = wait(repeats, seconds)
        with self._lock:
            return any(repeats[each] in self._open for each in answered)


class Caller:
    """One thread's part in an episode. Its name is unique, and seeds all that it chooses."""

    def __init__(self, client: Client, seed: int, name: str) -> None:
        self.name = name
        self.random = Random(f"{seed}:{name}")
        self._client, self._seed = client, seed
        self._calls = self._crowds = 0

    def chance(self, share: float) -> bool:
        return self.random.random() < share

    def together(
        self, act: Callable[["Caller", Item], Result], items: Iterable[Item]
    ) -> list[Result]:
        """Acts on all the items at once, each with a caller of its own."""
        self._crowds += 1
        listed = list(items)
        names = (f"{self.name}-{self._crowds}-{number}" for number in range(len(listed)))
        callers = [Caller(self._client, self._seed, name) for name in names]
        with ThreadPoolExecutor(len(listed) or 1) as threads:
            return list(threads.map(act, callers, listed))

    def call(
        self,
        method: str,
        path: str,
        body: object = None,
        *,
        headers: Headers,
        refusals: Collection[str] = (),
        keyed: bool = False,
        repeatable: bool = True,
    ) -> Answer:
        """One operation. A refusal whose `errorCode` is not among `refusals` is a finding.

        It returns only once every try has ended, so a frozen worker cannot act on it afterwards.
        """
        self._calls += 1
        if keyed:
            headers = {**headers, "idempotency-key": f"{self.name}:{self._calls}"}
        send = partial(self._client.http.request, method, path, json=body, headers=headers)
        ask = partial(self._ask, f"{method} {path[:80]}", send, refusals)
        gives_up = self.chance(SHARE_NOT_RETRIED)
        repeats, at_once = self.chance(SHARE_SENT_TWICE) and repeatable, self.chance(0.5)
        call = OpenCall(partial(ask, gives_up=False))
        with self._client.opened(call) if repeatable else nullcontext():
            if repeats and at_once:
                answers = self.together(lambda *_: ask(gives_up), range(2))
            else:
                answers = [ask(gives_up)]
                if repeats and answers[0].acknowledged:
                    answers.append(ask(gives_up))
        answers += [repeat.result() for repeat in call.repeats]
        answer = max(answers, key=lambda each: (each.acknowledged, each.in_doubt))
        end = (
            "acknowledged" if answer.acknowledged else "in doubt" if answer.in_doubt else "refused"
        )
        self._client.count("operations", end, *["sent twice"] * (len(answers) - 1))
        return answer

    def _ask(
        self,
        what: str,
        send: Callable[[], httpx.Response],
        refusals: Collection[str],
        gives_up: bool,
    ) -> Answer:
        give_up_at, unanswered = time.monotonic() + RETRY_FOR_SECONDS, 0
        while True:
            status, body = self._try(send)
            code = body.get("errorCode") if isinstance(body, dict) else None
            # A 500 with no code is the gateway's, for a worker that died.
            if status >= 400 and status != 503 and (code or status < 500) and code not in refusals:
                expected = " or ".join(["success", *refusals])
                self._client.record.findings.append(Finding("answers", what, body, expected))
            if status < 500:
                return Answer(status < 400, False, body, unanswered)
            unanswered += 1
            self._client.count("unanswered tries")
            if gives_up or time.monotonic() > give_up_at:
                return Answer(False, True, None, unanswered)
            time.sleep(min(0.05 * 2**unanswered, 0.5))

    def _try(self, send: Callable[[], httpx.Response]) -> tuple[int, Any]:
        self._client.count("requests")
        try:
            response = send()
        except httpx.TransportError:
            return 503, None
        is_json = response.content and "json" in response.headers.get("content-type", "")
        return response.status_code, response.json() if is_json else None
