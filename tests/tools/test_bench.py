"""The benchmarks' output and checks. How fast anything is stays out of the tests."""

import json
import logging
import re
import subprocess
import sys
from collections import Counter
from contextlib import nullcontext

import pytest
from click.testing import CliRunner

from handbill_tools import cli
from handbill_tools.bench import banner_stock, cold_start, crowd, http_load, link, suite, visits
from handbill_tools.bench.harness import BenchmarkError, FunctionProcess
from handbill_tools.bench.suite import BENCHMARKS, table
from handbill_tools.local.gateway import Response
from handbill_tools.local.http_server import HttpServer
from handbill_tools.tour.banners import SERVE

# The cold start needs a build, so tests_built/ runs it. The load has tests of its own, below.
WARM = [name for name in BENCHMARKS if name not in ("cold_start", "http_load")]
# These replace the sizes of the same names, in every module of the benchmarks.
TINY = {
    "ROUNDS": 2,
    "CALLS_A_ROUND": 2,
    "PINGS_A_ROUND": 2,
    "CANDIDATES": 4,
    "ADS": 2,
    "LIVE_CAMPAIGNS": 8,
    "OFFERED": 6,
    "BATCH": 5,
    "USERS": 10,
    "CUSTOMERS": 2,
    "CODES": 5,
    "IMPORTED": 5,
    "RECIPIENTS": 10,
    "EVENTS": 10,
    "DUE_RUNS": 5,
    "WRONG": 3,
    "EVENTS_A_PAGE": 1,
    "RARE_ONE_IN": 5,
    "FEW": 10,
    "MANY": 20,
    "PLACEMENTS": 3,
    "SEGMENTS": 2,
    "PROCESSES": 2,
    "RUNNING": 11,
    "CONNECTIONS": 1,
    "WARM_UP_PAGES": 3,
    "MOST_PAGES": 120,
}
# The round trips that each request is meant to take.
TRIPS = {
    "banner_serve": 1,
    "decisions": 1,
    "serve_growth": 1,
    "ad_serve": 2,
    "auction": 1,
    "auction_growth": 1,
    "coupon_apply": 3,
    "coupon_apply_growth": 3,
    "hold_growth": 3,
    "pricing_growth": 2,
}
# For each benchmark: a pattern in its function's answers, a falsehood, and the check that fails.
FAULTS = {
    "banner_serve": (r"(publicId\W+)\w", r"\1x", "the banners"),
    "decisions": (r"(publicId\W+)\w", r"\1x", "the banners"),
    "serve_growth": (r"Offer 40 ", "Offer 37 ", "the banners"),
    "event_writer": (r"\[\]", '[{"itemIdentifier": "1"}]', "the refused messages"),
    "activity_writer": (r"\[\]", '[{"itemIdentifier": "1"}]', "the refused messages"),
    "report_growth": (r"(impressions\W+)\d", r"\g<1>99", "the days"),
    "feed_growth": (r"(user\W+id\W+)\d", r"\g<1>99", "the events"),
    "segment_fill": (r"(segments_filled\W+)1", r"\g<1>2", "the segments filled"),
    "segment_update_growth": (r"(segments\W+)1", r"\g<1>2", "the events followed"),
    "journey_step": (r"(runs_stepped\W+)\d", r"\g<1>9", "the runs stepped"),
    "journey_growth": (r"(runs_stepped\W+)\d", r"\g<1>9", "the runs stepped"),
    "lift_report": (r"(results_stored\W+)1", r"\g<1>2", "the results stored"),
    "export_memory": (r"(rows\W+)\d", r"\g<1>9", "the rows exported"),
    "ad_serve": (r"(impressionId\W+)\w{8}", r"\g<1>00000000", "the impressions stored"),
    "auction": (r"product-\d", "product-x", "the winners"),
    "auction_growth": (r"product-\d", "product-x", "the winners"),
    "ad_report_growth": (r"(totalImpressions\W+)\d", r"\g<1>99", "the days"),
    "coupon_apply": (r"(discount\W+)0", r"\g<1>1", "the discounts"),
    "coupon_apply_growth": (r"(discount\W+)0", r"\g<1>1", "the discounts"),
    "hold_growth": (r"(discount\W+)0", r"\g<1>1", "the discounts"),
    "hot_coupon": (r"(discount\W+)0", r"\g<1>1", "the discounts"),
    "hot_limited": (r"(discount\W+)0", r"\g<1>1", "the discounts"),
    "pricing_growth": (r"(amount\W+)500", r"\g<1>501", "the amounts"),
    "coupon_codes": ("available", "held", "the odd rows"),
    "catalog_import": (r"(created\W+)\d", r"\g<1>9", "the number created"),
    "audit": (r"(differences\W+)\d", r"\g<1>9", "the differences"),
    "dispatch": (r"(deliveries_queued\W+)\d", r"\g<1>9", "the number queued"),
    "dispatch_memory": (r"(deliveries_queued\W+)\d", r"\g<1>9", "the number queued"),
}


