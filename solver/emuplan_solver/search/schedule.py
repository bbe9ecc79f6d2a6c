"""Which method runs when, on one independent part of a problem.

Effort is counted in moves and pricing rounds, never in seconds, so the same input and seed take the
same course on any machine and any number of threads.
"""

import itertools
from collections.abc import Iterator, Sequence

from emuplan.v1 import solve_pb2
from emuplan_solver.branching.branch_and_price import BranchAndPrice
from emuplan_solver.flows.bounds import CountBound, DistanceBound
from emuplan_solver.flows.call_bound import CallBound
from emuplan_solver.flows.flow_bound import FlowBound
from emuplan_solver.flows.task_bound import TaskBound
from emuplan_solver.flows.unit_flow import Steps
from emuplan_solver.heuristics.annealing.annealer import Annealer, Annealing, Polishing
from emuplan_solver.heuristics.diving import Diving
from emuplan_solver.heuristics.formations import FormationSearch
from emuplan_solver.heuristics.recovery import Recovering
from emuplan_solver.master.bounding import Bounding
from emuplan_solver.master.root import Root
from emuplan_solver.network.context import Context, Method, MethodOf, Setting, side_by_side
from emuplan_solver.railway.goals import Goal
from emuplan_solver.search.opening import first_steps, flow_context, formation_context
from emuplan_solver.search.params import SearchParams
from emuplan_solver.state.routes import Routes
from emuplan_solver.support.arrays import Random

Turn = tuple[Method, int]  # with its effort


