"""The benchmarks. Adding one takes a module with a `measure` function and a line below."""

import io
import logging
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from handbill_tools.bench import (
    activity_writer,
    ad_report_growth,
    ad_serve,
    auction,
    audit,
    banner_serve,
    catalog_import,
    cold_start,
    coupon_apply,
    coupon_apply_growth,
    coupon_codes,
    decisions,
    dispatch,
    dispatch_memory,
    event_writer,
    export_memory,
    feed_growth,
    hold_growth,
    hot_coupon,
    hot_limited,
    http_load,
    journey_growth,
    journey_step,
    lift_report,
    pricing_growth,
    render,
    report_growth,
    segment_fill,
    segment_update_growth,
    serve_growth,
)
from handbill_tools.bench.harness import BenchmarkError, CannotRun, Figures
from handbill_tools.local.inline import InlineSystem

log = logging.getLogger(__name__)


# Every result has these keys, with None where a benchmark has no such figure or bound.
NO_FIGURES: Figures = dict.fromkeys(
    (
        *("ratio", "bound", "baseline", "baseline_median_ms", "peak_mb", "peak_bound_mb"),
        *("trips", "trips_bound", "link_ratio", "link_bound"),
    )
)


@dataclass(frozen=True)
class Benchmark:
    measure: Callable[[InlineSystem], Figures]
    baseline: str
    """What `ratio` compares the work with."""
    bound: float | None = None
    """The most that `ratio` may be."""
    trips_bound: int | None = None
    link_bound: float | None = None
    peak_bound_mb: float | None = None

    def run(self, data: Path) -> Figures:
        with InlineSystem(data) as system:
            return self.judge(self.measure(system))

    def judge(self, figures: Figures) -> Figures:
        at_most = {"ratio": self.bound, "trips": self.trips_bound, "link_ratio": self.link_bound}
        fast = all(figures[key] <= most for key, most in at_most.items() if most is not None)
        small = self.peak_bound_mb is None or figures["peak_mb"] < self.peak_bound_mb
        verdict = {
            "baseline": self.baseline,
            "bound": self.bound,
            "trips_bound": self.trips_bound,
            "link_bound": self.link_bound,
            "peak_bound_mb": self.peak_bound_mb,
            "met": fast and small,
        }
        return NO_FIGURES | figures | verdict


@dataclass(frozen=True)
class Load:
    """It starts a system of its own and has no baseline. It is met if no request failed."""

    measure: Callable[[Path], Figures]

    def run(self, data: Path) -> Figures:
        figures = self.measure(data)
        return NO_FIGURES | figures | {"met": not figures["errors"]}


BENCHMARKS: dict[str, Benchmark | Load] = {
    "banner_serve": Benchmark(
        banner_serve.measure, "a Redis PING", trips_bound=1, link_bound=1.5, peak_bound_mb=100
    ),
    "decisions": Benchmark(
        decisions.measure, "one banner_serve", trips_bound=1, link_bound=1.75, peak_bound_mb=100
    ),
    "serve_growth": Benchmark(
        serve_growth.measure,
        "one placement of a tenth the size",
        bound=2,
        trips_bound=1,
        link_bound=2,
        peak_bound_mb=100,
    ),
    "event_writer": Benchmark(event_writer.measure, "COPY of the same rows", bound=3),
    "activity_writer": Benchmark(
        activity_writer.measure, "COPY of the same rows", bound=3, peak_bound_mb=256
    ),
    "report_growth": Benchmark(report_growth.measure, "a tenth of the events", bound=2),
    "feed_growth": Benchmark(feed_growth.measure, "a tenth of the events", bound=1.2),
    "ad_serve": Benchmark(
        ad_serve.measure, "an insert and a PING", trips_bound=2, link_bound=3.5, peak_bound_mb=100
    ),
    "auction": Benchmark(
        auction.measure, "a Redis PING", trips_bound=1, link_bound=2.5, peak_bound_mb=100
    ),
    "auction_growth": Benchmark(
        auction.measure_growth,
        "a tenth of the campaigns",
        bound=1.3,
        trips_bound=1,
        peak_bound_mb=100,
    ),
    "ad_report_growth": Benchmark(ad_report_growth.measure, "a tenth of the impressions", bound=2),
    "coupon_apply": Benchmark(
        coupon_apply.measure, "an update", trips_bound=3, link_bound=10, peak_bound_mb=200
    ),
    "coupon_apply_growth": Benchmark(
        coupon_apply_growth.measure, "a tenth of the uses", bound=1.2, trips_bound=3
    ),
    "hold_growth": Benchmark(
        hold_growth.measure, "a hundredth of the holds", bound=1.3, trips_bound=3
    ),
    "hot_coupon": Benchmark(hot_coupon.measure, "a code for each process", bound=1.15),
    "hot_limited": Benchmark(hot_limited.measure, "one round trip", bound=3),
    "coupon_codes": Benchmark(coupon_codes.measure, "COPY of as many codes", peak_bound_mb=200),
    "pricing_growth": Benchmark(
        pricing_growth.measure, "only the 5 that match", bound=1.5, trips_bound=2
    ),
    "catalog_import": Benchmark(catalog_import.measure, "COPY of the same rows", bound=5),
    "dispatch": Benchmark(dispatch.measure, "a bare insert", bound=3, peak_bound_mb=256),
    "dispatch_memory": Benchmark(
        dispatch_memory.measure, "the peak for a tenth as many", bound=1.2, peak_bound_mb=256
    ),
    "render": Benchmark(render.measure, "as many in plain text", bound=3, peak_bound_mb=256),
    "segment_fill": Benchmark(
        segment_fill.measure, "one INSERT … SELECT", bound=2, peak_bound_mb=256
    ),
    "segment_update_growth": Benchmark(
        segment_update_growth.measure, "a tenth of the users", bound=1.2, peak_bound_mb=256
    ),
    "journey_step": Benchmark(
        journey_step.measure, "an INSERT … SELECT and an UPDATE", bound=4, peak_bound_mb=256
    ),
    "journey_growth": Benchmark(
        journey_growth.measure, "a tenth of the waiting runs", bound=1.2, peak_bound_mb=256
    ),
    "lift_report": Benchmark(lift_report.measure, "one SELECT", bound=2, peak_bound_mb=256),
    "export_memory": Benchmark(
        export_memory.measure, "the peak for a tenth as many", bound=1.2, peak_bound_mb=256
    ),
    "audit": Benchmark(audit.measure, "counting the events", peak_bound_mb=256),
    "cold_start": Benchmark(cold_start.measure, "a bare function's start", bound=1.25),
    "http_load": Load(http_load.measure),
}

