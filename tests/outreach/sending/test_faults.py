"""Whatever overlaps or fails, nobody is skipped silently and nobody gets it twice."""

import json
import os
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from handbill.kit import outbound, queue
from handbill.kit.db.work import Work
from handbill.kit.errors import Unavailable
from handbill.messaging.protocol import CONCURRENT_SENDS
from handbill.messaging.sending import recording, tickets
from handbill.outreach import dispatch
from handbill_tools.local.gateway import json_response
from handbill_tools.providers import faults
from tests.outreach.sending.office import once_each

SENDER = """
import json, sys, types, app
app.handler(json.loads(sys.argv[1]), types.SimpleNamespace(
    aws_request_id="1", get_remaining_time_in_millis=lambda: 240_000))
"""


def test_jobs_and_senders_side_by_side(office, monkeypatch):
    monkeypatch.setattr(dispatch, "USERS_AT_A_TIME", 10)
    office.launch(100)
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(office.invoke, ["outreach_dispatch"] * 4, [{}] * 4))
        results = list(threads.map(office.invoke, ["outreach_sender"] * 4, [office.ticket()] * 4))

    assert results == [{"batchItemFailures": []}] * 4
    assert office.received() == once_each(100)
    assert office.reached() == (100, 100)


def test_a_killed_sender_leaves_in_doubt_only_what_it_was_sending(office, system, clock):
    office.launch(3 * CONCURRENT_SENDS)
    office.dispatch()
    function = system.stack.functions["outreach_sender"]
    environ = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, function.layers))}
    command = [sys.executable, "-c", SENDER, json.dumps(office.ticket())]
    hangs = [faults.Hang() for _ in range(CONCURRENT_SENDS)]
    for fault in [lambda act: act()] * CONCURRENT_SENDS + hangs:
        office.mail.inject(fault)
    with ExitStack() as stops:
        for hang in hangs:
            stops.enter_context(hang)
        process = stops.enter_context(subprocess.Popen(command, cwd=function.folder, env=environ))
        stops.callback(process.kill)
        assert all(hang.reached.wait(60) for hang in hangs)
        peak = re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{process.pid}/status").read_text())

    office.run()
    assert office.statuses() == {"SENT": 2 * CONCURRENT_SENDS, "SENDING": CONCURRENT_SENDS}
    clock.advance(minutes=15)
    office.run()
    assert office.statuses() == {"SENT": 2 * CONCURRENT_SENDS, "UNKNOWN": CONCURRENT_SENDS}
    assert office.received() == once_each(3 * CONCURRENT_SENDS)
    assert int(peak[1]) < 256 * 1024


def test_the_next_run_queues_what_a_crash_left_unqueued(office, monkeypatch):
    def crash(*_):
        raise Unavailable("queue")

    office.launch(3)
    with monkeypatch.context() as patch:
        patch.setattr(queue, "send_all", crash)
        office.run()
    assert office.statuses() == {"WAITING": 3}
    office.run()
    assert office.received() == once_each(3)


def test_a_dispatch_out_of_time_goes_on_in_the_next_run(office, monkeypatch):
    office.launch(25)
    monkeypatch.setattr(dispatch, "USERS_AT_A_TIME", 10)
    written = "SELECT count(*) FROM outreach_deliveries"
    with monkeypatch.context() as patch:
        patch.setattr(Work, "seconds_left", lambda work: 0 if work.run(written)[0][0] else 100)
        office.dispatch()
    office.system.drain()
    assert office.received() == once_each(10)
    assert office.on_campaign("GET", "/progress")["isStillWriting"]

    office.run()
    assert office.received() == once_each(25)
    assert office.reached() == (25, 25)


def test_a_sender_out_of_time_hands_over(office, system):
    office.launch(3)
    office.dispatch()
    system.aws.purge()
    office.invoke("outreach_sender", office.ticket(), seconds=30)
    assert office.statuses() == {"WAITING": 3}
    system.drain()
    assert office.received() == once_each(3)


def test_a_large_audience_is_shared_between_tickets(office, monkeypatch):
    monkeypatch.setattr(tickets, "DELIVERIES_PER_TICKET", CONCURRENT_SENDS)
    office.launch(11 * CONCURRENT_SENDS + 1)
    office.run()
    assert office.received() == once_each(11 * CONCURRENT_SENDS + 1)


def test_a_429_is_retried_when_it_resets_and_a_500_never(office, clock):
    clock.set("2030-12-01T00:00:00Z")
    office.launch(5)
    office.mail.inject(faults.answer(office.mail.busy_for(600)))
    office.mail.inject(lambda act: act() and office.mail.broken)
    office.run()
    clock.advance(seconds=599)
    office.run()
    assert office.statuses() == {"SENT": 3, "WAITING": 1, "UNKNOWN": 1}

    clock.advance(seconds=1)
    office.run()
    assert office.statuses() == {"SENT": 4, "UNKNOWN": 1}
    assert office.received() == once_each(5)


def test_a_timeout_is_unknown_and_never_repeated(office, clock, monkeypatch):
    office.launch(1)
    monkeypatch.setattr(outbound, "READ_SECONDS", 0.05)
    with faults.Hang() as hang:
        office.mail.inject(hang)
        office.run()
        assert hang.reached.wait(30)
    clock.advance(days=1)
    office.run()
    assert office.statuses() == {"UNKNOWN": 1}
    assert office.received() == once_each(1)


def test_endless_refusals_end_as_a_failure_with_its_reason(office, clock, sql, monkeypatch):
    monkeypatch.setattr(recording, "MAX_ATTEMPTS", 3)
    office.launch(1)
    for _ in range(3):
        office.mail.inject(faults.answer(office.mail.busy))
        office.run()
        clock.advance(minutes=15)
    rows = sql("SELECT status, attempts, detail FROM outreach_deliveries")
    assert rows == [("FAILED", 3, "SendGrid: 429")]


def test_an_outage_stops_a_sender_though_its_waves_have_gaps(office, sql):
    office.launch(4 * CONCURRENT_SENDS)
    sql("UPDATE users SET email = NULL WHERE id ~ '[02468]$'")
    for _ in range(2 * CONCURRENT_SENDS):
        office.mail.inject(faults.answer(office.mail.broken))
    office.run()
    assert office.statuses() == {
        "UNKNOWN": CONCURRENT_SENDS,
        "SKIPPED": CONCURRENT_SENDS,
        "WAITING": 2 * CONCURRENT_SENDS,
    }


def test_a_garbled_answer_puts_only_its_own_message_in_doubt(office):
    office.launch(3)
    office.mail.inject(faults.answer(json_response({"errors": ["garbled"]}, 500)))
    office.run()
    assert office.statuses() == {"SENT": 2, "UNKNOWN": 1}


def test_sends_are_concurrent_on_connections_that_are_kept(office):
    together, connections = threading.Barrier(CONCURRENT_SENDS), set()

    def meet(act):
        connections.add(threading.current_thread())  # The stand-in has one for each.
        together.wait(30)
        return act()

    office.launch(4 * CONCURRENT_SENDS)
    for _ in range(4 * CONCURRENT_SENDS):
        office.mail.inject(meet)
    office.run()
    assert office.received() == once_each(4 * CONCURRENT_SENDS)
    assert len(connections) == CONCURRENT_SENDS
