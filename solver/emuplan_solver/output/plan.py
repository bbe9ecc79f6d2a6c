"""The plan message: rotations, goals, what is proven, and the check that no plan leaves without."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from emuplan.v1 import plan_pb2, problem_pb2, solve_pb2
from emuplan_solver.checker import breaches_of
from emuplan_solver.flows.ideal_routes import IdealRoutes
from emuplan_solver.output.duties import dated_plan
from emuplan_solver.output.figures import figures_of, formations_of
from emuplan_solver.output.findings import explain, explain_dated
from emuplan_solver.output.rotations import RotationWriter
from emuplan_solver.output.shaping import shaped
from emuplan_solver.railway.goals import COVERAGE, LEVELS, OF_CALLS, Goal, GoalOrder
from emuplan_solver.railway.measures import KM, MINUTE, UNLIMITED
from emuplan_solver.railway.problem import Problem
from emuplan_solver.state.circulation import Circulation
from emuplan_solver.state.earlier_plan import EarlierPlan, NamedRun
from emuplan_solver.state.incumbent import Snapshot
from emuplan_solver.state.routes import Routes
from emuplan_solver.state.totals import Totals
from emuplan_solver.support.arrays import Ints

_Connection = tuple[NamedRun, NamedRun]


def goals_message(totals: Totals) -> plan_pb2.Goals:
    return plan_pb2.Goals(**_fields(totals.order, totals.goals, totals.units, totals.empty))


def bounds_message(totals: Totals) -> plan_pb2.Bounds:
    units = -(-int(totals.bounds[Goal.FLEET]) // totals.dearest_unit)
    distance = int(totals.bounds[Goal.DISTANCE])
    return plan_pb2.Bounds(**_fields(totals.order, totals.bounds, units, min(distance, totals.empty)))


def _fields(order: GoalOrder, values: Ints, units: int, empty: int) -> dict[str, Any]:
    fields: dict[str, Any] = {level.field: int(values[goal]) for goal, level in LEVELS.items()}
    fields["buffer_shortfall_minutes"] /= MINUTE
    for goal in {*OF_CALLS, Goal.CHANGES, Goal.BUFFER}.difference(order.goals):
        del fields[LEVELS[goal].field]
    return fields | {
        "units": units,
        "empty_km": empty / KM,
        "coupled_km": int(values[Goal.DISTANCE] - empty) / KM,
    }


def _stated_order(order: GoalOrder) -> list["plan_pb2.Goal.ValueType"]:
    """The changes are left out where they stand in their usual place."""
    usual = Goal.CHANGES in order.to_prove and Goal.CHANGES not in order.ranked
    return [
        LEVELS[goal].message
        for goal in order.goals
        if goal not in COVERAGE and (goal != Goal.CHANGES or not usual)
    ]


@dataclass(frozen=True)
class PlanWriter:
    message: problem_pb2.Problem
    problem: Problem
    runs_of_parts: list[Ints]
    ideal: IdealRoutes
    previous: EarlierPlan | None
    shape: "solve_pb2.RotationShape.ValueType"
    with_history: Callable[[plan_pb2.Plan], plan_pb2.Plan] | None = None  # which also explains and checks it

    def write(self, parts: Sequence[Snapshot]) -> plan_pb2.Plan:
        railway, names, totals = self.problem.railway, self.problem.trip_names(), Totals.of(parts)
        pieces = [
            part.plan.routes.renumbered(runs) for part, runs in zip(parts, self.runs_of_parts, strict=True)
        ]
        best = Circulation.of(railway, Routes.joined(pieces))
        assert best is not None
        best = best if railway.rules.dated else shaped(railway, best, self.shape)
        plan = (
            dated_plan(self.message, self.problem, best)
            if railway.rules.dated
            else self._cyclic(best, totals)
        )
        plan.MergeFrom(
            plan_pb2.Plan(
                status=_status(totals),
                ideal_units=self.ideal.units(),
                ideal_routes=[
                    plan_pb2.IdealRoute(runs=[_run_message(names[run]) for run in chain])
                    for chain in self.ideal.chains
                ],
                bounds=bounds_message(totals),
                goal_order=_stated_order(totals.order),
                changes=None
                if self.previous is None
                else _changes(self.previous, self.problem, best, totals),
            )
        )
        if self.with_history is not None:
            return self.with_history(plan)
        findings = (
            explain_dated(self.message, plan)
            if railway.rules.dated
            else explain(self.message, self.problem, plan)
        )
        plan.findings.extend(findings)
        for breach in breaches_of(self.message, plan, most=1):
            raise RuntimeError(f"The solver's own plan failed its check at {breach.place}: {breach.message}")
        return plan

    def _cyclic(self, best: Circulation, totals: Totals) -> plan_pb2.Plan:
        names, writer, limit = (
            self.problem.trip_names(),
            RotationWriter(self.problem, best),
            self.problem.railway.unit_limit,
        )
        uncovered, rotations = (
            [names[run] for run in np.flatnonzero(best.formed.units == 0)],
            writer.rotations(),
        )
        reached = _fields(totals.order, totals.goals, totals.units, totals.empty)
        reached.pop("dropped_connections", None)  # `changes` states them
        reached["uncovered_trains"] = [train for train, _ in uncovered]
        return plan_pb2.Plan(
            **reached,
            uncovered_runs=map(_run_message, uncovered),
            rotations=rotations,
            formations=formations_of(self.problem, best),
            figures=figures_of(self.problem, best, rotations, writer.units_by_depot),
            unit_limit=None if limit == UNLIMITED else limit,
        )


def _status(totals: Totals) -> "plan_pb2.PlanStatus.ValueType":
    if totals.goals[Goal.UNCOVERED]:
        return (
            plan_pb2.PLAN_STATUS_INFEASIBLE
            if totals.bounds[Goal.UNCOVERED]
            else plan_pb2.PLAN_STATUS_INCOMPLETE
        )
    return plan_pb2.PLAN_STATUS_FEASIBLE if any(totals.gaps().values()) else plan_pb2.PLAN_STATUS_OPTIMAL


def _run_message(run: NamedRun) -> plan_pb2.TrainRun:
    return plan_pb2.TrainRun(train=run[0], day=run[1])


def _changes(previous: EarlierPlan, problem: Problem, best: Circulation, totals: Totals) -> plan_pb2.Changes:
    before, trip, names = previous.connections, problem.railway.runs.trip, problem.trip_names()
    pairs = sorted(set(zip(trip[best.routes.run], trip[best.links["successor"]], strict=True)))
    now = [(names[earlier], names[later]) for earlier, later in pairs if max(earlier, later) < len(names)]

    def missing(these: list[_Connection], among: list[_Connection]) -> list[plan_pb2.RunConnection]:
        lost = sorted(set(these) - set(among), key={pair: k for k, pair in enumerate(these)}.__getitem__)
        return [plan_pb2.RunConnection(from_run=_run_message(a), to_run=_run_message(b)) for a, b in lost]

    # Blocks do not say what follows a day's work, so no choice for the night differs from them.
    by_night = (best.links["nights"] > 0) & (not problem.railway.rules.dated)
    nights = zip(trip[best.routes.run[by_night]], trip[best.links["successor"][by_night]], strict=True)
    unsaid = [pair for a, b in nights if previous.leaves_open(*(pair := (names[a], names[b])))]
    running = set(names)
    removed = missing(sorted(before, key=lambda pair: not running.issuperset(pair)), now)
    return plan_pb2.Changes(
        kept_connections=len(before) - len(removed),
        most_kept_connections=len(before) - len(removed) + int((totals.goals - totals.bounds)[Goal.CHANGES]),
        dropped_connections=int(totals.goals[Goal.CHANGES]),
        removed_connections=removed,
        added_connections=missing(now, before + unsaid),
        restarted_units=_restarted(previous, problem, set(pairs)),
    )


def _restarted(previous: EarlierPlan, problem: Problem, pairs: set[tuple[int, int]]) -> list[str]:
    """One for each connection that is dropped, where several units came and went on together."""
    trip, roster = problem.railway.runs.trip, problem.roster
    dropped = {(trip[unit], first): unit for unit, first in previous.first_runs.items()}
    return [
        roster.units[roster.entry[unit]] for pair, unit in dropped.items() if roster and pair not in pairs
    ]
