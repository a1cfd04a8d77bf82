"""Where a lift and its interval go in a drawing. Places are in percent of its width or height."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple, Protocol

_ROUND_SPANS = (1, 2, 5, 10, 20, 30, 50, 100, 200, 500, 1000)


class Interval(Protocol):
    @property
    def estimate(self) -> float: ...
    @property
    def low(self) -> float: ...
    @property
    def high(self) -> float: ...


class Scale(NamedTuple):
    """Lifts in percent, `span` each way from no change, but never below minus 100."""

    span: int

    @property
    def lowest(self) -> int:
        return -min(self.span, 100)

    def across(self, lift: float) -> float:
        """A lift that is off the scale is put at its edge."""
        return round(100 * max(0, min(1, (lift - self.lowest) / (self.span - self.lowest))), 2)

    def down(self, lift: float) -> float:
        return round(100 - self.across(lift), 2)


def scale_for(intervals: Iterable[Interval], room: float = 1) -> Scale:
    """The narrowest round scale that holds each interval `room` times over."""
    most = room * max(map(_reach, intervals), default=0)
    return Scale(next((span for span in _ROUND_SPANS if span >= most), _ROUND_SPANS[-1]))


class Course(NamedTuple):
    """A lift over time. `line` and `band` are the points of an SVG polyline and polygon."""

    scale: Scale
    line: str
    band: str
    is_cut_off: bool
    start: datetime
    end: datetime
    first_estimate: float


def course(readings: Sequence[tuple[datetime, Interval]]) -> Course | None:
    """Draw readings that are in order of time. One moment alone has no course.

    The first intervals are many times as wide as the last, and would flatten it. So the scale
    follows the last, and they may run off it.
    """
    if not readings or (length := readings[-1][0] - readings[0][0]).total_seconds() <= 0:
        return None
    scale = scale_for([readings[-1][1]], room=1.5)
    placed = [(round(100 * ((at - readings[0][0]) / length), 2), each) for at, each in readings]
    highs = [f"{x},{scale.down(each.high)}" for x, each in placed]
    lows = [f"{x},{scale.down(each.low)}" for x, each in reversed(placed)]
    return Course(
        scale,
        line=" ".join(f"{x},{scale.down(each.estimate)}" for x, each in placed),
        band=" ".join(highs + lows),
        is_cut_off=any(_reach(each) > scale.span for _, each in readings),
        start=readings[0][0],
        end=readings[-1][0],
        first_estimate=readings[0][1].estimate,
    )


def _reach(interval: Interval) -> float:
    """How far it goes from no change. Nothing is drawn below minus 100."""
    return max(min(-interval.low, 100), interval.high)
