"""What a search has reported so far, as curves of a bounded size."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from emuplan.v1.jobs_pb2 import JobEvent
from emuplan.v1.plan_pb2 import Goal, Milestone
from emuplan.v1.solve_pb2 import Progress
from emuplan_cli.report.charts import Point
from emuplan_cli.schedule import goals
from emuplan_cli.schedule.convergence import drawable
from emuplan_cli.schedule.goals import PLAIN, TASKS, Scope

# More points show finer steps than a chart has pixels for, and lengthen every message.
_POINTS = 250


class Curve(list[Point]):
    """Each value holds until the next point."""

    def add(self, x: float, y: float) -> None:
        if not drawable([x, y]):
            return
        if len(self) > 1 and self[-2][1] == self[-1][1] == y:
            self.pop()
        self.append((x, y))
        if len(self) > 2 * _POINTS:
            start, width = self[0][0], abs(x - self[0][0]) / _POINTS or 1
            self[1:] = {(point[0] - start) // width: point for point in self[1:]}.values()


class Series(NamedTuple):
    """One run of column generation, over the pricing rounds."""

    key: tuple[int, int]  # the attempt, and its series
    curves: dict[str, Curve]


class Curves:
    """A new attempt starts its clock and its rounds anew. Here it goes on from where the last one ended."""

    def __init__(self, scope: Scope = PLAIN, *, maintained: bool = True) -> None:
        self.scope, self._maintained = scope, maintained
        self.over_time: dict[str, Curve] = defaultdict(Curve)
        self.relaxations: dict[Goal.ValueType, Series] = {}
        """The latest series of each goal. Earlier ones had other aims, and do not fit on its scale."""
        self.latest = Progress()
        self.attempt = 1
        self._seconds_before, self._rounds_before = 0.0, 0

    @property
    def goals(self) -> list[goals.Goal]:
        every = (*self.scope.coverage, *self.scope.goals.values())
        return [goal for goal in every if self._maintained or goal != TASKS]

    def add_event(self, event: JobEvent) -> None:
        if event.HasField("started"):
            self.attempt = event.started.number
            self._seconds_before += self.latest.elapsed_seconds
            self._rounds_before += self.latest.iteration
            self.latest = Progress()
        elif event.HasField("progress"):
            self._add_progress(event.progress)

    def refined_by(self, history: Iterable[Milestone]) -> "Curves":
        """A plan's history has what happened between the events, up to the time of that plan."""
        refined = Curves(self.scope, maintained=self._maintained)
        refined.latest = self.latest
        for milestone in history:
            refined._add_goals(milestone)
            refined._add_relaxation(milestone)
        _continue(refined.over_time, self.over_time)
        for goal, series in self.relaxations.items():
            _continue(refined._series(goal, series.key).curves, series.curves)
        return refined

    def _add_progress(self, progress: Progress) -> None:
        self._add_goals(progress)
        # Progress repeats the last round's figures while other methods run.
        if progress.relaxation != self.latest.relaxation:
            self._add_relaxation(progress)
        dive = progress.dive
        counts = {
            "columns": progress.columns_total,
            "nodes": progress.nodes_explored,
            "open nodes": progress.nodes_open,
            "dive": 100 * dive.fixed_runs / dive.runs if dive.runs else 0,
        }
        for name, count in counts.items():
            self.over_time[name].add(self._seconds_before + progress.elapsed_seconds, count)
        self.latest = progress

    def _add_goals(self, moment: Progress | Milestone) -> None:
        seconds = self._seconds_before + moment.elapsed_seconds
        self.scope = self.scope.widened_by(moment.best)
        for goal in self.goals:
            if moment.HasField("best"):
                self.over_time[f"best {goal.short}"].add(seconds, goal.of(moment.best))
            # A bound of 0 says nothing, and would flatten the part of the chart that matters.
            if bound := goal.of(moment.bounds):
                self.over_time[f"bound {goal.short}"].add(seconds, bound)

    def _add_relaxation(self, moment: Progress | Milestone) -> None:
        if not moment.HasField("relaxation"):
            return
        relaxation, rounds = moment.relaxation, self._rounds_before + moment.iteration
        curves = self._series(relaxation.goal, (self.attempt, relaxation.series)).curves
        curves["value"].add(rounds, relaxation.value)
        if relaxation.HasField("bound"):
            curves["bound"].add(rounds, relaxation.bound)

    def _series(self, goal: Goal.ValueType, key: tuple[int, int]) -> Series:
        """One that is already outdated is not kept."""
        known = self.relaxations.get(goal)
        series = known if known and known.key == key else Series(key, defaultdict(Curve))
        if known is None or known.key < key:
            self.relaxations[goal] = series
        return series


def _continue(curves: dict[str, Curve], later: dict[str, Curve]) -> None:
    for name, points in later.items():
        curve = curves[name]
        curve += [point for point in points if not curve or point[0] > curve[-1][0]]
