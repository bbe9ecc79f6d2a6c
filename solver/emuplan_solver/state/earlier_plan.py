"""Reads a plan that was made earlier, perhaps for another version of the problem.

A rotation that states 0 units does not close. It gives only an order of trains, as an operator's block does.
"""

from dataclasses import dataclass, field

import numpy as np

from emuplan.v1 import plan_pb2
from emuplan_solver.railway.measures import DAY
from emuplan_solver.railway.periods import rotations_in
from emuplan_solver.railway.problem import PAIR, Problem
from emuplan_solver.railway.timing import nights_between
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
    first_runs: dict[int, int] = field(
        default_factory=dict
    )  # by a real unit's run: the trip that it began with

    def leaves_open(self, earlier: NamedRun, later: NamedRun) -> bool:
        return earlier in self.open_ends and later in self.open_starts


@dataclass
class _Step:
    run: NamedRun
    day: int  # of its rotation
    fleet: tuple[str, str]
    following: int  # NONE after the last of a rotation that does not close
    closes: bool
    depot: str = ""
    maintained: bool = False
    days_round: int = 0  # after the last of a rotation: the days until its first comes round again


def read_earlier_plan(problem: Problem, plan: plan_pb2.Plan) -> EarlierPlan:
    names, runs, rules = problem.trip_names(), problem.railway.runs, problem.railway.rules
    trip_of = {name: trip for trip, name in enumerate(names)}
    run_of = {(names[runs.trip[run]], problem.fleets[fleet]): run for run, fleet in enumerate(runs.fleet)}
    steps = _steps(plan, rules.period_days)
    followed = (step for step in steps if step.following != NONE)
    connections = list(dict.fromkeys((step.run, steps[step.following].run) for step in followed))
    run = ints([run_of.get((step.run, step.fleet), NONE) for step in steps])
    routes = Routes.from_steps(
        run=np.arange(len(steps)),
        depot=_depots(problem, steps, run),
        following=ints([step.following if step.closes else NONE for step in steps]),
        maintained=np.array(
            [step.maintained and step.closes and rules.maintained for step in steps], np.bool_
        ),
    )
    pairs = [
        trip_of[one] * PAIR + trip_of[other] for one, other in connections if {one, other} <= trip_of.keys()
    ]
    led_to = {step.following for step in steps}
    starts = {step.run for k, step in enumerate(steps) if k not in led_to}
    ends = {step.run for step in steps if step.following == NONE}
    return EarlierPlan(connections, np.sort(ints(pairs)), routes.renumbered(run), starts, ends)


def _depots(problem: Problem, steps: list[_Step], run: Ints) -> Ints:
    """A stabling that holds no night is on its depot's sidings."""
    runs, number = problem.railway.runs, {name: depot for depot, name in enumerate(problem.depots)}
    depot = ints([number.get(step.depot, NONE) for step in steps])
    day, following, days_round, maintained = (
        ints([(step.day, step.following, step.days_round, step.maintained) for step in steps])
        .reshape(-1, 4)
        .T
    )
    leaves = problem.timetabled_departure[runs.train[run]] + day * DAY - problem.night
    nights = nights_between(
        leaves + (runs.arrival - runs.departure)[run], leaves[following] + days_round * DAY
    )
    by_day = (depot != NONE) & (maintained == 0) & (nights == 0) & problem.railway.depots.sidings.any()
    return np.where(by_day, depot + len(number), depot)


def _steps(plan: plan_pb2.Plan, period: int) -> list[_Step]:
    steps: list[_Step] = []
    for rotation in rotations_in(period, plan):
        rotation_begins, fleet = len(steps), (rotation.emu_type, rotation.company)
        closes = not (rotation.HasField("units") and rotation.units == 0)
        for route in rotation.routes:
            route_begins = len(steps)
            for activity in route.activities:
                if activity.kind == plan_pb2.ACTIVITY_KIND_TRAIN:
                    steps.append(
                        _Step(
                            (activity.train, activity.day % period),
                            activity.day,
                            fleet,
                            len(steps) + 1,
                            closes,
                        )
                    )
                elif activity.kind == plan_pb2.ACTIVITY_KIND_STABLING and len(steps) > route_begins:
                    steps[-1].depot = activity.depot
            if route.end_depot and len(steps) > route_begins:
                steps[-1].depot, steps[-1].maintained = route.end_depot, True
        if len(steps) > rotation_begins:
            steps[-1].following = rotation_begins if closes else NONE
            steps[-1].days_round = rotation.units * period
    return steps
