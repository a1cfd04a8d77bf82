"""What goes wrong with PostgreSQL, Redis and SQS. Each returns once the store is well again."""

import signal
import time
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import psutil

from handbill_tools.drills.faults.kinds import Kind
from handbill_tools.drills.faults.signals import frozen
from handbill_tools.drills.scene import Scene

STALL_SECONDS = 1
FREEZE_SECONDS = 2.5
"""Longer than a function waits for a connection, or a serving one for any answer."""
OUTAGE_SECONDS = 1.5


def restart_postgres(scene: Scene) -> None:
    with scene.disrupting("postgres"):
        scene.system.postgres.stop()
        scene.system.postgres.start()
    scene.happened(Kind.POSTGRES_RESTARTED)


def crash_postgres(scene: Scene) -> None:
    """Every process ends at once with no checkpoint, so the next start recovers from the log."""
    with scene.disrupting("postgres"):
        scene.system.postgres.stop(signal.SIGQUIT)
        scene.system.postgres.start()
    scene.happened(Kind.POSTGRES_CRASHED)


def freeze_postgres(scene: Scene, over: Event) -> None:
    """Connections stay open and silent, and what was sent on them is carried out afterwards.

    It counts if a statement that was sent at its start is answered only after its end.
    """
    server = psutil.Process(scene.system.postgres.process_id)
    with scene.system.postgres.connect() as probe, ThreadPoolExecutor(1) as beside:
        # The server is stopped first, so that it starts no backend after they have been listed.
        with scene.disrupting("postgres"), frozen([server]), frozen(server.children()):
            answer = beside.submit(probe.run, "SELECT 1")
            was_silent = not over.wait(FREEZE_SECONDS) and not answer.done()
        if answer.result() and was_silent:
            scene.happened(Kind.POSTGRES_FROZEN)


def cut_off_sqs(scene: Scene, over: Event) -> None:
    with scene.disrupting("sqs"), scene.system.aws.queue_outage() as outage:
        over.wait(OUTAGE_SECONDS)
    scene.happened(Kind.SEND_FAILED, outage.failed_sends)
    scene.happened(Kind.RECEIVE_FAILED, outage.failed_receives)
    if outage.failed_sends and outage.failed_receives:
        scene.happened(Kind.SQS_DOWN)


def flush_redis(scene: Scene) -> None:
    scene.flushes_begun += 1
    scene.system.valkey.empty()
    scene.flushes_ended += 1
    scene.happened(Kind.REDIS_FLUSHED)


def stall_redis(scene: Scene) -> None:
    with frozen([psutil.Process(scene.system.valkey.process_id)]):
        time.sleep(STALL_SECONDS)
    scene.happened(Kind.REDIS_STALLED)
