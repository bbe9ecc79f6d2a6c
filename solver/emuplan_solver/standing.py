"""The best plan so far and what is proven about it."""

import math
import threading
from dataclasses import dataclass

import numpy as np

from emuplan_solver.arrays import Floats, Ints, ints
from emuplan_solver.circulation import Circulation, new_links
from emuplan_solver.goals import Goal, GoalOrder
from emuplan_solver.measures import KM
from emuplan_solver.problem import Railway

ROW_UNIT = np.array([KM if goal == Goal.EMPTY else 1 for goal in Goal], np.float64)
"""How much of each goal makes 1 in the master's row."""

_METRE = 1000
ROUNDING = 1e-5  # in the rows' units: well above the error of any sum behind a bound


@dataclass(frozen=True)
class Cut:
    """Every plan has `weights · goals >= least`, with the goals in the units of the master's rows."""

    weights: Floats
    least: float


@dataclass(frozen=True)
class _Proof:
    """Every plan that is within `caps` in the goals before `goal` has at least `least` of it."""

    goal: Goal
    caps: Ints
    least: int


@dataclass(frozen=True)
class Snapshot:
    best: Circulation
    bounds: Ints
    found: bool  # False while `best` is only the plan that covers nothing


class Standing:
    """Written by the search and read by the reporter. Bounds are worked out anew for each best plan,
    since each holds only for plans that are no worse than that one in the goals before it."""

    def __init__(self, railway: Railway, order: GoalOrder) -> None:
        self.order = order
        self._railway = railway
        self._lock = threading.Lock()
        self._cuts: list[Cut] = []
        self._proofs: list[_Proof] = []
        nothing = Circulation.of(railway, new_links(len(railway.runs.train)))
        assert nothing is not None
        ways = np.concatenate([railway.turns.distance, railway.legs_in.distance, railway.legs_out.distance])
        self.steps = np.ones(len(Goal), np.int64)  # no two plans differ by less in a goal
        self.steps[Goal.EMPTY] = max(int(np.gcd.reduce(ways)), 1)
        self.now = Snapshot(nothing, np.zeros(len(Goal), np.int64), False)

    @property
    def goals(self) -> Ints:
        return self.now.best.goals

    @property
    def bounds(self) -> Ints:
        return self.now.bounds

    def is_proven(self, goal: Goal) -> bool:
        now = self.now
        return bool(now.best.goals[goal] - now.bounds[goal] < self.resolution(goal))

    def resolution(self, goal: Goal) -> int:
        """The least gain that counts. Distances closer than a metre are beyond the LP's precision."""
        return max(int(self.steps[goal]), _METRE) if goal == Goal.EMPTY else 1

    def open_goal(self) -> Goal | None:
        """The first goal that is still to be proven."""
        return next((goal for goal in self.order.to_prove if not self.is_proven(goal)), None)

    def offer(self, plan: Circulation | None) -> None:
        """Keeps the better plan. Which one that is does not depend on the order of the offers."""
        if plan is None:
            return
        with self._lock:
            if not self.now.found or self._key(plan) < self._key(self.now.best):
                self.now = Snapshot(plan, self.bounds_for(plan.goals), True)

    def _key(self, plan: Circulation) -> tuple[tuple[int, ...], bytes]:
        return self.order.rank(plan.goals), plan.links.tobytes()

    def add_cuts(self, cuts: list[Cut]) -> None:
        with self._lock:
            self._cuts += cuts
            self._refresh()

    def prove(self, goal: Goal, caps: Ints, least: int) -> None:
        with self._lock:
            others = [
                proof
                for proof in self._proofs
                if proof.goal != goal or proof.least > least or (proof.caps != caps).any()
            ]
            self._proofs = [*others, _Proof(goal, caps.copy(), least)]
            self._refresh()

    def _refresh(self) -> None:
        self.now = Snapshot(self.now.best, self.bounds_for(self.goals), self.now.found)

    def bounds_for(self, caps: Ints) -> Ints:
        """For each goal, the bound on plans that are within `caps` in the goals before it."""
        return ints([self._bound(goal, caps) for goal in Goal])

    def round_up(self, goal: Goal, row_value: float) -> int:
        step = int(self.steps[goal])
        return max(math.ceil((min(row_value, 1e12) - ROUNDING) * ROW_UNIT[goal] / step), 0) * step

    def _bound(self, goal: Goal, caps: Ints) -> int:
        if goal not in self.order.goals:
            return 0
        before = list(self.order.before(goal))
        least = max(
            (p.least for p in self._proofs if p.goal == goal and (caps[before] <= p.caps[before]).all()),
            default=0,
        )
        return max(least, self.round_up(goal, self.implied(self._cuts, goal, caps)))

    def implied(self, cuts: list[Cut], goal: Goal, caps: Ints) -> float:
        """The least of a goal, in its row's unit, that these cuts leave to plans within the caps."""
        before = list(self.order.before(goal))
        weights = np.maximum([cut.weights for cut in cuts], 0).reshape(-1, len(Goal))
        most = np.full(len(Goal), np.inf)
        most[[Goal.UNCOVERED, Goal.TASKS, Goal.CHANGES]] = len(self._railway.runs.train)
        most[Goal.UNITS] = self._railway.unit_limit
        most[before] = caps[before] / ROW_UNIT[before]
        if (
            Goal.UNITS in (*before, goal)
            and Goal.TASKS not in (*before, goal)
            and not self._railway.depots.daytime.any()
        ):
            # Each task then costs a unit a night, which limits the tasks better than the runs do.
            weights[:, Goal.UNITS] += weights[:, Goal.TASKS] * self._railway.rules.period_days
            weights[:, Goal.TASKS] = 0
        most[goal] = 0
        left = np.array([cut.least for cut in cuts]) - (weights * np.where(weights > 0, most, 0)).sum(axis=1)
        usable = weights[:, goal] > 1e-4
        return float((left[usable] / weights[usable, goal]).max(initial=0))
