"""The best plan's goals and bounds, added up over the independent parts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from emuplan_solver.railway.goals import LEVELS, Goal, GoalOrder
from emuplan_solver.state.incumbent import Snapshot
from emuplan_solver.support.arrays import Ints


class Totals(NamedTuple):
    order: GoalOrder
    goals: Ints
    bounds: Ints
    found: bool
    units: int
    empty: int
    dearest_unit: int

    @staticmethod
    def of(parts: Sequence[Snapshot]) -> "Totals":
        """A plan can be as good in all and yet worse in one part, by as much as the others might still
        gain. So each part's bound is taken for caps that are that much higher."""
        order, goals = parts[0].proofs.order, np.array([part.plan.goals for part in parts])
        caps, bounds = goals.copy(), np.array([part.bounds for part in parts])
        # A gap that is too small for an LP to tell counts as closed.
        bounds = np.where(goals - bounds < [LEVELS[goal].resolution for goal in Goal], goals, bounds)
        for goal in order.goals:
            for k in np.flatnonzero((caps != goals).any(axis=1)).tolist():
                bounds[k, goal] = min(parts[k].proofs.bound(goal, caps[k]), bounds[k, goal])
            gaps = goals[:, goal] - bounds[:, goal]
            caps[:, goal] += gaps.sum() - gaps
        found, dearest = all(part.found for part in parts), int(parts[0].proofs.railway.fleets.cost.max())
        units, empty = sum(part.plan.units for part in parts), sum(part.plan.empty for part in parts)
        return Totals(order, goals.sum(axis=0), bounds.sum(axis=0), found, units, empty, dearest)

    def gaps(self) -> dict[Goal, float]:
        """For each goal that the status rests on, in order: its distance from its bound, as its share."""
        return {
            goal: float(1 - self.bounds[goal] / self.goals[goal]) if self.goals[goal] else 0.0
            for goal in self.order.ranked
        }
