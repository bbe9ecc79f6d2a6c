"""The tree as a method of the search. It is kept from turn to turn for as long as it serves."""

from dataclasses import dataclass, replace

import numpy as np

from emuplan.v1 import solve_pb2
from emuplan_solver.branching.node_pricing import NodePricingParams
from emuplan_solver.branching.plugins import Inconclusive
from emuplan_solver.branching.tree import Tree, UnlinkableRoutes
from emuplan_solver.master.bounding import Bounding
from emuplan_solver.network.context import Context, Job
from emuplan_solver.network.tracing import trace_routes
from emuplan_solver.railway.goals import Goal
from emuplan_solver.support.arrays import Random


@dataclass(frozen=True)
class TreeParams:
    """A node's cost grows fast with the runs, so the larger a problem is, the later the tree gets a turn.

    small, opening_rounds: up to this many runs the tree comes before the root, for this many pricing rounds.
    medium, medium_rounds: up to this many it has a turn in every round, of this many for each step of effort.
    large, large_rounds: above, it starts at an effort of (runs / large)², and with shorter turns.
    latest_effort: from which it has its turns on any problem, so that every search can end.
    """

    small: int = 40
    opening_rounds: int = 300
    medium: int = 100
    medium_rounds: int = 100
    large: int = 120
    large_rounds: int = 15
    latest_effort: int = 30
    pricing: NodePricingParams = NodePricingParams()

    def rounds(self, runs: int, effort: int) -> int:
        if not effort:
            return self.opening_rounds * (runs <= self.small)
        if runs <= self.medium:
            return self.medium_rounds * effort
        return self.large_rounds * effort * (effort > min((runs / self.large) ** 2, self.latest_effort))


@dataclass
class BranchAndPrice:
    context: Context
    params: TreeParams
    bounding: Bounding
    _tree: Tree | None = None
    stage = solve_pb2.STAGE_BRANCHING

    def jobs(self, effort: int) -> list[Job]:
        rounds = self.params.rounds(len(self.context.railway.own_trips), effort)
        return (
            [lambda random: self._work_on_goals(rounds, random)]
            if rounds and self.context.railway.rules.maintained
            else []
        )

    def close(self) -> None:
        if self._tree is not None:
            self._tree.close()
        self._tree = None

    def _work_on_goals(self, rounds: int, random: Random) -> None:
        """Each goal in turn, for as long as the one before gets proven. Empty km in last place gets a turn
        only when it alone is left."""
        incumbent = self.context.incumbent
        for goal in incumbent.order.goals if incumbent.open_goal() is None else incumbent.order.to_prove:
            is_next = not incumbent.is_proven(goal) and all(
                map(incumbent.is_proven, incumbent.order.before(goal))
            )
            if is_next and goal != Goal.COUPLINGS:
                self.search(goal, rounds, random)

    def search(self, goal: Goal, rounds: int, random: Random) -> None:
        if self._tree is None or not self._tree.still_serves(goal):
            self.close()
            self._tree = self._plant(goal, random)
        try:
            self._tree.search(rounds)
        except Inconclusive as cause:
            self.close()
            if isinstance(cause, UnlinkableRoutes) and self.context is self.bounding.context:
                self.context = replace(self.context, bans_over_maintenance=True)
                self.search(goal, rounds, random)

    def _plant(self, goal: Goal, random: Random) -> Tree:
        """A tree with the best plan's routes, and with the columns and duals of the goal's bounding."""
        tree = Tree(self.context, self.params.pricing, goal, int(random.integers(2**30)))
        columns, duals = trace_routes(self.context.network, self.context.incumbent.plan.routes), None
        generation = self.bounding.generations.get(goal)
        if generation is not None and generation.network is self.context.network:
            columns = columns.join(generation.columns.take(np.flatnonzero(generation.amounts)))
            duals = generation.duals / generation.multipliers.dual[goal]
        tree.start_from(columns, duals)
        return tree
