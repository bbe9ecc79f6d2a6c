"""The goals, the order in which they count, and weights that merge them into one objective."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from emuplan.v1 import plan_pb2, solve_pb2
from emuplan_solver.railway.measures import KM, MINUTE
from emuplan_solver.railway.problem import TRAIN, UNIT, Railway
from emuplan_solver.support.arrays import Floats, Ints


class Goal(IntEnum):
    """A goal's place in a vector of goals, which is also its row in the master. This is the usual order."""

    STRANDED = 0  # units
    BOOKINGS = 1  # that are missed
    UNCOVERED = 2
    HAND_OVERS = 3  # that are missed
    SEATS = 4  # that are missing
    FLEET = 5  # units, each at its cost
    TASKS = 6
    CHANGES = 7  # connections of the previous plan that are dropped
    BUFFER = 8  # the seconds by which connections fall short of it
    DISTANCE = 9  # empty and coupled, in millimetres
    COUPLINGS = 10  # no row counts them, so only annealing works on them


class Level(NamedTuple):
    message: "plan_pb2.Goal.ValueType"
    field: str  # of the messages Goals and Bounds
    row_unit: int = 1  # how much of it makes 1 in the master's row and in messages
    resolution: int = 1  # the least gain that an LP can tell
    tie_steps: float = 1  # where it only breaks ties: the typical gains that weigh as one of the last count


