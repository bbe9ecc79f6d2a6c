"""Reads the connections of a plan that was made earlier, perhaps for another version of the problem."""

from dataclasses import dataclass

import numpy as np

from emuplan.v1 import plan_pb2
from emuplan_solver.arrays import NONE
from emuplan_solver.circulation import Links, new_links
from emuplan_solver.problem import Problem

NamedRun = tuple[str, int]  # a train's id and a day of the period


@dataclass(frozen=True)
class EarlierPlan:
    connections: dict[NamedRun, NamedRun]  # all of them, also of trains that no longer run
    links: Links  # those between runs of this problem, which need not keep its rules


def run_names(problem: Problem) -> list[NamedRun]:
    runs = problem.railway.runs
    return [
        (problem.trains[train], day)
        for train, day in zip(runs.train.tolist(), runs.day.tolist(), strict=True)
    ]


def read_earlier_plan(problem: Problem, plan: plan_pb2.Plan) -> EarlierPlan:
    run_of = {name: run for run, name in enumerate(run_names(problem))}
    depot_of = {name: depot for depot, name in enumerate(problem.depots)}
    connections: dict[NamedRun, NamedRun] = {}
    followed: set[NamedRun] = set()
    links = new_links(len(run_of))
    for rotation in plan.rotations:
        steps = _steps(rotation, problem.railway.rules.period_days)
        for (name, depot, maintained), (following, _, _) in zip(steps, steps[1:] + steps[:1], strict=True):
            if name in connections or following in followed:
                continue
            connections[name] = following
            followed.add(following)
            if name in run_of and following in run_of:
                links[["successor", "depot", "maintained"]][run_of[name]] = (
                    run_of[following],
                    depot_of.get(depot, NONE),
                    maintained,
                )
    return EarlierPlan(connections, np.ascontiguousarray(links))


def _steps(rotation: plan_pb2.Rotation, period: int) -> list[tuple[NamedRun, str, bool]]:
    """Each run in running order, with the depot that its unit goes to next and whether for maintenance."""
    steps: list[tuple[NamedRun, str, bool]] = []
    for route in rotation.routes:
        first = len(steps)
        for activity in route.activities:
            if activity.kind == plan_pb2.ACTIVITY_KIND_TRAIN:
                steps.append(((activity.train, activity.day % period), "", False))
            elif activity.kind == plan_pb2.ACTIVITY_KIND_STABLING and len(steps) > first:
                steps[-1] = steps[-1][0], activity.depot, False
        if len(steps) > first:
            steps[-1] = steps[-1][0], route.end_depot, True
    return steps