@pytest.fixture
def tiny(system, monkeypatch):
    """The suite at its smallest, on the tests' own stores."""
    monkeypatch.setattr(suite, "InlineSystem", lambda _: nullcontext(system))
    for name, module in list(sys.modules.items()):
        if name.startswith("handbill_tools.bench."):
            for size in TINY.keys() & vars(module).keys():
                monkeypatch.setattr(module, size, TINY[size])


def bench(*arguments):
    return CliRunner().invoke(cli.bench, arguments, catch_exceptions=False)


@pytest.mark.slow
@pytest.mark.parametrize("name", WARM)
def test_a_benchmark_passes_its_own_checks_and_gives_the_ratio_of_its_figures(tiny, name):
    [(named, figures)] = json.loads(bench(name, "--json").stdout).items()
    assert named == name
    compared = "peak_mb" if name.endswith("_memory") else "median_ms"
    ratio = figures[compared] / figures[f"baseline_{compared}"]
    assert figures["ratio"] == pytest.approx(ratio, rel=0.02, abs=0.01)
    assert figures["peak_mb"] < (figures["peak_bound_mb"] or 200)
    assert figures["trips"] == figures["trips_bound"] == TRIPS.get(name)
    if name in TRIPS:
        link_ratio = figures["link_median_ms"] / figures["link_round_trip_ms"]
        assert figures["link_ratio"] == pytest.approx(link_ratio, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [name for name in WARM if name != "render"]
)  # It calls no handler.
def test_a_benchmark_catches_a_wrong_answer(tiny, system, monkeypatch, name):
    pattern, falsehood, claim = FAULTS[name]

    def invoke(process, events):
        # In this process, which has the function loaded already.
        answers = [system.invoke(process.function.name, event) for event in events]
        return [1.0] * len(events), json.loads(re.sub(pattern, falsehood, json.dumps(answers)))

    monkeypatch.setattr(FunctionProcess, "invoke", invoke)
    with pytest.raises(BenchmarkError, match=f"Wrong answer, {claim}"):
        bench(name)


@pytest.mark.slow
def test_render_catches_links_that_are_not_tracked(tiny, system, monkeypatch):
    monkeypatch.setattr("handbill.messaging.links.click_url", lambda click: click.destination)
    monkeypatch.setattr(FunctionProcess, "run", lambda _, action, *arguments: action(*arguments))
    with system.activated(), pytest.raises(BenchmarkError, match="Wrong answer, the e-mails"):
        bench("render")


@pytest.mark.slow
def test_a_function_that_has_given_up_on_redis_gets_no_figures_through_the_link(tiny, system):
    banner_stock.stock(system)

    def serve(process):
        return process.invoke([visits.stranger(SERVE)])[0]

    with system.valkey.connect() as redis:
        # The PING still answers, but the function's scripts are refused.
        redis.execute_command("ACL SETUSER default -@scripting")
        try:
            with pytest.raises(BenchmarkError, match="Wrong answer, the warnings"):
                link.measure_through_link(system, "banner_serve", serve)
        finally:
            redis.execute_command("ACL SETUSER default +@all")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("loss", "claim"),
    [
        ("handbill.messaging.sending.tickets.issue", "the tickets"),
        ("handbill.outreach.targeting.in_audience", "the number queued"),
    ],
)
def test_dispatch_catches_a_job_that_does_not_queue_or_target(
    tiny, system, monkeypatch, loss, claim
):
    monkeypatch.setattr(loss, lambda *_: [])
    monkeypatch.setattr(
        FunctionProcess, "invoke", lambda *_: ([1.0], [system.run_job("outreach_dispatch")])
    )
    with pytest.raises(BenchmarkError, match=f"Wrong answer, {claim}"):
        bench("dispatch")


@pytest.mark.slow
def test_where_nothing_can_be_built_the_cold_start_says_so_and_the_rest_run(
    tiny, monkeypatch, tmp_path
):
    monkeypatch.setattr(cold_start, "find_application", lambda: tmp_path)
    done = bench("cold_start", "event_writer")
    _, cold, writer = done.stdout.splitlines()
    assert done.exit_code == 0
    assert re.fullmatch(r"cold_start +NOT RUN\. .*(`make build`|x86-64 Linux).*", cold)
    assert writer.endswith("against COPY of the same rows")


