"""Reads a plan that was made earlier, perhaps for another version of the problem.

A rotation that states 0 units does not close. It gives only an order of trains, as an operator's block does.
"""

from dataclasses import dataclass

import numpy as np

from emuplan.v1 import plan_pb2
from emuplan_solver.railway.problem import PAIR, Problem
from emuplan_solver.state.routes import Routes
from emuplan_solver.support.arrays import NONE, Ints, ints

NamedRun = tuple[str, int]  # a train's id and a day of the period


@dataclass(frozen=True)
class EarlierPlan:
    connections: list[tuple[NamedRun, NamedRun]]  # all of them, also of trains that no longer run
    trip_pairs: Ints  # those between trips of this problem
    routes: Routes  # those that close, and whose trains all still run
    open_starts: set[NamedRun]  # the first runs of rotations that do not close
    open_ends: set[NamedRun]  # and their last

    def leaves_open(self, earlier: NamedRun, later: NamedRun) -> bool:
        return earlier in self.open_ends and later in self.open_starts


@dataclass
class _Step:
    run: NamedRun
    fleet: tuple[str, str]
    following: int  # NONE after the last of a rotation that does not close
    closes: bool
    depot: str = ""
    maintained: bool = False


def read_earlier_plan(problem: Problem, plan: plan_pb2.Plan) -> EarlierPlan:
    names, runs, rules = problem.trip_names(), problem.railway.runs, problem.railway.rules
    trip_of = {name: trip for trip, name in enumerate(names)}
    run_of = {(names[runs.trip[run]], problem.fleets[fleet]): run for run, fleet in enumerate(runs.fleet)}
    depot_of = {name: depot for depot, name in enumerate(problem.depots)}
    steps = _steps(plan, rules.period_days)
    followed = (step for step in steps if step.following != NONE)
    connections = list(dict.fromkeys((step.run, steps[step.following].run) for step in followed))
    routes = Routes.from_steps(
        run=np.arange(len(steps)),
        depot=ints([depot_of.get(step.depot, NONE) for step in steps]),
        following=ints([step.following if step.closes else NONE for step in steps]),
        maintained=np.array(
            [step.maintained and step.closes and rules.maintained for step in steps], np.bool_
        ),
    )
    pairs = [
        trip_of[one] * PAIR + trip_of[other] for one, other in connections if {one, other} <= trip_of.keys()
    ]
    run = ints([run_of.get((step.run, step.fleet), NONE) for step in steps])
    led_to = {step.following for step in steps}
    starts = {step.run for k, step in enumerate(steps) if k not in led_to}
    ends = {step.run for step in steps if step.following == NONE}
    return EarlierPlan(connections, np.sort(ints(pairs)), routes.renumbered(run), starts, ends)


def _steps(plan: plan_pb2.Plan, period: int) -> list[_Step]:
    steps: list[_Step] = []
    for rotation in plan.rotations:
        rotation_begins, fleet = len(steps), (rotation.emu_type, rotation.company)
        closes = not (rotation.HasField("units") and rotation.units == 0)
        for route in rotation.routes:
            route_begins = len(steps)
            for activity in route.activities:
                if activity.kind == plan_pb2.ACTIVITY_KIND_TRAIN:
                    steps.append(
                        _Step((activity.train, activity.day % period), fleet, len(steps) + 1, closes)
                    )
                elif activity.kind == plan_pb2.ACTIVITY_KIND_STABLING and len(steps) > route_begins:
                    steps[-1].depot = activity.depot
            if route.end_depot and len(steps) > route_begins:
                steps[-1].depot, steps[-1].maintained = route.end_depot, True
        if len(steps) > rotation_begins:
            steps[-1].following = rotation_begins if closes else NONE
    return steps
