"""The order in which the methods are tried.

Effort is counted in moves and pricing rounds, never in seconds, so the same input and seed take the
same course on any machine and any number of threads.
"""

import itertools
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from emuplan.v1 import plan_pb2, solve_pb2
from emuplan_solver.arrays import NONE, Ints, ints
from emuplan_solver.circulation import Circulation, Links
from emuplan_solver.control import Control
from emuplan_solver.goals import Goal
from emuplan_solver.heuristics.tracing import trace_routes
from emuplan_solver.master.aims import Aim
from emuplan_solver.master.bounding import raise_bound
from emuplan_solver.master.generation import Generation, P
from emuplan_solver.master.plugins import Inconclusive
from emuplan_solver.master.tree import Tree
from emuplan_solver.methods import Methods, Random
from emuplan_solver.network.build import build_network
from emuplan_solver.problem import Railway
from emuplan_solver.standing import ROW_UNIT, Cut, Standing

_SMALL = 40  # runs: the tree alone is quickest
_LARGE = 1500  # runs: one LP of the tree takes longer than a dive
_LONG_ROUTES = 4.5  # runs in a unit's day: local search does better than diving
_TIE_ROUNDS = P("TIE", 60)
_NEIGHBOURHOOD = 150  # runs


class Search:
    def __init__(
        self, railway: Railway, standing: Standing, control: Control, options: solve_pb2.SolveOptions
    ) -> None:
        self._railway, self._standing, self._control, self._options = railway, standing, control, options
        self._order, self._runs = standing.order, len(railway.runs.train)
        self._random = np.random.default_rng(options.seed)
        self._earlier: list[Links] = []
        self._root: Generation | None = None
        self._bounding: dict[Goal, Generation] = {}
        self._tree: Tree | None = None

    def begin_with(self, ideal_units: int, earlier: list[Links]) -> None:
        # An uncovered run is a chain of its own, so stage 1 bounds the two together.
        self._standing.add_cut(Cut(np.isin(list(Goal), [Goal.UNCOVERED, Goal.UNITS]) * 1.0, ideal_units))
        self._earlier = earlier
        for links in earlier:
            self._standing.offer(Circulation.of(self._railway, links))

    def run(self) -> None:
        self._control.stage = solve_pb2.STAGE_NETWORK
        network = build_network(self._railway)
        self._control.stage = solve_pb2.STAGE_FIRST_PLAN
        self._methods = Methods(network, self._standing, self._control)
        try:
            for _ in self._steps():
                if self._standing.open_goal() is None:
                    self._cut_empty_km()
                    return
                if self._within_gap():
                    self._control.stop(plan_pb2.STOP_REASON_GAP_LIMIT)
                    return
        finally:
            self._drop_tree()

    @property
    def _best(self) -> Circulation:
        return self._standing.now.best

    def _steps(self) -> Iterator[None]:
        """Yields wherever the search may end."""
        methods, long_routes = self._methods, self._methods.runs_a_day > _LONG_ROUTES
        for links in self._earlier:
            methods.salvage(links)
        self._side_by_side(
            *[partial(methods.anneal, 2000 if long_routes or self._runs <= _SMALL else 1000)] * 2
        )
        yield
        if self._runs <= _SMALL:
            for _ in self._order.to_prove:
                self._branch(300)
                yield

        self._control.stage = solve_pb2.STAGE_COLUMN_GENERATION
        counts_only = Aim(
            np.where(np.isin(list(Goal), self._order.to_prove), methods.weights, 0), methods.plain_aim.targets
        )
        root = self._root = methods.relaxation(
            counts_only, self._best, with_flow=long_routes or bool(P("FLOW", 0))
        )
        if long_routes and (cut := root.cut()):
            self._standing.add_cut(cut)
            yield
        root.converge(200, 0.002)
        self._side_by_side(self._first_dive, lambda _: self._first_bounds(root))
        yield

        for effort in (int(1.5**k) for k in itertools.count()):
            for goal in self._order.to_prove:
                if not self._standing.is_proven(goal):
                    self._bound(goal, effort)
                    yield
            for _ in range(effort):
                yield from self._improve(long_routes, effort)
            if self._runs <= _LARGE or effort > 10:
                for _ in self._order.to_prove:
                    goal = self._standing.open_goal()
                    self._branch(100 * effort)
                    yield
                    if goal == self._standing.open_goal():
                        break

    def _first_dive(self, random: Random) -> None:
        assert self._root is not None
        self._root = self._root.fork(self._methods.plain_aim)
        self._root.converge(_TIE_ROUNDS, 0.0005)
        self._control.stage = solve_pb2.STAGE_DIVING
        self._dive(self._methods.plain_aim, 0.08, random)

    def _first_bounds(self, root: Generation) -> None:
        """Bounds for the plan that the relaxation promises, before that plan is found."""
        hoped = ints(np.maximum(np.ceil(root.totals[: len(Goal)] - 0.1), 0) * ROW_UNIT)
        for goal in self._order.to_prove:
            is_last = goal == self._order.to_prove[-1]
            aim = root.aim if is_last else Aim.at(goal, self._order, self._methods.weights, hoped)
            self._bounding[goal] = root.fork(aim)
            raise_bound(self._bounding[goal], self._standing, goal, hoped, 4)

    def _improve(self, long_routes: bool, effort: int) -> Iterator[None]:
        methods, self._control.stage = self._methods, solve_pb2.STAGE_IMPROVING
        if long_routes or self._runs <= _NEIGHBOURHOOD:
            moves = 3000 * min(effort, 10)
            self._side_by_side(
                partial(methods.anneal, moves), partial(methods.anneal, moves, start=self._best)
            )
            yield
        if self._runs > _NEIGHBOURHOOD:
            for _ in range(2):
                self._replan_twice(methods.plain_aim)
                yield
        self._control.stage = solve_pb2.STAGE_DIVING
        aimed = self._aim_at(self._order.to_prove[-1]).with_rest(methods.weights)
        self._side_by_side(partial(self._dive, methods.plain_aim, 0.03), partial(self._dive, aimed, 0.03))
        yield

    def _dive(self, aim: Aim, share: float, random: Random) -> None:
        """Dives, and mends the plan where the dive's end has left runs uncovered without need."""
        assert self._root is not None
        methods, expected = self._methods, np.ceil(self._root.totals[Goal.UNCOVERED] - 0.1)
        plan = methods.dive(self._root, aim, share, random)
        if P("SV", 0):
            print("dive", plan and plan.goals, flush=True)
        for _ in range(3):
            if plan is None or plan.goals[Goal.UNCOVERED] <= expected:
                break
            mended = methods.replan(
                self._root, aim, plan, self._focus(plan, random), min(_NEIGHBOURHOOD, self._runs // 3), random
            )
            if P("SV", 0):
                print(" mend", mended and mended.goals, flush=True)
            if mended is not None and self._order.rank(mended.goals) < self._order.rank(plan.goals):
                plan = mended
        if plan is not None:
            methods.polish(plan, 300, random)

    def _replan_twice(self, aim: Aim) -> None:
        root, best = self._root, self._best
        assert root is not None
        self._side_by_side(
            *[
                lambda random: self._methods.replan(
                    root, aim, best, self._focus(best, random), _NEIGHBOURHOOD, random
                )
            ]
            * 2
        )

    def _focus(self, plan: Circulation, random: Random) -> Ints:
        """Uncovered runs that the relaxation covers, or else any one run."""
        assert self._root is not None
        missed = np.flatnonzero(
            (plan.links["successor"] == NONE) & (self._root.slack_amounts[: self._runs] < 0.5)
        )
        return random.permutation(missed)[:30] if len(missed) else random.integers(self._runs, size=1)

    def _aim_at(self, goal: Goal) -> Aim:
        return Aim.at(goal, self._order, self._methods.weights, self._best.goals)

    def _bound(self, goal: Goal, tries: int) -> None:
        self._control.stage = solve_pb2.STAGE_COLUMN_GENERATION
        assert self._root is not None
        generation = self._bounding[goal] = self._bounding.get(goal, self._root).fork(self._aim_at(goal))
        raise_bound(generation, self._standing, goal, self._best.goals, tries)

    def _branch(self, rounds: int, goal: Goal | None = None) -> None:
        goal = self._standing.open_goal() if goal is None else goal
        assert goal is not None
        self._control.stage = (
            solve_pb2.STAGE_BRANCHING if goal in self._order.to_prove else solve_pb2.STAGE_EMPTY_KM
        )
        if self._tree is None or not self._tree.still_serves(goal):
            self._drop_tree()
            network, generation = self._methods.network, self._bounding.get(goal, self._root)
            self._tree = Tree(network, self._standing, self._control, goal, self._options.seed)
            columns, prices = trace_routes(network, self._best.links), None
            if generation is not None:
                columns = columns.join(generation.columns)
                prices = (
                    generation.market.price / generation.market.price[goal]
                    if goal in self._bounding
                    else None
                )
            self._tree.start_from(columns, prices)
        try:
            self._tree.search(rounds)
        except Inconclusive:
            if P("SV", 0):
                raise
            self._drop_tree()

    def _drop_tree(self) -> None:
        if self._tree is not None:
            self._tree.close()
        self._tree = None

    def _cut_empty_km(self) -> None:
        if self._standing.is_proven(Goal.EMPTY) or Goal.EMPTY in self._order.to_prove:
            return
        self._control.stage = solve_pb2.STAGE_EMPTY_KM
        self._side_by_side(*[partial(self._methods.polish, self._best, 2000)] * 2)
        if self._runs <= _SMALL * 2:
            self._branch(100, Goal.EMPTY)

    def _within_gap(self) -> bool:
        now, goals = self._standing.now, list(self._order.to_prove)
        return bool(
            (
                now.best.goals[goals] - now.bounds[goals] <= self._options.gap_limit * now.best.goals[goals]
            ).all()
        )

    def _side_by_side(self, *jobs: Callable[[Random], object]) -> None:
        self._control.map(lambda job: job[0](job[1]), zip(jobs, self._random.spawn(len(jobs)), strict=True))
