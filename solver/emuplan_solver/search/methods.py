"""The methods of a search, set up on one independent part of a problem."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

from emuplan.v1 import solve_pb2
from emuplan_solver.branching.branch_and_price import BranchAndPrice
from emuplan_solver.flows.bounds import CountBound, DistanceBound
from emuplan_solver.flows.flow_bound import FlowBound
from emuplan_solver.flows.relaxed import with_calls
from emuplan_solver.flows.unit_flow import Steps
from emuplan_solver.heuristics.annealing.annealer import Annealer, Annealing, Polishing
from emuplan_solver.heuristics.diving import Diving
from emuplan_solver.heuristics.formations import FormationSearch
from emuplan_solver.heuristics.recovery import Recovering
from emuplan_solver.master.bounding import Bounding
from emuplan_solver.master.root import Root
from emuplan_solver.network.context import Context, Method, MethodOf
from emuplan_solver.network.nearby import with_near_legs
from emuplan_solver.network.size import dated_arcs
from emuplan_solver.railway.goals import Goal
from emuplan_solver.search.opening import first_steps, flow_context, formation_context
from emuplan_solver.search.params import SearchParams
from emuplan_solver.state.routes import Routes

Turn = tuple[Method, int]  # with its effort


class Methods:
    """Routes are generated where their limits are what makes a problem hard. Where there are formations to
    choose, no limits or too many arcs, flows and annealing lead, and only the tree generates routes."""

    def __init__(self, context: Context, params: SearchParams, earlier: Routes | None = None) -> None:
        self.context, self.params, railway = context, params, context.railway
        self.by_flows = railway.has_choices or not railway.rules.maintained
        self.by_flows |= dated_arcs(railway) > params.dated_route_arcs
        self.is_small = len(railway.own_trips) <= params.tree.medium
        flows, near = flow_context(context), formation_context(context, params.root.generation.near_depots)
        first = flows
        if dated_arcs(flows.railway) > params.dated_route_arcs // 2:
            first = replace(flows, railway=with_near_legs(flows.railway, params.root.generation.near_depots))
        start, run_cost, self.long_routes = first_steps(first, params.long_routes)
        if railway.rules.dated and earlier:  # a flow knows nothing of a real unit's tasks and hand-over
            start = Steps.of(context.incumbent.plan.routes)
        self._annealer = annealer = Annealer(context, params.annealing, start, self.long_routes)
        counts = CountBound(flows)
        flow_bound = FlowBound(flows, params.flow_bound, annealer.fit, with_calls(railway))
        self.count_bound, self.distance_bound = self._proving(counts), self._proving(DistanceBound(flows))
        self.flow_bound = self._proving(self._if_in_reach(flow_bound, flows))
        self.formations = self._if_in_reach(FormationSearch(near, params.formations, annealer), near)
        self.recovering = Recovering(context, params.recovery, earlier)
        self.root = Root(context, params.root, run_cost, counts)
        self.bounding = Bounding(context, params.bounding, self.root)
        self.diving = Diving(context, params.diving, self.root, annealer)
        self.tree = BranchAndPrice(context, params.tree, self.bounding)
        self.dives = MethodOf(solve_pb2.STAGE_DIVING, self.diving.from_root)
        self.polishing = Polishing(annealer, params.polishing_moves)
        self.later_annealing = Annealing(
            annealer, params.later_moves, params.later_km_pull, solve_pb2.STAGE_IMPROVING
        )

    def first_annealing(self, moves: int, km_pull: float) -> Method:
        return Annealing(self._annealer, moves, km_pull, solve_pb2.STAGE_FIRST_PLAN)

    def improving(self, effort: int) -> list[Method]:
        """The dives of one round."""
        if self.is_small:
            return [self.dives] * effort
        repeats = self.params.neighbourhoods[self.context.incumbent.open_goal() == Goal.CHANGES]
        again = MethodOf(solve_pb2.STAGE_DIVING, self.diving.from_best_routes)
        nearby = MethodOf(solve_pb2.STAGE_IMPROVING, self.diving.in_neighbourhoods)
        if self.diving.is_large:
            dives = effort // max(self.context.railway.run_count // self.params.runs_a_dive, 1)
            return [*[nearby] * repeats * effort, *[self.dives, again] * dives]
        return [self.dives, again, *[nearby] * repeats] * effort

    def efforts(self) -> Iterator[int]:
        return (int(self.params.growth**k) for k in itertools.count())

    def _proving(self, method: Method) -> Method:
        """Where legs are not chained, calls can lead a unit where a flow without them cannot follow."""
        holds = self.context.railway.rules.has_all_ways
        return MethodOf(method.stage, lambda effort: method.jobs(effort) if holds else [])

    def _if_in_reach(self, method: Method, flows: Context) -> Method:
        """A dated flow program grows with the square of the days, and annealing has a start without it."""
        arcs, most = dated_arcs(flows.railway), self.params.dated_flow_arcs
        return MethodOf(
            method.stage, lambda effort: method.jobs(effort) if arcs <= most * (effort + 1) else []
        )