# Each figure's key, and its heading in the table.
COLUMNS = {
    "ratio": "ratio",
    "bound": "at most",
    "median_ms": "median ms",
    "baseline_median_ms": "baseline ms",
    "p99_ms": "p99 ms",
    "peak_mb": "peak MB",
    "trips": "trips",
    "trips_bound": "at most",
    "link_ratio": "link ratio",
    "link_bound": "at most",
}


def run(names: Sequence[str]) -> dict[str, Figures]:
    """Runs those named, or all. Each has new stores, so that none inherits another's rows."""
    if unknown := [name for name in names if name not in BENCHMARKS]:
        raise BenchmarkError(
            f"There is no benchmark {unknown[0]}. Choose from: {', '.join(BENCHMARKS)}."
        )
    chosen = list(dict.fromkeys(names or BENCHMARKS))
    results, began = {}, time.monotonic()
    for number, name in enumerate(chosen, start=1):
        log.info("[%d/%d] Running %s on scratch stores.", number, len(chosen), name)
        start = time.monotonic()
        results[name] = _run_one(name)
        end = time.monotonic()
        log.info("  %s", _in_brief(results[name]))
        log.info("  took %s, %s in all", _minutes(end - start), _minutes(end - began))
    return results


def _run_one(name: str) -> Figures:
    # Setting up calls handlers in this process, and they log to standard output.
    with redirect_stdout(io.StringIO()), TemporaryDirectory(prefix="handbill-bench-") as data:
        try:
            return BENCHMARKS[name].run(Path(data))
        except CannotRun as reason:
            return {"ratio": None, "met": None, "not_run": str(reason)}


def _minutes(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(round(seconds), 60))


def _in_brief(figures: Figures) -> str:
    known = [f"{heading} {figures[key]}" for key, heading in COLUMNS.items() if figures.get(key)]
    return ", ".join([*known, _verdict(figures)])


def _verdict(figures: Figures) -> str:
    if "not_run" in figures:
        return f"NOT RUN. {figures['not_run']}"
    verdict = "met" if figures["met"] else "MISSED"
    if figures["baseline"]:
        verdict += f", against {figures['baseline']}"
    return f"{verdict}. {figures['note']}" if "note" in figures else verdict


def table(results: Mapping[str, Figures]) -> str:
    lines = [f"{'':20}{''.join(f'{heading:>12}' for heading in COLUMNS.values())}"]
    for name, figures in results.items():
        if "not_run" in figures:
            lines.append(f"{name:20}{_verdict(figures)}")
            continue
        cells = "".join(f"{figures[key] or '-':>12}" for key in COLUMNS)
        lines.append(f"{name:20}{cells}  {_verdict(figures)}")
    return "\n".join(lines)
