"""The geometry of small charts: bounds over time, column generation, seats, and a comparison's curves."""

from collections.abc import Iterator, Sequence
from math import ceil, floor, log10
from typing import NamedTuple

from emuplan.v1.plan_pb2 import Plan
from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.schedule.convergence import Curve, curves, drawable
from emuplan_cli.schedule.goals import PLAIN, Scope
from emuplan_cli.schedule.model import DAY, Schedule
from emuplan_cli.schedule.outcome import goal_order, scope_of

Point = tuple[float, float]
_LEFT, _RIGHT, _TOP, _BOTTOM = 58, 338, 16, 160  # the plot, in a picture of 360 by 200
_MOST_STEPS = 5
_CLOSE_UP = 2  # a second chart is worth its room if it magnifies by this much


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

    def label(self, tick: float) -> str:
        """With as many decimals as the step between ticks has."""
        return f"{tick:,.{max(-floor(log10(self.ticks[1] - self.ticks[0]) + 1e-9), 0)}f}"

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
        least_y_step: float = 1,
        x_includes: Sequence[float] = (),
    ) -> "Chart":
        xs, ys = zip(*(point for points in series.values() for point in points), strict=True)
        x = Axis.around([*xs, *x_includes], _LEFT, _RIGHT, least_step=least_x_step)
        return Chart(title, x_name, x, Axis.around(ys, _BOTTOM, _TOP, least_step=least_y_step), series)

    def steps(self, points: Sequence[Point]) -> str:
        """The SVG path of a value that holds until its next point."""
        (x, y), *rest = points
        return f"M{self.x.at(x)} {self.y.at(y)}" + "".join(f"H{self.x.at(x)}V{self.y.at(y)}" for x, y in rest)

    def line(self, points: Sequence[Point]) -> str:
        """The SVG path straight from point to point."""
        return "M" + "L".join(f"{self.x.at(x)} {self.y.at(y)}" for x, y in points)


class Convergence(NamedTuple):
    """A chart's axes, and in them the master's values and the bounds of each series."""

    chart: Chart
    series: list[tuple[list[Point], list[Point]]]
    caption: str

    @staticmethod
    def of(title: str, curve: Curve, caption: str) -> "Convergence":
        series: list[tuple[list[Point], list[Point]]] = [
            (
                [(one.number, one.value) for one in rounds],
                [(one.number, one.bound) for one in rounds if one.bound is not None],
            )
            for rounds in curve.series
        ]
        every = {"": [point for lines in series for line in lines for point in line]}
        chart = Chart.of(title, "pricing round", every, least_x_step=1, least_y_step=0.01)
        return Convergence(chart._replace(series={}), series, caption)


def convergence(plan: Plan, scope: Scope = PLAIN) -> Iterator[Convergence]:
    """A chart for each goal that column generation worked on, and a close-up where that shows more."""
    for curve in curves(plan.search.history, scope):
        title, later = curve.goal.capitalize(), curve.later_half
        yield Convergence.of(title, curve, f"{str(curve).capitalize()}.")
        (low, high), (near_low, near_high) = curve.extent, later.extent
        if len(later.rounds) > 2 and high - low > _CLOSE_UP * (near_high - near_low) > 0:
            yield Convergence.of(f"{title}, the later rounds", later, "")


def bounds_over_time(plan: Plan, problem: Problem | None = None) -> Iterator[Chart]:
    """A chart for each goal of which the search's history tells something."""
    history = [moment for moment in plan.search.history if drawable([moment.elapsed_seconds])]
    times = [plan.search.elapsed_seconds, *(moment.elapsed_seconds for moment in history)]
    end = max((time for time in times if drawable([time])), default=0)
    for goal in [*scope_of(plan, problem).coverage, *goal_order(plan, problem)]:
        series = {
            "best": [(m.elapsed_seconds, goal.of(m.best)) for m in history if m.HasField("best")],
            "bound": [(m.elapsed_seconds, goal.of(m.bounds)) for m in history],
        }
        # A bound of 0 says nothing, and would flatten the part of the chart that matters.
        series["bound"] = [(time, bound) for time, bound in series["bound"] if bound > 0]
        series = {style: [point for point in points if drawable(point)] for style, points in series.items()}
        series = {style: [*points, (end, points[-1][1])] for style, points in series.items() if points}
        if any(value for points in series.values() for _, value in points):
            yield Chart.of(goal.name, "seconds", series, least_x_step=0.1, x_includes=[0])


def seats_by_hour(schedule: Schedule, of_class: str) -> Chart:
    """Summed over the trains that leave in each hour, on all days of the period."""
    starts = {left.run: left.start for left in schedule.uncovered}
    starts |= {step.run: step.start for step in schedule.steps if step.train}
    sums = {style: [0] * 24 for style in ("seats", "demand", "missing")}
    for run, start in starts.items():
        if formation := schedule.formations.get(run):
            seats, demand = formation.seats[of_class], formation.demand.get(of_class, 0)
            for by_hour, count in zip(sums.values(), (seats, demand, max(demand - seats, 0)), strict=True):
                by_hour[(start + schedule.night) % DAY // 3600] += count
    series: dict[str, list[Point]] = {
        style: [*enumerate(by_hour), (24, by_hour[-1])] for style, by_hour in sums.items() if any(by_hour)
    }
    chart = Chart.of(f"Class {of_class}", "hour of departure", series or {"": [(0, 0)]}, least_x_step=1)
    return chart._replace(x=Axis([*range(0, 25, 4)], _LEFT, _RIGHT))
