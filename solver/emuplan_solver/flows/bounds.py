"""Bounds from the least-cost assignment, which every plan of plain trips is one of."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from emuplan.v1 import solve_pb2
from emuplan_solver.flows.assignment import assign_successors
from emuplan_solver.network.context import Context, Job
from emuplan_solver.pricing.routable import find_routable
from emuplan_solver.railway.goals import Goal, only, typical_gains
from emuplan_solver.railway.measures import UNLIMITED
from emuplan_solver.state.proofs import CappedBound, Cut
from emuplan_solver.support.arrays import Floats, Random

# What a night and an uncovered run are charged, in typical gains of the goal that is bounded. Any values give
# a true bound. Too low, and the flow trades them for that goal; too high, and the sums lose precision.
_NIGHT, _UNCOVERED = 500, 5000
RELATIVE_ERROR = 1e-9  # of a flow whose costs are not whole


class LeastCounts(NamedTuple):
    """The assignment's goals, and the shares of its duals that are due to each of the two."""

    goals: Floats
    uncovered_duals: Floats
    fleet_duals: Floats


@dataclass
class CountBound:
    """No plan leaves fewer runs uncovered than the assignment, or with that many needs fewer units."""

    context: Context
    stage = solve_pb2.STAGE_FLOW

    @cached_property
    def least(self) -> LeastCounts:
        network, period = self.context.network, self.context.railway.rules.period_days
        # With a night at its unit's cost, and an uncovered run above all nights, costs are whole and the
        # order is strict. A link is at most two arcs with nights, and a period's wait between them.
        dearest_arc = round(network.entries.value[network.entries.row == Goal.FLEET].max(initial=0) * period)
        dearest_link = 2 * dearest_arc + period * network.railway.fleets.cost.max()
        uncovered = 4 * dearest_link * network.run_count + 1
        weights = uncovered * only(Goal.UNCOVERED) + period * only(Goal.FLEET)
        routable, _ = find_routable(network, self.context.control)
        assignment = assign_successors(network, weights, self.context.control, routable)
        duals = assignment.row_duals * (np.arange(network.rows.count) >= network.rows.cover)
        imbalance = np.rint(duals / uncovered)
        return LeastCounts(np.rint(assignment.goals), imbalance, (duals - uncovered * imbalance) / period)

    def jobs(self, effort: int) -> list[Job]:
        proven = all(map(self.context.incumbent.is_proven, (Goal.UNCOVERED, Goal.FLEET)))
        return [] if proven else [self._prove]

    def _prove(self, _: Random) -> None:
        least = self.least.goals
        caps = np.where(only(Goal.UNCOVERED), int(least[Goal.UNCOVERED]), UNLIMITED)
        for goal in Goal.UNCOVERED, Goal.FLEET:
            self.context.incumbent.prove(CappedBound(goal, caps, int(least[goal])))


@dataclass
class DistanceBound:
    """The shortfall of buffers, and the empty km, that it takes to do with so few units."""

    context: Context
    stage = solve_pb2.STAGE_FLOW

    def jobs(self, effort: int) -> list[Job]:
        goals = [goal for goal in (Goal.BUFFER, Goal.DISTANCE) if not self.context.incumbent.is_proven(goal)]
        return [] if self.context.railway.has_choices else [partial(self._prove, g) for g in goals]

    def _prove(self, goal: Goal, _: Random) -> None:
        network, before = self.context.network, self.context.incumbent.order.before(goal)
        night = _NIGHT * network.railway.rules.period_days * (Goal.FLEET in before) * only(Goal.FLEET)
        weights = only(goal) + typical_gains(network.railway)[goal] * (
            _UNCOVERED * only(Goal.UNCOVERED) + night
        )
        least = weights @ assign_successors(network, weights, self.context.control).goals
        self.context.incumbent.prove([Cut(weights, float(least) * (1 - RELATIVE_ERROR))])