LEVELS = {
    Goal.STRANDED: Level(plan_pb2.GOAL_STRANDED_UNITS, "stranded_units"),
    Goal.BOOKINGS: Level(plan_pb2.GOAL_MISSED_BOOKINGS, "missed_bookings"),
    Goal.UNCOVERED: Level(plan_pb2.GOAL_UNCOVERED_TRAINS, "uncovered_trains"),
    Goal.HAND_OVERS: Level(plan_pb2.GOAL_MISSED_HAND_OVERS, "missed_hand_overs"),
    Goal.SEATS: Level(plan_pb2.GOAL_MISSING_SEATS, "missing_seats"),
    Goal.FLEET: Level(plan_pb2.GOAL_UNITS, "fleet_cost"),
    Goal.TASKS: Level(plan_pb2.GOAL_MAINTENANCE_TASKS, "maintenance_tasks"),
    Goal.CHANGES: Level(plan_pb2.GOAL_CHANGES, "dropped_connections", tie_steps=20),
    Goal.BUFFER: Level(plan_pb2.GOAL_BUFFER, "buffer_shortfall_minutes", MINUTE, tie_steps=130),
    Goal.DISTANCE: Level(plan_pb2.GOAL_EMPTY_KM, "empty_km", KM, KM // 1000, tie_steps=500),
    Goal.COUPLINGS: Level(plan_pb2.GOAL_COUPLINGS, "couplings", tie_steps=100_000),
}
ROW_UNIT = np.array([LEVELS[goal].row_unit for goal in Goal], np.float64)
OF_CALLS = Goal.STRANDED, Goal.BOOKINGS, Goal.HAND_OVERS
COVERAGE = Goal.STRANDED, Goal.BOOKINGS, Goal.UNCOVERED, Goal.HAND_OVERS  # always first, in this order
COUNTS = *COVERAGE, Goal.SEATS, Goal.FLEET, Goal.TASKS

# A goal weighs this much more than the next. More keeps their order better, but slows every method.
_STEP_UP = 5
_COVERAGE_STEP_UP = 3
# The tie steps of a goal that is worked on while the counts are held. Fewer resolve it more finely, and
# make the counts harder to hold.
_STEPS_IN_FOCUS = 15
_ROUTE_STEPS = 125  # typical gains of distance that a route may run empty


@dataclass(frozen=True)
class GoalOrder:
    goals: tuple[Goal, ...]  # without those in which no two plans can differ

    @staticmethod
    def of(railway: Railway, options: solve_pb2.SolveOptions, replanning: bool) -> "GoalOrder":
        named = {level.message: goal for goal, level in LEVELS.items()}
        absent = {Goal.CHANGES: not replanning, Goal.BUFFER: not railway.runs.buffer.any()}
        asked = [named[message] for message in options.goal_order if not absent.get(named[message])]
        if not asked and options.HasField("extra_units"):
            asked = [Goal.TASKS]
        if not options.goal_order and options.fixed_until:
            asked = [Goal.CHANGES]
        first = COVERAGE if Goal.SEATS in asked else [*COVERAGE, Goal.SEATS]
        absent |= dict.fromkeys(OF_CALLS, not railway.rules.dated)
        goals = list(dict.fromkeys([*first, *asked, *(goal for goal in Goal if goal != Goal.CHANGES)]))
        if Goal.CHANGES not in goals:
            goals.insert(max(goals.index(Goal.FLEET), goals.index(Goal.TASKS)) + 1, Goal.CHANGES)
        absent[Goal.SEATS] = not railway.trips.missing_seats.any()
        absent[Goal.COUPLINGS] = railway.trips.most_units.max() == 1
        return GoalOrder(tuple(goal for goal in goals if not absent.get(goal)))

    @property
    def ranked(self) -> list[Goal]:
        """The goals up to the last count, on which a plan's status rests. The others break ties."""
        return list(self.goals[: max(k for k, goal in enumerate(self.goals) if goal in COUNTS) + 1])

    @property
    def ties(self) -> list[Goal]:
        return list(self.goals[len(self.ranked) :])

    @property
    def to_prove(self) -> list[Goal]:
        """Of the goals that break ties, all get only a bounded effort but the changes in first place."""
        return [*self.ranked, Goal.CHANGES] if self.ties[:1] == [Goal.CHANGES] else self.ranked

    def before(self, goal: Goal) -> list[Goal]:
        return list(self.goals[: self.goals.index(goal)])

    def row_caps(self, goal: Goal, caps: Ints) -> Floats:
        """The caps of the goals before this one, in their rows' units. The others have none."""
        return np.where(np.isin(list(Goal), self.before(goal)), caps / ROW_UNIT, np.inf)

    def rank(self, values: Ints) -> tuple[int, ...]:
        """A key by which the better plan sorts first."""
        return tuple(int(values[goal]) for goal in self.goals)

    def weights(self, railway: Railway, focus: Goal | None = None) -> Floats:
        """Weights under which a goal is seldom traded for a later one. They steer; they prove nothing.
        With one of the ties in `focus`, they suit a search that holds the goals before it."""
        weights, weight, costs = np.zeros(len(Goal)), 1.0, railway.fleets.cost[railway.runs.fleet]
        gain = typical_gains(railway)
        for place, goal in enumerate(self.ties):
            weights[goal] = 1 / (gain[goal] * LEVELS[goal].tie_steps * (place + 1))
        # What one decision, such as a unit more, can be worth in each goal.
        stake = {
            Goal.FLEET: costs.max() * railway.trips.least_units.max(),
            Goal.SEATS: max(railway.trips.missing_seats.max(), 1),
            Goal.BUFFER: railway.runs.buffer.max() / MINUTE * railway.trips.least_units.max(),
        }
        for goal in (goal for goal in reversed(self.ranked) if goal not in COVERAGE):
            if goal == Goal.FLEET and weight > 1 and not railway.rules.dated:
                weight *= (2 + railway.rules.period_days) // 2  # a unit can save tasks on each day
            weights[goal] = weight / gain[goal]
            weight = _STEP_UP * max(weight, weights[goal] * stake.get(goal, 0))
        # Covering a run must pay even where it takes a unit of its own and a whole route of empty km.
        route = _ROUTE_STEPS * gain[Goal.DISTANCE] * weights[Goal.DISTANCE]
        weight, kinds = np.ceil(1.5 * max(weight, route)), np.bincount(railway.runs.kind, minlength=UNIT + 1)
        for goal in (goal for goal in reversed(COVERAGE) if goal in self.goals):
            # A booking can cost all the runs of a duty.
            weights[goal] = weight * (1 + kinds[TRAIN] // max(kinds[UNIT], 1) if goal == Goal.BOOKINGS else 1)
            weight = weights[goal] * _COVERAGE_STEP_UP
        if focus is not None and focus in self.ties:
            weights[self.ties] /= weights[focus] * gain[focus] * _STEPS_IN_FOCUS
        return weights


def typical_gains(railway: Railway) -> Floats:
    """By goal, in its row's unit: about what one good move saves. Distances go by the railway's own speed,
    so that a metro is planned as well as a high-speed line."""
    runs, ways = railway.runs, (railway.turns, railway.legs_in, railway.legs_out)
    distance = sum(float(each.distance.sum()) for each in (runs, *ways)) / KM
    running = (runs.arrival - runs.departure)[runs.kind == TRAIN]
    duration = sum(float(times.sum()) for times in (running, *(w.duration for w in ways)))
    gain = np.ones(len(Goal))
    gain[Goal.FLEET], gain[Goal.BUFFER] = np.gcd.reduce(railway.fleets.cost[runs.fleet]), 3
    gain[Goal.DISTANCE] = 12 * MINUTE * distance / max(duration, 1) or 1
    return gain


def only(goal: Goal) -> Floats:
    """Weights under which nothing else counts."""
    return np.array([other == goal for other in Goal], np.float64)
