"""What is proven about all plans, and the bounds that follow from it."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from emuplan_solver.railway.goals import COVERAGE, LEVELS, ROW_UNIT, Goal, GoalOrder
from emuplan_solver.railway.measures import DAY, UNLIMITED
from emuplan_solver.railway.problem import TRAIN, Railway
from emuplan_solver.support.arrays import NONE, Floats, Ints, ints

ROUNDING = 1e-5  # in the rows' units: well above the error of any sum behind a bound
ALMOST = 0.9  # of a goal's resolution: a loss below it cannot be a whole step
_LEAST_WEIGHT = 1e-4  # dividing by less would magnify that error past it


class Cut(NamedTuple):
    """Every plan has `weights · goals >= least`, with the goals in the units of the master's rows."""

    weights: Floats
    least: float


class CappedBound(NamedTuple):
    """Every plan that is within `caps` in the goals before `goal` has at least `least` of it."""

    goal: Goal
    caps: Ints
    least: int


@dataclass(frozen=True)
class Proofs:
    railway: Railway
    order: GoalOrder
    steps: Ints  # by goal: no two plans differ by less
    cuts: tuple[Cut, ...] = ()
    capped: tuple[CappedBound, ...] = ()

    @staticmethod
    def none(railway: Railway, order: GoalOrder) -> "Proofs":
        runs, steps = railway.runs, np.ones(len(Goal), np.int64)
        coupled = runs.distance[railway.trips.most_units[runs.trip] > 1]
        ways = [railway.turns.distance, railway.legs_in.distance, railway.legs_out.distance, coupled]
        steps[Goal.DISTANCE] = max(np.gcd.reduce(np.concatenate(ways)), 1)
        coupling = np.append(railway.trips.split_time, railway.trips.join_time) % UNLIMITED
        times = [runs.departure, runs.arrival, runs.turnaround, runs.buffer, coupling, ints([DAY])]
        times[:2] = runs.departure[runs.kind == TRAIN], runs.arrival[runs.site == NONE]
        times += [railway.turns.duration, railway.legs_in.duration, railway.legs_out.duration]
        steps[Goal.BUFFER] = np.gcd.reduce(np.concatenate(times))
        steps[Goal.FLEET] = np.gcd.reduce(railway.fleets.cost[runs.fleet])
        return Proofs(railway, order, steps)

    def adding(self, found: list[Cut] | CappedBound) -> "Proofs":
        if isinstance(found, list):
            return replace(self, cuts=(*self.cuts, *found))
        kept = [
            known
            for known in self.capped
            if known.goal != found.goal or known.least > found.least or (known.caps != found.caps).any()
        ]
        return replace(self, capped=(*kept, found))

    def bounds(self, caps: Ints) -> Ints:
        return ints([self.bound(goal, caps) if goal in self.order.goals else 0 for goal in Goal])

    def bound(self, goal: Goal, caps: Ints) -> int:
        """The least of a goal among plans that are within `caps` in the goals before it."""
        before = self.order.before(goal)
        capped = [k.least for k in self.capped if k.goal == goal and (caps[before] <= k.caps[before]).all()]
        return max([*capped, self.round_up(goal, self.implied(list(self.cuts), goal, caps))])

    def implied(self, cuts: list[Cut], goal: Goal, caps: Ints) -> float:
        """The same from these cuts alone, unrounded and in the row's unit. Each other goal is taken at
        the most that it can be: its cap if it comes before, and else what any plan could need."""
        railway, before = self.railway, self.order.before(goal)
        weights = np.maximum([cut.weights for cut in cuts], 0).reshape(-1, len(Goal))
        most = np.full(len(Goal), np.inf)
        trip = railway.own_trips
        most[list(COVERAGE)] = [np.count_nonzero(railway.runs.missed == missed) for missed in COVERAGE]
        most[Goal.UNCOVERED], most[Goal.TASKS] = min(most[Goal.UNCOVERED], len(trip)), railway.most_routes
        most[Goal.SEATS] = railway.trips.missing_seats[railway.trips.first[trip]].sum()
        most[Goal.CHANGES] = len(trip) + len(railway.connections.previous)
        units = most[Goal.STRANDED] if railway.rules.dated else float(railway.unit_limit)
        most[Goal.FLEET] = units * railway.fleets.cost.max()
        most[before], most[goal] = caps[before] / ROW_UNIT[before], 0
        settled = [*before, goal]
        is_nightly = not railway.depots.daytime.any() and not railway.rules.dated
        if Goal.FLEET in settled and Goal.TASKS not in settled and is_nightly:
            # Each task then costs a unit a night, which limits the tasks better than the runs do.
            weights[:, Goal.FLEET] += weights[:, Goal.TASKS] * railway.rules.period_days
            weights[:, Goal.TASKS] = 0
        left = np.array([cut.least for cut in cuts]) - (weights * np.where(weights > 0, most, 0)).sum(axis=1)
        usable = weights[:, goal] > _LEAST_WEIGHT
        return float((left[usable] / weights[usable, goal]).max(initial=0))

    def round_up(self, goal: Goal, row_value: float) -> int:
        step = int(self.steps[goal])
        return math.ceil(min(max(row_value - ROUNDING, 0), 1e12) * LEVELS[goal].row_unit / step) * step

    def resolution(self, goal: Goal) -> int:
        """The least gain that counts."""
        return max(int(self.steps[goal]), LEVELS[goal].resolution)
