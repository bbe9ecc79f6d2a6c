"""The geometry of small charts: the bounds over time, and the curves of a comparison."""

from collections.abc import Iterator, Sequence
from math import ceil, floor, isfinite, log10
from typing import NamedTuple

from emuplan.v1.plan_pb2 import Plan
from emuplan_cli.schedule.outcome import goal_order

Point = tuple[float, float]
_LEFT, _RIGHT, _TOP, _BOTTOM = 58, 338, 16, 160  # the plot, in a picture of 360 by 200
_MOST_STEPS = 5


class Axis(NamedTuple):
    ticks: list[float]
    first: float  # where the lowest tick is drawn
    last: float

    @staticmethod
    def around(values: Sequence[float], first: float, last: float, *, least_step: float) -> "Axis":
        """Round ticks that enclose the values."""
        low, high = min(values), max(values)
        rough = max((high - low) / _MOST_STEPS, least_step)
        power = 10.0 ** floor(log10(rough))
        step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough)
        lowest, highest = floor(low / step), ceil(high / step)
        if lowest == highest:
            lowest, highest = max(lowest - 1, 0), highest + 1
        return Axis([round(k * step, 6) for k in range(lowest, highest + 1)], first, last)

    def at(self, value: float) -> float:
        share = (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])
        return round(self.first + share * (self.last - self.first), 1)


class Chart(NamedTuple):
    title: str
    x_name: str
    x: Axis
    y: Axis
    series: dict[str, list[Point]]  # by the class that styles it

    @staticmethod
    def of(
        title: str,
        x_name: str,
        series: dict[str, list[Point]],
        *,
        least_x_step: float,
        x_includes: Sequence[float] = (),
    ) -> "Chart":
        xs, ys = zip(*(point for points in series.values() for point in points), strict=True)
        x = Axis.around([*xs, *x_includes], _LEFT, _RIGHT, least_step=least_x_step)
        return Chart(title, x_name, x, Axis.around(ys, _BOTTOM, _TOP, least_step=1), series)

    def steps(self, name: str) -> str:
        """The SVG path of a series whose value holds until its next point."""
        (x, y), *rest = self.series[name]
        return f"M{self.x.at(x)} {self.y.at(y)}" + "".join(f"H{self.x.at(x)}V{self.y.at(y)}" for x, y in rest)


def bounds_over_time(plan: Plan) -> Iterator[Chart]:
    """A chart for each goal of which the search's history tells something."""
    history = [moment for moment in plan.search.history if _drawable(moment.elapsed_seconds)]
    times = [plan.search.elapsed_seconds, *(moment.elapsed_seconds for moment in history)]
    end = max(filter(_drawable, times), default=0)
    for name, field in [("Uncovered trains", "uncovered_trains"), *goal_order(plan)]:
        series = {
            "best": [(m.elapsed_seconds, getattr(m.best, field)) for m in history if m.HasField("best")],
            "bound": [(m.elapsed_seconds, getattr(m.bounds, field)) for m in history],
        }
        # A bound of 0 says nothing, and would flatten the part of the chart that matters.
        series["bound"] = [(time, bound) for time, bound in series["bound"] if bound > 0]
        series = {
            style: [point for point in points if _drawable(point[1])] for style, points in series.items()
        }
        series = {style: [*points, (end, points[-1][1])] for style, points in series.items() if points}
        if any(value for points in series.values() for _, value in points):
            yield Chart.of(name, "seconds", series, least_x_step=0.1, x_includes=[0])


def _drawable(value: float) -> bool:
    """The checker does not read the history, so a hand's edit may have left anything there."""
    return isfinite(value) and 0 <= value < 2**40
