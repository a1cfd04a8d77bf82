"""Injects the faults, and runs the jobs twice at once, while the workloads go on."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from datetime import timedelta
from functools import partial
from itertools import count
from random import Random
from subprocess import Popen

from handbill.messaging.sending.overdue import ABANDONED_AFTER
from handbill.webhooks.attempts import CLAIM_LASTS
from handbill_tools.drills.client import Client
from handbill_tools.drills.faults import stores
from handbill_tools.drills.faults.callbacks import Courier
from handbill_tools.drills.faults.freezer import LONGEST_SECONDS, Freezer
from handbill_tools.drills.faults.kinds import Kind
from handbill_tools.drills.faults.providers import Providers
from handbill_tools.drills.faults.queues import Queues
from handbill_tools.drills.faults.timeouts import shortened_timeouts
from handbill_tools.drills.faults.workers import SENDER, WEBHOOK_SENDER, Workers
from handbill_tools.drills.scene import Scene
from handbill_tools.drills.workloads.workload import Workload
from handbill_tools.local.pool import unwatched
from handbill_tools.providers.charges import Charging

JOBS_EVERY_SECONDS = 2
CALLBACKS_EVERY_SECONDS = 0.3
_POLL_SECONDS = 0.02
_EVERY_NIGHT = ("banner_schedule_sync", "event_retention", "audit")
_SLOW = (Kind.POSTGRES_FROZEN, Kind.SQS_DOWN, Kind.WORKER_REPLACED)
_FREEZES = (Kind.REQUEST_FROZEN, Kind.BATCH_FROZEN, Kind.JOB_FROZEN)
_TRIES_TO_HAND_OVER = 3
_CLAIMS_LAST = {SENDER: ABANDONED_AFTER, WEBHOOK_SENDER: CLAIM_LASTS}


class Storm:
    def __init__(
        self, scene: Scene, workloads: Sequence[Workload], client: Client, seed: int
    ) -> None:
        self._scene, self._client, self._random = scene, client, Random(f"{seed}:faults")
        self.jobs = _merged(each.jobs for each in workloads)
        self.nightly_jobs = _merged(each.nightly_jobs for each in workloads)
        providers = _merged(each.providers for each in workloads)
        stand_ins = [getattr(scene.system.providers, name) for name in providers]
        charging = [each for each in stand_ins if isinstance(each, Charging)]
        self._workers = Workers(scene, Random(f"{seed}:workers"))
        self._freezer = Freezer(scene, Random(f"{seed}:freezes"), self._hand_over)
        self._queues = Queues(scene, Random(f"{seed}:queues"))
        self._providers = Providers(scene, Random(f"{seed}:providers"), stand_ins)
        self.courier = Courier(scene, Random(f"{seed}:callbacks"), charging)
        self._over = threading.Event()
        self._loops: list[Future[None]] = []

        consumers = [name for each in workloads for name in each.consumers]
        background = [*consumers, *self.jobs]
        kills = {Kind.REQUEST_KILLED, *map(self._workers.kind_of_kill, background)}
        freezes = sorted({Kind.REQUEST_FROZEN, *map(self._freezer.kind_of_freeze, background)})
        self._injectors: dict[Kind, Callable[[], None]] = {
            **{kind: partial(self._workers.mark, kind) for kind in sorted(kills)},
            **{kind: partial(self._freezer.mark, kind) for kind in freezes},
            Kind.WORKER_REPLACED: lambda: self._freezer.mark(
                self._random.choice(freezes), until_replaced=True
            ),
            Kind.POSTGRES_RESTARTED: partial(stores.restart_postgres, scene),
            Kind.POSTGRES_CRASHED: partial(stores.crash_postgres, scene),
            Kind.POSTGRES_FROZEN: partial(stores.freeze_postgres, scene, self._over),
            Kind.SQS_DOWN: partial(stores.cut_off_sqs, scene, self._over),
            Kind.REDIS_FLUSHED: partial(stores.flush_redis, scene),
            Kind.REDIS_STALLED: partial(stores.stall_redis, scene),
        }
        if stand_ins:
            self._injectors[Kind.PROVIDER_FAILED] = self._providers.fail
            self._injectors[Kind.PROVIDER_HUNG] = self._providers.hang
        self.kinds = {
            *self._injectors,
            *(Kind.LOCK_FROZEN, Kind.SEND_FAILED, Kind.RECEIVE_FAILED),
            *([Kind.JOB_OVERLAPPED] if self.jobs else []),
            *([Kind.MESSAGE_REPEATED] if consumers else []),
            *([Kind.MESSAGE_OVERTAKEN] if self._queues.can_reorder & {*consumers} else []),
            *([Kind.CALLBACK_REPEATED, Kind.CALLBACK_OVERTAKEN] if charging else []),
        }
        """Those that these workloads give an occasion for."""

    def missing(self) -> list[Kind]:
        return [kind for kind in Kind if kind in self.kinds and not self._scene.faults[kind]]

    @property
    def is_broken(self) -> bool:
        return any(loop.done() for loop in self._loops)

    @contextmanager
    def running(self, gap: int, slow_every: int, planned: int) -> Iterator[None]:
        """Injects a fault every `gap` operations, and after `planned` only the missing kinds."""
        self._scene.system.watch(self._watch)
        with shortened_timeouts(self._scene), ThreadPoolExecutor() as threads:
            self._loops = [
                threads.submit(self._inject_faults, gap, slow_every, planned),
                threads.submit(self._every, JOBS_EVERY_SECONDS, self._run_jobs),
                threads.submit(self._every, CALLBACKS_EVERY_SECONDS, self.courier.deliver),
            ]
            try:
                yield
            finally:
                self._over.set()
                self._scene.system.watch(unwatched)
        self._freezer.wait_for_thaw()
        self._queues.heal()
        self._providers.heal()
        for loop in self._loops:
            loop.result()

    def pass_a_night(self) -> None:
        self._scene.advance_clock(timedelta(days=1))
        self._twice_at_once(_merged([self.nightly_jobs, _EVERY_NIGHT]))

    @contextmanager
    def _watch(self, function: str, process: Popen[bytes]) -> Iterator[None]:
        with self._workers.watch(function, process), self._freezer.watch(function, process):
            yield

    def _hand_over(self, function: str, frozen_at: float) -> bool:
        """Does what Lambda, SQS or a host would about a worker that has gone silent."""
        kind = self._freezer.kind_of_freeze(function)
        if kind is Kind.REQUEST_FROZEN:
            return self._client.resend_open_calls(frozen_at, LONGEST_SECONDS - 1)
        if kind is Kind.JOB_FROZEN:
            return any(self._scene.try_job(function) for _ in range(_TRIES_TO_HAND_OVER))
        if claims_last := _CLAIMS_LAST.get(function):
            self._scene.advance_clock(claims_last)
        if function == SENDER:
            self._scene.try_job("outreach_dispatch")
        return any(self._queues.deliver_again(function) for _ in range(_TRIES_TO_HAND_OVER))

    def _operations(self) -> int:
        return self._client.counts["operations"]

    def _inject_faults(self, gap: int, slow_every: int, planned: int) -> None:
        """Paced by the work and not the time, or on a slow machine the stores would never be up."""
        # Most workers serve requests, so that fault comes three times in a round.
        kinds = [*self._injectors, Kind.REQUEST_KILLED, Kind.REQUEST_KILLED]
        for round_number in count():
            if self._over.wait(_POLL_SECONDS):
                return
            for kind in self._random.sample(kinds, len(kinds)):
                sits_out = kind in _SLOW and round_number % slow_every
                is_spare = self._operations() >= planned or sits_out
                if is_spare and not self._is_still_needed(kind):
                    continue
                due = self._operations() + gap
                while self._operations() < due:
                    if self._over.wait(_POLL_SECONDS):
                        return
                self._injectors[kind]()
            self._queues.reveal()

    def _is_still_needed(self, kind: Kind) -> bool:
        """A frozen lock is not injected on its own: any freeze may find one."""
        faults = self._scene.faults
        return not faults[kind] or (kind in _FREEZES and not faults[Kind.LOCK_FROZEN])

    def _every(self, seconds: float, act: Callable[[], object]) -> None:
        act()
        while not self._over.wait(seconds):
            act()

    def _run_jobs(self) -> None:
        self._twice_at_once(self.jobs)

    def _twice_at_once(self, jobs: Iterable[str]) -> None:
        with ThreadPoolExecutor(2) as threads:
            for job in jobs:
                list(threads.map(self._scene.try_job, [job, job]))


def _merged(lists: Iterable[Iterable[str]]) -> list[str]:
    return list(dict.fromkeys(name for names in lists for name in names))
