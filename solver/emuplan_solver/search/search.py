"""The search: the independent parts of a problem take turns, each on a schedule of its own."""

import heapq
from collections.abc import Iterator
from functools import partial

import numpy as np

from emuplan.v1 import plan_pb2, solve_pb2
from emuplan_solver.flows.counting import counting_cuts
from emuplan_solver.flows.hand_overs import hand_over_cuts
from emuplan_solver.flows.ideal_routes import IdealRoutes
from emuplan_solver.heuristics.repair import plan_from_routes
from emuplan_solver.heuristics.shortening import shortened
from emuplan_solver.network.context import Context, Method
from emuplan_solver.network.size import dated_arcs
from emuplan_solver.railway.goals import GoalOrder
from emuplan_solver.railway.problem import TRAIN, UNIT, Railway
from emuplan_solver.search.methods import Methods
from emuplan_solver.search.params import SearchParams
from emuplan_solver.search.schedule import recovery_turns, to_proof
from emuplan_solver.search.stopping import GapLimit
from emuplan_solver.search.ties import after_proof
from emuplan_solver.state.circulation import Circulation
from emuplan_solver.state.control import Control
from emuplan_solver.state.incumbent import Incumbent
from emuplan_solver.state.routes import Routes
from emuplan_solver.state.totals import Totals
from emuplan_solver.support.arrays import Ints, Random


class Search:
    """The search of one part."""

    def __init__(self, whole: Railway, runs: Ints, number: int, order: GoalOrder, control: Control) -> None:
        self.runs, self._railway, self._renumbering = runs, whole.only(runs), whole.renumbering(runs)
        self._incumbent = Incumbent(self._railway, order, partial(control.activity.note_part, number))
        self._control, self._earlier = control, list[Routes]()

    def begin_with(self, ideal: IdealRoutes, earlier: list[Routes]) -> None:
        """What is known at once, so that even a search that is stopped at once has it."""
        self._incumbent.prove(counting_cuts(self._railway, ideal.units(self._railway.runs.trip)))
        self._incumbent.prove(hand_over_cuts(self._railway))
        self._earlier = [routes.renumbered(self._renumbering) for routes in earlier]
        for routes in self._earlier:
            self._incumbent.offer(Circulation.of(self._railway, routes))
            if self._railway.rules.dated:
                self._incumbent.offer(shortened(self._railway, routes, self._control))

    @property
    def is_proven(self) -> bool:
        return self._incumbent.open_goal() is None

    def turns(self, params: SearchParams, options: solve_pb2.SolveOptions, random: Random) -> Iterator[int]:
        """Yields about how much work each turn was."""
        railway, context = self._railway, Context(self._railway, self._incumbent, self._control)
        if not np.isin(railway.runs.kind, [TRAIN, UNIT]).any():
            return  # a repair's history has left nothing to plan
        if railway.rules.dated and self._earlier:
            for method, effort in recovery_turns(context, params, self._earlier[0]):
                yield self._run(method, effort, random)
        if _is_urgent(options) and len(railway.own_trips) > params.tree.medium:
            return
        self._control.activity.note(stage=solve_pb2.STAGE_NETWORK)
        if dated_arcs(railway) <= params.dated_route_arcs:
            _ = context.network
        self._control.activity.note(stage=solve_pb2.STAGE_FIRST_PLAN)
        for routes in [] if railway.rules.dated else self._earlier:
            self._incumbent.offer(plan_from_routes(context, routes))
        methods = Methods(context, params, next(iter(self._earlier), None))
        try:
            for method, effort in to_proof(methods):
                if _is_urgent(options) and effort > 1:
                    return
                yield self._run(method, effort, random)
                if self.is_proven:
                    break
            for method, effort in after_proof(methods, options.keep_improving):
                yield self._run(method, effort, random)
        finally:
            methods.tree.close()

    def _run(self, method: Method, effort: int, random: Random) -> int:
        if jobs := method.jobs(effort):
            self._control.activity.note(stage=method.stage, dive=None)
            self._control.map(lambda job: job[0](job[1]), zip(jobs, random.spawn(len(jobs)), strict=True))
        return len(jobs) * (effort + 1) * len(self.runs)


def _is_urgent(options: solve_pb2.SolveOptions) -> bool:
    """A dispatcher waits for a repair, unless the options say for how long."""
    return bool(options.fixed_until) and not (options.time_limit_seconds or options.keep_improving)


def search_parts(
    parts: list[Search], params: SearchParams, options: solve_pb2.SolveOptions, control: Control
) -> None:
    """The part that has had the least work goes next, so small ones do not wait for a large one. The gap is
    looked at only between turns, where the threads cannot change it."""
    stop, randoms = GapLimit(options.gap_limit), np.random.default_rng(options.seed).spawn(len(parts))
    turns = [part.turns(params, options, random) for part, random in zip(parts, randoms, strict=True)]
    waiting = [(0, number) for number in range(len(parts))]
    while waiting:
        work, number = heapq.heappop(waiting)
        if number != control.activity.now.part:
            control.activity.note(part=number, convergence=None)
        if (more := next(turns[number], None)) is not None:
            heapq.heappush(waiting, (work + more, number))
        if reason := stop(Totals.of(control.activity.now.parts)):
            control.stop(reason)
        control.check()
    if _is_urgent(options) and not all(part.is_proven for part in parts):
        control.stop(plan_pb2.STOP_REASON_REPAIRED)
