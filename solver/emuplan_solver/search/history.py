"""Turns the search's moments into progress messages, and keeps the milestones among them."""

from emuplan.v1 import plan_pb2, solve_pb2
from emuplan_solver.output.plan import bounds_message, goals_message
from emuplan_solver.railway.goals import LEVELS, ROW_UNIT
from emuplan_solver.state.activity import Moment
from emuplan_solver.state.totals import Totals

_MOST_MILESTONES = 400
_MOST_COUNT = 2**31 - 1  # that a message holds


class History:
    def __init__(self, first: Moment, began: float) -> None:
        self.moment, self.totals, self._began = first, Totals.of(first.parts), began
        self._milestones: list[plan_pb2.Milestone] = []
        self._relaxation: plan_pb2.Relaxation | None = None
        self._series: object = None
        self._series_count = 0
        self._add_milestone(None)

    def advance(self, moment: Moment) -> None:
        before, self.moment, totals = self.moment, moment, self.totals
        if moment.parts is not before.parts:
            self.totals = Totals.of(moment.parts)
        if moment.convergence is not before.convergence and moment.convergence is not None:
            self._measure_relaxation()
            self._add_milestone(self._relaxation)
        elif totals is not self.totals and _standing(totals) != _standing(self.totals):
            self._add_milestone(None)

    def progress(self) -> solve_pb2.Progress:
        """Without its time, and without what it adds to the message before it."""
        moment, totals = self.moment, self.totals
        progress = solve_pb2.Progress(
            stage=moment.stage,
            iteration=moment.rounds,
            bounds=bounds_message(totals),
            columns_total=min(moment.columns, _MOST_COUNT),
            nodes_explored=moment.nodes_explored,
            nodes_open=moment.nodes_open,
            relaxation=self._relaxation,
            dive=moment.dive,
        )
        if totals.found:
            progress.best.CopyFrom(goals_message(totals))
            gaps = [(gap, LEVELS[goal].message) for goal, gap in totals.gaps().items() if gap > 0]
            progress.gap, progress.gap_goal = gaps[0] if gaps else (0.0, plan_pb2.GOAL_UNSPECIFIED)
        return progress

    def summary(self, now: float) -> plan_pb2.SearchSummary:
        return plan_pb2.SearchSummary(
            elapsed_seconds=now - self._began,
            columns_total=min(self.moment.columns, _MOST_COUNT),
            nodes_explored=self.moment.nodes_explored,
            history=self._milestones,
        )

    def _measure_relaxation(self) -> None:
        """One part's, with the other parts' best plans added to its value and their bounds to its bound."""
        assert self.moment.convergence is not None
        series, goal, value, bound, least_reduced_cost = self.moment.convergence
        self._series_count, self._series = self._series_count + (series != self._series), series
        part = self.moment.parts[self.moment.part]
        value += (self.totals.goals - part.plan.goals)[goal] / ROW_UNIT[goal]
        others = max(self.totals.bounds[goal] - part.bounds[goal], 0) / ROW_UNIT[goal]
        self._relaxation = plan_pb2.Relaxation(
            goal=LEVELS[goal].message,
            value=value,
            bound=None if bound is None else others + bound,
            least_reduced_cost=least_reduced_cost,
            series=self._series_count,
        )

    def _add_milestone(self, relaxation: plan_pb2.Relaxation | None) -> None:
        totals, history = self.totals, self._milestones
        history.append(
            plan_pb2.Milestone(
                elapsed_seconds=self.moment.time - self._began,
                bounds=bounds_message(totals),
                best=goals_message(totals) if totals.found else None,
                relaxation=relaxation,
                iteration=self.moment.rounds,
            )
        )
        if len(history) > _MOST_MILESTONES:
            # Of those that moved no count, the later half is thinned: the first curves say most.
            minor = [k for k in range(1, len(history) - 1) if _counts(history[k]) == _counts(history[k - 1])]
            for k in reversed(minor[len(minor) // 2 :: 2] or range(1, len(history) - 1, 2)):
                del history[k]


def _standing(totals: Totals) -> tuple[object, ...]:
    return totals.found, *totals.goals, *totals.bounds


def _counts(milestone: plan_pb2.Milestone) -> list[int]:
    both: tuple[plan_pb2.Goals | plan_pb2.Bounds, ...] = milestone.best, milestone.bounds
    return [value for goals in both for _, value in goals.ListFields() if isinstance(value, int)]
