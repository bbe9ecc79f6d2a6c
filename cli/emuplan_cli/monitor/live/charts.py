"""The charts of a job's page."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from emuplan_cli.monitor.live.curves import Curve, Curves
from emuplan_cli.report.charts import Chart
from emuplan_cli.schedule.convergence import fractional, goal_name
from emuplan_cli.schedule.model import amount

_RELAXATION_LINES = {"value": ("other", "master's value"), "bound": ("bound", "Lagrangian bound")}


class Line(NamedTuple):
    style: str
    name: str
    latest: str
    path: str


class Panel(NamedTuple):
    chart: Chart
    lines: list[Line]
    note: str


def panels_of(curves: Curves) -> Iterator[Panel]:
    yield from _relaxations(curves)
    over_time, latest = curves.over_time, curves.latest
    end = max((curve[-1][0] for curve in over_time.values() if curve), default=0)

    def timed(title: str, lines: dict[str, tuple[str, str]], note: str = "") -> Panel:
        """`lines` has the name and the curve of each style."""
        found = {style: curve for style, (_, key) in lines.items() if (curve := over_time.get(key))}
        series = {style: [*curve, (end, curve[-1][1])] for style, curve in found.items()}
        chart = Chart.of(title, "seconds", series, least_x_step=0.1, x_includes=[0])
        drawn = [
            Line(s, lines[s][0], amount(points[-1][1]), chart.steps(points)) for s, points in series.items()
        ]
        return Panel(chart, drawn, note)

    def has_values(*keys: str) -> bool:
        return any(y for key in keys for _, y in over_time.get(key, ()))

    for goal in curves.goals:
        if has_values(best := f"best {goal.short}", bound := f"bound {goal.short}"):
            yield timed(goal.name, {"best": ("best plan", best), "bound": ("bound", bound)})
    if over_time.get("columns"):
        note = f"{latest.iteration:,} pricing rounds"
        yield timed("Columns", {"best": ("routes generated", "columns")}, note)
        yield timed("Branch nodes", {"best": ("solved", "nodes"), "other": ("open", "open nodes")})
    if has_values("dive") or latest.HasField("dive"):
        dive = latest.dive
        note = f"depth {dive.depth:,}: {dive.fixed_routes:,} routes, {dive.fixed_connections:,} connections"
        yield timed("Dives", {"other": ("train runs fixed, in %", "dive")}, note if dive.runs else "")


def _relaxations(curves: Curves) -> Iterator[Panel]:
    """The latest comes first."""
    current = curves.latest.relaxation
    by_age = sorted(curves.relaxations.items(), key=lambda item: item[1].key, reverse=True)
    for age, (goal, series) in enumerate(by_age):
        drawn = {key: curve for key, curve in series.curves.items() if curve}
        if not drawn:
            continue
        rounds = [x for curve in drawn.values() for x, _ in curve]
        frame = {"": [(rounds[0], y) for y in _range_of_interest(drawn.values())]}
        title = f"Column generation: {goal_name(goal, curves.scope)}"
        chart = Chart.of(title, "pricing round", frame, least_x_step=1, least_y_step=0.01, x_includes=rounds)
        # The closing stroke of no length shows a lone point as a dot.
        lines = [
            Line(*_RELAXATION_LINES[key], fractional(curve[-1][1]), chart.line(curve) + "h0")
            for key, curve in drawn.items()
        ]
        # Rounding hides the noise of the arithmetic, and adding 0 its sign.
        cost = round(current.least_reduced_cost, 6) + 0.0
        note = f"least reduced cost {cost:.3g}" if current.goal == goal else ""
        yield Panel(chart, lines, "earlier in the search, with other aims" if age else note)


def _range_of_interest(curves: Collection[Curve]) -> list[float]:
    """The first rounds can lie so far out that they would flatten the rest, so they may leave the chart."""
    everything = [y for curve in curves for _, y in curve]
    later = [y for curve in curves for _, y in curve[len(curve) // 5 :]]
    low, high = min(later), max(later)
    room = max(high - low, 0.05 * abs(high))
    return [max(min(everything), low - room), min(max(everything), high + room)]
