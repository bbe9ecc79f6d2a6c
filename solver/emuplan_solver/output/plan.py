"""The plan message: rotations, goals, what is proven, and the check that no plan leaves without."""

from dataclasses import dataclass

import numpy as np

from emuplan.v1 import plan_pb2, problem_pb2
from emuplan_solver.arrays import NONE, Ints
from emuplan_solver.checker import check
from emuplan_solver.earlier_plan import EarlierPlan, NamedRun, run_names
from emuplan_solver.findings import explain
from emuplan_solver.goals import GOAL_MESSAGES, Goal, GoalOrder
from emuplan_solver.ideal import IdealRoutes
from emuplan_solver.measures import KM, UNLIMITED
from emuplan_solver.output.figures import figures_of
from emuplan_solver.output.rotations import RotationWriter
from emuplan_solver.problem import Problem
from emuplan_solver.standing import Snapshot


def goals_message(goals: Ints) -> plan_pb2.Goals:
    uncovered, units, tasks, _, empty = goals.tolist()
    return plan_pb2.Goals(
        uncovered_trains=uncovered, units=units, maintenance_tasks=tasks, empty_km=empty / KM
    )


def bounds_message(bounds: Ints) -> plan_pb2.Bounds:
    uncovered, units, tasks, _, empty = bounds.tolist()
    return plan_pb2.Bounds(
        uncovered_trains=uncovered, units=units, maintenance_tasks=tasks, empty_km=empty / KM
    )


@dataclass(frozen=True)
class PlanWriter:
    message: problem_pb2.Problem
    problem: Problem
    order: GoalOrder
    ideal: IdealRoutes
    previous: EarlierPlan | None

    def write(self, now: Snapshot) -> plan_pb2.Plan:
        links, goals, names = now.best.links, goals_message(now.best.goals), run_names(self.problem)
        writer = RotationWriter(self.problem, links)
        rotations = writer.rotations()
        uncovered = [names[run] for run in np.flatnonzero(links["successor"] == NONE)]
        unit_limit = self.problem.railway.unit_limit
        plan = plan_pb2.Plan(
            status=self._status(now),
            units=goals.units,
            maintenance_tasks=goals.maintenance_tasks,
            empty_km=goals.empty_km,
            uncovered_trains=[train for train, _ in uncovered],
            uncovered_runs=map(_run_message, uncovered),
            ideal_units=self.ideal.units,
            ideal_routes=[
                plan_pb2.IdealRoute(runs=[_run_message(names[run]) for run in chain])
                for chain in self.ideal.chains
            ],
            bounds=bounds_message(now.bounds),
            rotations=rotations,
            figures=figures_of(self.problem, links, rotations, writer.units_by_depot),
            goal_order=[GOAL_MESSAGES[goal] for goal in self.order.goals if goal in GOAL_MESSAGES],
            unit_limit=None if unit_limit == UNLIMITED else unit_limit,
            changes=None if self.previous is None else _changes(self.previous, now, names),
        )
        if uncovered:
            plan.findings.extend(explain(self.message, plan))
        if breaches := check(self.message, plan):
            first = breaches[0]
            raise RuntimeError(f"The solver's own plan failed its check at {first.place}: {first.message}")
        return plan

    def _status(self, now: Snapshot) -> "plan_pb2.PlanStatus.ValueType":
        if now.best.goals[Goal.UNCOVERED]:
            return (
                plan_pb2.PLAN_STATUS_INFEASIBLE
                if now.bounds[Goal.UNCOVERED]
                else plan_pb2.PLAN_STATUS_INCOMPLETE
            )
        stated = list(self.order.ranked)
        proven = (now.best.goals[stated] == now.bounds[stated]).all()
        return plan_pb2.PLAN_STATUS_OPTIMAL if proven else plan_pb2.PLAN_STATUS_FEASIBLE


def _run_message(run: NamedRun) -> plan_pb2.TrainRun:
    return plan_pb2.TrainRun(train=run[0], day=run[1])


def _changes(previous: EarlierPlan, state: Snapshot, names: list[NamedRun]) -> plan_pb2.Changes:
    before, links = previous.connections, state.best.links
    now = {
        names[run]: names[following]
        for run, following in enumerate(links["successor"].tolist())
        if following != NONE
    }

    def missing(
        these: dict[NamedRun, NamedRun], among: dict[NamedRun, NamedRun]
    ) -> list[plan_pb2.RunConnection]:
        pairs = [(run, following) for run, following in these.items() if among.get(run) != following]
        return [plan_pb2.RunConnection(from_run=_run_message(a), to_run=_run_message(b)) for a, b in pairs]

    removed = missing(before, now)
    gap = int(state.best.goals[Goal.CHANGES] - state.bounds[Goal.CHANGES])
    return plan_pb2.Changes(
        kept_connections=len(before) - len(removed),
        most_kept_connections=len(before) - len(removed) + gap,
        removed_connections=removed,
        added_connections=missing(now, before),
    )
