"""The system that `handbill dev` runs, and its demo data: the tour's first steps, and a history."""

import hashlib
import json
import logging
import os
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from handbill_tools.local import receiver, try_page
from handbill_tools.local.child import ChildError, LoggedChild
from handbill_tools.local.data_folder import subfolder, write_atomically
from handbill_tools.local.gateway import Request, Response, json_response
from handbill_tools.local.inline import client_of
from handbill_tools.local.loopback import is_foreign
from handbill_tools.local.system import LocalSystem
from handbill_tools.tour import banners, pictures, webhooks
from handbill_tools.tour.guide import ADMIN, Guide, StepError
from handbill_tools.tour.products import PRODUCTS, Product
from handbill_tools.tour.shop import paths, site

HISTORY_SECONDS = 300
BANNER_IS_READY = "Adding demo data. The banner is ready, and other requests wait: %s"

log = logging.getLogger(__name__)


class DemoSystem(LocalSystem):
    """Nobody sees half of the demo: until `ready` is set, health is 503 and other requests wait.

    The home page's banners are made first, and are served as soon as they are whole.
    """

    def __init__(self, data: Path, *, port: int, schedules: bool) -> None:
        super().__init__(data, port=port, schedules=schedules)
        self.ready = threading.Event()
        self._has_banners = threading.Event()
        self._things_to_try: dict[str, str] = {}

    def add_demo_data(self) -> None:
        """Adds what this database has never had."""
        self._add_history_once()
        # Side by side, since most of the time goes on starting each product's functions.
        with ThreadPoolExecutor() as threads:
            made = list(threads.map(self._set_up_once, PRODUCTS, PRODUCTS.values()))
        self._point_at_this_port()
        self._things_to_try = {
            name: product.things_to_try(self.url, ids)
            for (name, product), ids in zip(PRODUCTS.items(), made, strict=True)
        }

    def declare_ready(self) -> None:
        self.ready.set()
        self._has_banners.set()

    @contextmanager
    def _guiding(self) -> Iterator[Guide]:
        """A guide that bypasses the listening socket, which holds requests until the demo is in."""
        with client_of(super()._answer) as client:
            client.base_url = self.url
            yield Guide(client, self.token(**ADMIN))

    def _record(self, name: str) -> Path:
        key = hashlib.sha256(f"{name} {os.environ.get('DATABASE_URL', '')}".encode()).hexdigest()
        return subfolder(self.data, "demo") / f"{key[:16]}.json"

    def _add_history_once(self) -> None:
        """Demo data that is there already may have been edited, so it gets no past."""
        if any(self._record(name).exists() for name in PRODUCTS):
            return
        began = self._record("History")
        if not began.exists():
            write_atomically(began, json.dumps(datetime.now(UTC).isoformat()).encode())
        now = datetime.fromisoformat(json.loads(began.read_text()))
        variables: dict[str, str] = {}
        for function in self.stack.functions:
            variables |= self.environment(function)
        variables["AWS_ACCESS_KEY_ID"] = "demo_history"
        variables["FEED_QUEUE_URL"] = ""  # No reader waits for events that are weeks old.
        folder, output = subfolder(self.data, "demo"), self.data / "logs" / "demo_history.log"
        module = "handbill_tools.tour.history.month"
        try:
            with LoggedChild(module, variables=variables, folder=folder, log=output) as child:
                made = child.ask((self.stack, self.url, folder, now, os.getpid()), HISTORY_SECONDS)
                if made is None:
                    self._has_banners.set()
                    log.info(BANNER_IS_READY, banners.curl_from_singapore(self.url))
                    made = child.answer(HISTORY_SECONDS)
        except ChildError:
            # Data that was here first, such as a plan that is off sale, can stand in its way.
            log.warning("The demo's history is incomplete (see %s)", output)
            return
        for name, ids in made.items():
            write_atomically(self._record(name), json.dumps(ids).encode())

    def _point_at_this_port(self) -> None:
        record, url = self._record("Pictures"), json.dumps(self.url)
        if not record.exists() or record.read_text() != url:
            with self._guiding() as guide:
                webhooks.point_at(guide, self.url)  # First, since it hears of the other changes.
                pictures.point_at(guide, self.url)
                if record.exists():  # A first start would wait for another function, for nothing.
                    pictures.point_letters_at(guide, self.url)
                    pictures.point_products_at(guide, self.url)
            write_atomically(record, url.encode())

    def _set_up_once(self, name: str, product: Product) -> dict[str, str]:
        # Once finished it is never done again, so that the user's edits and deletions stand.
        record = self._record(name)
        if not record.exists():
            log.info("Adding demo data: %s.", name.lower())
            try:
                with self._guiding() as guide:
                    made = product.set_up(guide)
            except StepError as error:
                raise StepError(f"Cannot add the demo data (--empty skips it): {error}") from error
            write_atomically(record, json.dumps(made).encode())
        ids: dict[str, str] = json.loads(record.read_text())
        return ids

    def _run_schedules(self, stopping: threading.Event) -> None:
        # A job would take the history's unfinished business for long overdue.
        while not self.ready.wait(0.2):
            if stopping.is_set():
                return
        super()._run_schedules(stopping)

    def _wait_for_demo(self, request: Request) -> None:
        is_webhook = (request.method, request.path) == ("POST", receiver.PATH)
        if request.path == banners.SERVE:
            self._has_banners.wait()
        elif request.path not in paths.IMAGES and not is_webhook:
            self.ready.wait()

    def _answer(self, request: Request) -> Response:
        # The short wait is for a script that has read the last line just before `ready` is set.
        if request.path == "/_local/health" and not self.ready.wait(0.5):
            return json_response({"status": "starting"}, 503)
        self._wait_for_demo(request)
        if (request.method, request.path) == ("GET", try_page.PATH) and not is_foreign(request):
            token = self.token(**ADMIN)
            return try_page.show(request, self.url, self.data, token, self._things_to_try)
        return site.answer(self, request, self.clock.now()) or super()._answer(request)
