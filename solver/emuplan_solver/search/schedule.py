"""Which method runs when, on one independent part of a problem.

Effort is counted in moves and pricing rounds, never in seconds, so the same input and seed take the
same course on any machine and any number of threads.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from emuplan.v1 import solve_pb2
from emuplan_solver.branching.branch_and_price import BranchAndPrice, TreeParams
from emuplan_solver.flows.assignment import assign_successors
from emuplan_solver.flows.bounds import CountBound, DistanceBound
from emuplan_solver.flows.integer_flow import IntegerFlow
from emuplan_solver.heuristics.annealing.annealer import Annealer, Annealing, AnnealingParams, Polishing
from emuplan_solver.heuristics.diving import Diving, DivingParams, NeighbourhoodSearch, Rediving
from emuplan_solver.master.bounding import Bounding, BoundingParams
from emuplan_solver.master.root import Root, RootParams
from emuplan_solver.network.context import Context, Method
from emuplan_solver.railway.goals import Goal

Turn = tuple[Method, int]  # with its effort


@dataclass(frozen=True)
class SearchParams:
    """long_routes: runs in a unit's day, above which annealing does as well as diving, and joins each round.
    quick_moves, first_moves, later_moves, polishing_moves: of annealing, for each run: for a plan at once,
        for a good one, in each round, and for empty km at the end. More give better plans, later.
    first_km_pull, later_km_pull: how much more empty km then weigh. More keeps plans near the assignment.
    growth: of the effort from round to round. More gives each method longer turns, and fewer.
    """

    long_routes: float = 4.5
    quick_moves: int = 100
    first_moves: int = 1000
    later_moves: int = 3000
    polishing_moves: int = 2000
    first_km_pull: float = 10
    later_km_pull: float = 2
    growth: float = 1.5
    annealing: AnnealingParams = AnnealingParams()
    root: RootParams = RootParams()
    bounding: BoundingParams = BoundingParams()
    diving: DivingParams = DivingParams()
    tree: TreeParams = TreeParams()


class Schedule:
    def __init__(self, context: Context, params: SearchParams) -> None:
        self._context, self._params, period = context, params, context.network.railway.rules.period_days
        assignment = assign_successors(context.network, context.weights, context.control)
        self._long_routes = assignment.runs_a_unit_day(period) > params.long_routes
        self._annealer = Annealer(context, params.annealing, assignment.successor, self._long_routes)
        self.root = Root(
            context, params.root, assignment.run_cost(context.weights, period), self._long_routes
        )
        self.bounding = Bounding(context, params.bounding, self.root)
        self.diving = Diving(context, params.diving, self.root, self._annealer)
        self.tree = BranchAndPrice(context, params.tree, self.bounding)

    def to_proof(self) -> Iterator[Turn]:
        """The search takes these turns until the best plan meets its bounds."""
        params, first_plan = self._params, solve_pb2.STAGE_FIRST_PLAN
        yield Annealing(self._annealer, params.quick_moves, params.first_km_pull, first_plan), 0
        yield CountBound(self._context), 0
        if not self._context.network.railway.rules.maintained:
            yield from ((IntegerFlow(self._context), effort) for effort in self._efforts())
        moves = params.first_moves * (1 + self._long_routes)
        yield Annealing(self._annealer, moves, params.first_km_pull, first_plan), 0
        yield from _turns(0, self.tree, self.root, self.bounding, self.diving)
        for effort in self._efforts():
            only_changes_open = self._context.incumbent.open_goal() == Goal.CHANGES
            yield from _turns(effort, self.bounding, self.tree, *self._improving() * effort)
            if only_changes_open and self._context.network.run_count > params.tree.medium:
                return  # a planner who plans again is waiting; the plan says how many more might be kept

    def after_proof(self) -> Iterator[Turn]:
        """A bounded effort for empty km."""
        yield DistanceBound(self._context), 0
        yield Polishing(self._annealer, self._params.polishing_moves), 0
        if self._context.network.run_count <= self._params.tree.medium:
            yield (
                self.tree if self._context.network.railway.rules.maintained else IntegerFlow(self._context),
                1,
            )

    def _improving(self) -> list[Method]:
        params, small = self._params, self._context.network.run_count <= self._params.tree.medium
        annealing = Annealing(
            self._annealer, params.later_moves, params.later_km_pull, solve_pb2.STAGE_IMPROVING
        )
        neighbourhoods = 6 if self._context.incumbent.open_goal() == Goal.CHANGES else 1
        from_best: list[Method] = [
            Rediving(self.diving),
            *[NeighbourhoodSearch(self.diving)] * neighbourhoods,
        ]
        return [*[annealing] * (small or self._long_routes), self.diving, *from_best * (not small)]

    def _efforts(self) -> Iterator[int]:
        return (int(self._params.growth**k) for k in itertools.count())


def _turns(effort: int, *methods: Method) -> list[Turn]:
    return [(method, effort) for method in methods]
