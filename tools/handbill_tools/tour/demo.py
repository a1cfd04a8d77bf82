"""The system that `handbill dev` runs, and its demo data: the tour's first steps, and a history."""

import hashlib
import json
import logging
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path

from handbill_tools.local.child import ChildError, LoggedChild
from handbill_tools.local.data_folder import subfolder, write_whole
from handbill_tools.local.gateway import Request, Response, json_response
from handbill_tools.local.system import LocalSystem
from handbill_tools.tour import pictures, webhooks
from handbill_tools.tour.guide import ADMIN, StepError, guiding
from handbill_tools.tour.products import PRODUCTS, Product
from handbill_tools.tour.shop import site

HISTORY_SECONDS = 300

log = logging.getLogger(__name__)


class DemoSystem(LocalSystem):
    """Its health check fails until `ready` is set, so whoever waits on it finds the data in."""

    def __init__(self, data: Path, *, port: int, schedules: bool) -> None:
        super().__init__(data, port=port, schedules=schedules)
        self.ready = threading.Event()

    def add_demo_data(self) -> list[str]:
        """Adds what this database has never had, and gives each product's things to try."""
        token = self.token(**ADMIN)
        self._add_history_once()
        # Side by side, since most of the time goes on starting each product's functions.
        with ThreadPoolExecutor() as threads:
            made = list(threads.map(self._set_up_once, PRODUCTS, PRODUCTS.values()))
        self._point_at_this_port()
        return [
            product.things_to_try(self.url, ids, token)
            for product, ids in zip(PRODUCTS.values(), made, strict=True)
        ]

    def _record(self, name: str) -> Path:
        key = hashlib.sha256(f"{name} {os.environ.get('DATABASE_URL', '')}".encode()).hexdigest()
        return subfolder(self.data, "demo") / f"{key[:16]}.json"

    def _add_history_once(self) -> None:
        """Demo data that is there already may have been edited, so it gets no past."""
        if any(self._record(name).exists() for name in PRODUCTS):
            return
        began = self._record("History")
        if not began.exists():
            write_whole(began, json.dumps(datetime.now(UTC).isoformat()).encode())
        now = datetime.fromisoformat(json.loads(began.read_text()))
        log.info("Adding demo data, with 30 days of history.")
        variables: dict[str, str] = {}
        for function in self.stack.functions:
            variables |= self.environment(function)
        variables["AWS_ACCESS_KEY_ID"] = "demo_history"
        variables["FEED_QUEUE_URL"] = ""  # No reader waits for events that are weeks old.
        folder, output = subfolder(self.data, "demo"), self.data / "logs" / "demo_history.log"
        module = "handbill_tools.tour.history.month"
        try:
            with LoggedChild(module, variables=variables, folder=folder, log=output) as child:
                made = child.ask((self.stack, folder, now, os.getpid()), HISTORY_SECONDS)
        except ChildError:
            # Data that was here first, such as a plan that is off sale, can stand in its way.
            log.warning("The demo's history is incomplete (see %s)", output)
            return
        for name, ids in made.items():
            write_whole(self._record(name), json.dumps(ids).encode())

    def _point_at_this_port(self) -> None:
        record, url = self._record("Pictures"), json.dumps(self.url)
        if not record.exists() or record.read_text() != url:
            with guiding(self) as guide:
                webhooks.point_at(guide, self.url)  # First, since it hears of the other changes.
                pictures.point_at(guide, self.url)
                if record.exists():  # A first start would wait for another function, for nothing.
                    pictures.point_letters_at(guide, self.url)
                    pictures.point_products_at(guide, self.url)
            write_whole(record, url.encode())

    def _set_up_once(self, name: str, product: Product) -> dict[str, str]:
        # Once finished it is never done again, so that the user's edits and deletions stand.
        record = self._record(name)
        if not record.exists():
            log.info("Adding demo data: %s.", name.lower())
            try:
                with guiding(self) as guide:
                    made = product.set_up(guide)
            except StepError as error:
                raise StepError(f"Cannot add the demo data (--empty skips it): {error}") from error
            write_whole(record, json.dumps(made).encode())
        ids: dict[str, str] = json.loads(record.read_text())
        return ids

    def _run_schedules(self, stopping: threading.Event) -> None:
        # A job would take the history's unfinished business for long overdue.
        while not self.ready.wait(0.2):
            if stopping.is_set():
                return
        super()._run_schedules(stopping)

    def _answer(self, request: Request) -> Response:
        if request.path == "/_local/health" and not self.ready.is_set():
            return json_response({"status": "starting"}, 503)
        return site.answer(self, request, self.clock.now()) or super()._answer(request)
