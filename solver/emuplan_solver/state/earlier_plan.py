"""Reads a plan that was made earlier, perhaps for another version of the problem."""

from dataclasses import dataclass

import numpy as np

from emuplan.v1 import plan_pb2
from emuplan_solver.railway.problem import Problem
from emuplan_solver.state.routes import Routes
from emuplan_solver.support.arrays import NONE, Ints, ints

NamedRun = tuple[str, int]  # a train's id and a day of the period


@dataclass(frozen=True)
class EarlierPlan:
    connections: dict[NamedRun, NamedRun]  # all of them, also of trains that no longer run
    successor: Ints  # by run of this problem, or NONE
    routes: Routes  # those whose trains all still run


@dataclass
class _Step:
    run: NamedRun
    following: int
    depot: str = ""
    maintained: bool = False


def read_earlier_plan(problem: Problem, plan: plan_pb2.Plan) -> EarlierPlan:
    names, rules = problem.run_names(), problem.railway.rules
    run_of = {name: run for run, name in enumerate(names)}
    depot_of = {name: depot for depot, name in enumerate(problem.depots)}
    steps = _steps(plan, rules.period_days)
    # A faulty plan may name a run twice. One connection from it counts, and one to it.
    leading_to = {steps[step.following].run: step.run for step in steps}
    connections = {earlier: later for later, earlier in leading_to.items()}
    routes = Routes.from_steps(
        run=np.arange(len(steps)),
        depot=ints([depot_of.get(step.depot, NONE) for step in steps]),
        following=ints([step.following for step in steps]),
        maintained=np.array([step.maintained and rules.maintained for step in steps], np.bool_),
    )
    successor = ints([run_of.get(connections.get(name, ("", 0)), NONE) for name in names])
    return EarlierPlan(
        connections, successor, routes.renumbered(ints([run_of.get(s.run, NONE) for s in steps]))
    )


def _steps(plan: plan_pb2.Plan, period: int) -> list[_Step]:
    steps: list[_Step] = []
    for rotation in plan.rotations:
        rotation_begins = len(steps)
        for route in rotation.routes:
            route_begins = len(steps)
            for activity in route.activities:
                if activity.kind == plan_pb2.ACTIVITY_KIND_TRAIN:
                    steps.append(_Step((activity.train, activity.day % period), len(steps) + 1))
                elif activity.kind == plan_pb2.ACTIVITY_KIND_STABLING and len(steps) > route_begins:
                    steps[-1].depot = activity.depot
            if route.end_depot and len(steps) > route_begins:
                steps[-1].depot, steps[-1].maintained = route.end_depot, True
        if len(steps) > rotation_begins:
            steps[-1].following = rotation_begins
    return steps
