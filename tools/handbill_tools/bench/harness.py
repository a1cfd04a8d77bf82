"""What a benchmark is written with: a function in a process of its own, and the comparison."""

import json
import statistics
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

from handbill_tools.bench import worker
from handbill_tools.local.child import LoggedChild
from handbill_tools.local.errors import RunnerError
from handbill_tools.local.events import Event
from handbill_tools.local.inline import InlineSystem
from handbill_tools.local.runtime import Function

PATIENCE_SECONDS = 300
WARM_UP_ROUNDS = 3

Outcome = TypeVar("Outcome")
Figures = dict[str, Any]
Round = Callable[[], list[float]]
"""Does something one or more times, and gives the seconds that each took."""


class BenchmarkError(RunnerError):
    """A figure cannot be had, or would mean nothing."""


class CannotRun(BenchmarkError):
    """This machine or installation lacks what one benchmark needs. The others go on."""


def check(claim: str, actual: object, expected: object) -> None:
    if actual != expected:
        raise BenchmarkError(f"Wrong answer, {claim}: expected {expected!r}, got {actual!r}")


@dataclass(frozen=True)
class FunctionProcess:
    """As on Lambda, it has loaded one function only, and its log lines are really written."""

    function: Function
    child: LoggedChild

    def run(self, action: Callable[..., Outcome], *arguments: object) -> Outcome:
        """Calls `action` in the function's process, which imports its module: keep that light."""
        outcome: Outcome = self.child.ask((action, arguments), PATIENCE_SECONDS)
        return outcome

    def invoke(self, events: Sequence[Event]) -> tuple[list[float], list[Any]]:
        return self.run(worker.invoke, self.function, events)

    def log_lines(self) -> list[dict[str, Any]]:
        return [json.loads(line) for line in self.child.log.read_text().splitlines()]


@contextmanager
def scratch_child(
    module: str, name: str, variables: Mapping[str, str], folder: Path | None = None
) -> Iterator[LoggedChild]:
    """A child whose log is thrown away with it. An error calls it by `name`."""
    with TemporaryDirectory(prefix="handbill-bench-") as scratch:
        log = Path(scratch, f"{name}.log")
        with LoggedChild(
            module, variables=variables, folder=folder or log.parent, log=log
        ) as child:
            yield child


@contextmanager
def function_process(system: InlineSystem, name: str, **settings: str) -> Iterator[FunctionProcess]:
    function = system.stack.functions[name]
    variables = system.environment(name) | settings
    with scratch_child(worker.__name__, name, variables, function.folder) as child:
        yield FunctionProcess(function, child)


def compare(
    process: FunctionProcess,
    work: Round,
    baseline: Round,
    *,
    rounds: int,
    warm_up: int = WARM_UP_ROUNDS,
) -> Figures:
    figures = take_turns(work, baseline, rounds=rounds, warm_up=warm_up)
    return figures | {"peak_mb": round(process.run(worker.peak_megabytes), 1)}


def take_turns(work: Round, baseline: Round, *, rounds: int, warm_up: int) -> Figures:
    """Time the work and its baseline alternately, so that other load slows both alike."""
    work_seconds, baseline_seconds = [], []
    for number in range(-warm_up, rounds):
        worked, based = work(), baseline()
        if number >= 0:
            work_seconds += worked
            baseline_seconds += based
    work_median = statistics.median(work_seconds)
    baseline_median = statistics.median(baseline_seconds)
    p99 = statistics.quantiles(work_seconds, n=100, method="inclusive")[-1]
    return {
        "ratio": round(work_median / baseline_median, 2),
        "median_ms": round(work_median * 1000, 4),
        "baseline_median_ms": round(baseline_median * 1000, 4),
        "p99_ms": round(p99 * 1000, 4),
        "peak_mb": None,
        "samples": len(work_seconds),
    }


def compare_peaks(work: tuple[float, float], baseline: tuple[float, float]) -> Figures:
    """Compare two runs' peak memory. Each run is given as its seconds and peak megabytes."""
    (seconds, peak), (few_seconds, few_peak) = work, baseline
    return {
        "ratio": round(peak / few_peak, 2),
        "median_ms": round(seconds * 1000, 4),
        "baseline_median_ms": round(few_seconds * 1000, 4),
        "p99_ms": None,
        "peak_mb": round(peak, 1),
        "baseline_peak_mb": round(few_peak, 1),
        "samples": 1,
    }