def test_progress_gives_each_benchmark_its_number_result_and_time(tiny, monkeypatch, caplog):
    for name, figures in (("dispatch", {"ratio": 4}), ("event_writer", {"ratio": 2})):
        stub = suite.Benchmark(lambda _, figures=figures: figures, "a guess", bound=3)
        monkeypatch.setitem(BENCHMARKS, name, stub)
    with caplog.at_level(logging.INFO, "handbill_tools"):
        assert list(json.loads(bench("dispatch", "event_writer", "--json").stdout)) == [
            "dispatch",
            "event_writer",
        ]
    assert [re.sub(r"\d+:\d\d", "m:ss", line) for line in caplog.messages] == [
        "[1/2] Running dispatch on scratch stores.",
        "  ratio 4, at most 3, MISSED, against a guess",
        "  took m:ss, m:ss in all",
        "[2/2] Running event_writer on scratch stores.",
        "  ratio 2, at most 3, met, against a guess",
        "  took m:ss, m:ss in all",
    ]


@pytest.mark.slow
def test_the_load_has_every_kind_of_request_and_says_that_the_runner_is_in_its_figures(tiny):
    results = json.loads(bench("http_load", "--json").stdout)
    load = results["http_load"]
    assert (load["ratio"], load["errors"], load["met"]) == (None, 0, True)
    serves = [load["kinds"].pop(kind) for kind in ("banner_serve", "ad_serve", "decisions")]
    assert sum(kind["samples"] for kind in serves) == TINY["MOST_PAGES"]
    assert load["kinds"].keys() == {"banner_impression", "banner_click", "ad_view", "ad_click"}
    assert re.search(r"requests a second, 0 errors.*local runner", table(results))


@pytest.mark.parametrize(
    ("in_doubt", "reported", "right"),
    [(0, 4, False), (0, 5, True), (0, 6, False), (1, 4, False), (1, 6, True), (1, 7, False)],
)
def test_the_load_fails_on_an_event_that_was_lost_or_counted_twice(in_doubt, reported, right):
    record = crowd.Record(accepted=Counter(ad_view=5), in_doubt=Counter(ad_view=in_doubt))
    wrong = pytest.raises(BenchmarkError, match="Wrong answer, the count of ad_view")
    with nullcontext() if right else wrong:
        assert http_load.check_counted(record, {"ad_view": reported}) is None


def test_a_refused_request_is_an_error_and_its_event_is_not_accepted():
    with HttpServer(0) as server, server.serving(lambda _: Response(429)):
        record, _ = crowd.browse(crowd.Site(server.url, "hero", "jobs"), 2, 60, 10)
    assert (record.errors.total(), record.accepted.total()) == (10, 0)
    assert suite.Load(lambda _: {"errors": 10}).run(None)["met"] is False


def test_loading_the_suite_does_not_aim_the_handlers_logs_at_the_figures():
    """The logger keeps the stream that it finds when it is made."""
    probe = (
        "import sys, handbill_tools.bench.suite, handbill.kit.logs as logs; "
        "sys.exit(logs.logger.cache_info().currsize)"
    )
    assert subprocess.run([sys.executable, "-c", probe]).returncode == 0


def test_an_unknown_name_is_one_line_that_lists_the_known_ones():
    command = [sys.executable, "-m", "handbill_tools", "bench", "banner_serve", "banner_swerve"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (1, "")
    [message] = done.stderr.splitlines()
    assert all(name in message for name in ["banner_swerve", *BENCHMARKS])


@pytest.mark.parametrize(
    ("name", "worse", "missed"),
    [
        ("banner_serve", {"link_ratio": 1.5, "ratio": 50}, False),
        ("banner_serve", {"link_ratio": 1.51}, True),
        ("banner_serve", {"trips": 1.1}, True),
        ("banner_serve", {"peak_mb": 100}, True),
        ("decisions", {"link_ratio": 1.75, "ratio": 50}, False),
        ("decisions", {"link_ratio": 1.76}, True),
        ("ad_serve", {"link_ratio": 3.5, "trips": 2, "ratio": 50}, False),
        ("ad_serve", {"link_ratio": 3.51}, True),
        ("coupon_apply", {"link_ratio": 10, "trips": 3, "ratio": 50}, False),
        ("coupon_apply", {"link_ratio": 10.01}, True),
        ("serve_growth", {"link_ratio": 2, "ratio": 2}, False),
        ("serve_growth", {"link_ratio": 2.01}, True),
        ("serve_growth", {"ratio": 2.01}, True),
    ],
)
def test_the_table_says_when_any_bound_is_missed(name, worse, missed):
    times = {"median_ms": 1, "baseline_median_ms": 1, "p99_ms": 1}
    good = {"ratio": 1, "trips": 1, "link_ratio": 1, "peak_mb": 99, **times}
    assert ("MISSED" in table({name: BENCHMARKS[name].judge(good | worse)})) is missed