def recovery_turns(setting: Setting, params: SearchParams, earlier: Routes | None) -> Iterator[Turn]:
    """For what a dated plan misses. With an earlier plan they come before all others."""
    recovering = Recovering(setting, params.recovery, earlier)
    yield side_by_side(recovering, CallBound(setting)), 0
    for effort in range(1, min(params.repair_runs // setting.railway.run_count, 3)):
        yield recovering, effort


class Schedule:
    """Routes are generated where their limits are what makes a problem hard. Where there are formations to
    choose, or no limits, flows lead, and routes are generated only in the tree."""

    def __init__(self, context: Context, params: SearchParams, earlier: Sequence[Routes] = ()) -> None:
        self._context, self._params, railway = context, params, context.network.railway
        self._by_flows = railway.has_choices or not railway.rules.maintained
        self._is_small = len(railway.own_trips) <= params.tree.medium
        self._flows = flows = flow_context(context)
        start, run_cost, self._long_routes = first_steps(flows, params.long_routes)
        if railway.rules.dated and earlier:  # a flow knows nothing of a real unit's tasks and hand-over
            earlier = [context.incumbent.plan.routes, *earlier]
            start = Steps(earlier[0].run, earlier[0].depot, earlier[0].following())
        self._annealer = Annealer(context, params.annealing, start, self._long_routes)
        flow_bound = FlowBound(flows, params.flow_bound, self._annealer.fit)
        self._flow_bound = self._proving(self._if_in_reach(flow_bound, flows))
        near = formation_context(context, params.root.generation.near_depots)
        self._formations = self._if_in_reach(FormationSearch(near, params.formations, self._annealer), near)
        self._recovering = Recovering(context.setting, params.recovery, earlier[-1] if earlier else None)
        self._counts = CountBound(flows)
        self.root = Root(context, params.root, run_cost, self._counts)
        self.bounding = Bounding(context, params.bounding, self.root)
        self.diving = Diving(context, params.diving, self.root, self._annealer)
        self.tree = BranchAndPrice(context, params.tree, self.bounding)
        self.dives = MethodOf(solve_pb2.STAGE_DIVING, self.diving.from_root)
        self._polishing = Polishing(self._annealer, params.polishing_moves)

    def _proving(self, method: Method) -> Method:
        """Where legs are not chained, calls can lead a unit where a flow without them cannot follow."""
        holds = self._context.network.railway.rules.has_all_ways
        return MethodOf(method.stage, lambda effort: method.jobs(effort) if holds else [])

    def _if_in_reach(self, method: Method, flows: Context) -> Method:
        """A dated flow program grows with the square of the days, and annealing has a start without it."""
        arcs = len(flows.network.tail_run) * flows.network.railway.rules.dated
        most = self._params.dated_flow_arcs
        return MethodOf(
            method.stage, lambda effort: method.jobs(effort) if arcs <= most * (effort + 1) else []
        )

    def to_proof(self) -> Iterator[Turn]:
        """The search takes these turns until the best plan meets its bounds."""
        params, railway = self._params, self._context.network.railway
        yield self._first_annealing(params.quick_moves, params.first_km_pull)
        if not railway.has_choices:
            yield self._proving(self._counts), 0
        if railway.rules.dated:
            if self._recovering.earlier is None:
                yield from recovery_turns(self._context.setting, params, None)
            if self._by_flows:  # hand-overs and tasks are left to annealing, since no flow knows of them
                yield self._first_annealing(params.dated_moves, params.later_km_pull)
        if self._by_flows:
            yield from _turns(0, side_by_side(self._flow_bound, self._formations), self.tree)
        else:
            if self._long_routes and not railway.rules.dated:
                yield TaskBound(self._context), 0
            if self._is_small or self._long_routes:
                yield self._first_annealing(
                    params.first_moves * (1 + self._long_routes), params.later_km_pull
                )
            if self._long_routes and not railway.rules.dated:
                # Generating long routes takes time that grows faster than the runs, and annealing does not.
                tries = self._context.network.run_count // params.runs_a_try
                yield from _turns(1, *[self._later_annealing()] * tries)
            rough_dive = MethodOf(solve_pb2.STAGE_DIVING, self.diving.rough_dive)
            # Until that dive a dated plan may miss much, so it gets every thread.
            then = [rough_dive, self.root] if railway.rules.dated else [side_by_side(self.root, rough_dive)]
            yield from _turns(0, self.tree, self.root, *then)
            yield side_by_side(self.dives, self.bounding), 0
        for effort in self._efforts():
            only_changes_open = self._context.incumbent.open_goal() == Goal.CHANGES
            yield from _turns(effort, *[self._recovering] * self._context.network.railway.rules.dated)
            yield from _turns(effort, *(self._flow_round if self._by_flows else self._route_round)(effort))
            if only_changes_open and not self._is_small:
                return  # a planner who plans again is waiting; the plan says how many more might be kept

    def after_proof(self, keep_improving: bool) -> Iterator[Turn]:
        """For the goals that break ties: an effort like the opening's, or until they are proven."""
        incumbent = self._context.incumbent
        yield self._proving(DistanceBound(self._flows)), 0
        yield from self._tie_round(1, self._params.tie_gap * (not keep_improving))
        for effort in self._efforts() if keep_improving else ():
            if all(map(incumbent.is_proven, incumbent.order.goals)):
                return
            yield from self._tie_round(effort + 1, 0)

    def _efforts(self) -> Iterator[int]:
        return (int(self._params.growth**k) for k in itertools.count())

    def _tie_round(self, effort: int, gap: float) -> Iterator[Turn]:
        incumbent, runs = self._context.incumbent, self._context.network.run_count
        if self._by_flows:
            yield self._flow_bound, effort
        by_routes = effort > 1 or self.root.has_converged or runs <= self._params.tie_runs
        if self._by_flows or runs <= self._params.tree.small or not by_routes:
            yield self._polishing, effort
        else:
            is_first = True  # a dive for a later goal seldom keeps the value of one that is not proven
            for goal in (goal for goal in incumbent.order.ties if incumbent.gap(goal) > gap):
                yield from self._tie_by_routes(
                    goal, effort, gap, is_first and goal not in incumbent.order.to_prove
                )
                is_first &= incumbent.is_proven(goal)
        if self._is_small or effort > 1:
            yield self.tree, effort
        if self._is_small and self._by_flows:
            yield self._polishing, effort  # the tree knows nothing of couplings

    def _tie_by_routes(self, goal: Goal, effort: int, gap: float, with_dives: bool) -> Iterator[Turn]:
        incumbent = self._context.incumbent
        while not self.root.is_solved:
            yield self.root, 0
        caps = incumbent.plan.goals

        def bound(random: Random) -> None:
            self.diving.aim(goal, caps, random)
            self.bounding.bound_tie(self.diving.start, goal, caps, effort + 1)

        yield MethodOf(solve_pb2.STAGE_EMPTY_KM, lambda _: [bound, *self._polishing.jobs(effort)[:1]]), effort
        for method in self.improving(effort)[: None if effort > 1 else 1] if with_dives else []:
            if incumbent.gap(goal) > gap:
                yield MethodOf(solve_pb2.STAGE_EMPTY_KM, method.jobs), effort

    def _route_round(self, effort: int) -> list[Method]:
        annealing = [self._later_annealing()] * (self._is_small or self._long_routes)
        if self.diving.is_large:
            nearby = MethodOf(solve_pb2.STAGE_IMPROVING, lambda _: self.diving.in_neighbourhoods(effort)[:1])
            return [side_by_side(nearby, self.bounding), self.tree, *annealing, *self.improving(effort)]
        return [self.bounding, self.tree, *annealing * effort, *self.improving(effort)]

    def improving(self, effort: int) -> list[Method]:
        if self._is_small:
            return [self.dives] * effort
        repeats = self._params.neighbourhoods[self._context.incumbent.open_goal() == Goal.CHANGES]
        again = MethodOf(solve_pb2.STAGE_DIVING, self.diving.from_best_routes)
        nearby = MethodOf(solve_pb2.STAGE_IMPROVING, self.diving.in_neighbourhoods)
        if self.diving.is_large:
            dives = effort // max(self._context.network.run_count // self._params.runs_a_dive, 1)
            return [*[nearby] * repeats * effort, *[self.dives, again] * dives]
        return [self.dives, again, *[nearby] * repeats] * effort

    def _flow_round(self, effort: int) -> list[Method]:
        dives = [self._formations] * self._params.flow_dives * effort
        return [*dives[:1], self._flow_bound, *dives[1:], self._later_annealing(), self.tree]

    def _first_annealing(self, moves: int, km_pull: float) -> Turn:
        return Annealing(self._annealer, moves, km_pull, solve_pb2.STAGE_FIRST_PLAN), 0

    def _later_annealing(self) -> Method:
        params = self._params
        return Annealing(self._annealer, params.later_moves, params.later_km_pull, solve_pb2.STAGE_IMPROVING)


def _turns(effort: int, *methods: Method) -> list[Turn]:
    return [(method, effort) for method in methods]
