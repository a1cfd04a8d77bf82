import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil
import pytest

from handbill_tools.drills.client import Caller, Client
from handbill_tools.drills.faults.signals import frozen
from handbill_tools.drills.record import Record
from handbill_tools.local.server import wait_until
from handbill_tools.providers.outbox import Outbox

FREEZE_AND_WAIT = """
import sys, time, psutil
from handbill_tools.drills.faults.signals import frozen
with frozen([psutil.Process(int(sys.argv[1]))]):
    time.sleep(60)
"""


@pytest.fixture
def sleeper():
    with subprocess.Popen(["sleep", "60"]) as process:
        yield psutil.Process(process.pid)
        process.kill()


def is_stopped(process):
    return process.status() == psutil.STATUS_STOPPED


def test_a_frozen_process_is_thawed_on_ctrl_c(sleeper):
    def interrupted():
        with frozen([sleeper]):
            assert wait_until(lambda: is_stopped(sleeper))
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()

    assert not is_stopped(sleeper)


def test_a_frozen_process_is_thawed_if_the_drill_is_killed(sleeper):
    with subprocess.Popen([sys.executable, "-c", FREEZE_AND_WAIT, str(sleeper.pid)]) as drill:
        was_frozen = wait_until(lambda: is_stopped(sleeper))
        drill.kill()

    assert was_frozen
    assert wait_until(lambda: not is_stopped(sleeper))


@pytest.mark.parametrize("repeatable", [True, False])
def test_a_call_is_overtaken_only_if_repeatable_and_ends_only_after_the_thaw(repeatable):
    arrived, thawed, keys = threading.Event(), threading.Event(), []

    def answer(request):
        keys.append(request.headers["idempotency-key"])
        if not arrived.is_set():
            arrived.set()
            thawed.wait()
        return httpx.Response(200)

    http = httpx.Client(base_url="http://localhost", transport=httpx.MockTransport(answer))
    client = Client(http, Record())
    caller = Caller(client, seed=1, name="one")
    caller.chance = lambda _: False
    with ThreadPoolExecutor(1) as beside:
        call = beside.submit(
            caller.call, "POST", "/", headers={}, keyed=True, repeatable=repeatable
        )
        arrived.wait()
        was_overtaken = client.resend_open_calls(time.monotonic(), seconds=60)
        had_ended = call.done()
        thawed.set()

    assert (was_overtaken, had_ended) == (repeatable, False)
    assert keys == ["one:1"] * (1 + repeatable)
    assert call.result().acknowledged


def test_the_outbox_is_read_on_from_where_it_was_left(tmp_path):
    outbox = Outbox(tmp_path)
    assert outbox.read_from(0) == ([], 0)
    outbox.add("SMS", "first")
    _, offset = outbox.read_from(0)
    outbox.add("SMS", "second\t")

    messages, offset = outbox.read_from(offset)

    assert [each["to"] for each in messages] == ["second\t"]
    assert outbox.read_from(offset) == ([], offset)
