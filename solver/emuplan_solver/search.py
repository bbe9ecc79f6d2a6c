"""The order in which the methods are tried.

Effort is counted in moves and pricing rounds, never in seconds, so the same input and seed take the
same course on any machine and any number of threads.
"""

import itertools
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from emuplan.v1 import plan_pb2, solve_pb2
from emuplan_solver.arrays import Ints
from emuplan_solver.assignment import least_uncovered_and_units
from emuplan_solver.circulation import Circulation, Links
from emuplan_solver.control import Control
from emuplan_solver.goals import Goal
from emuplan_solver.heuristics.local_search import LocalSearch, Random
from emuplan_solver.master.duality import distance_cut
from emuplan_solver.master.stage_two import StageTwo
from emuplan_solver.network.build import build_network
from emuplan_solver.problem import Railway
from emuplan_solver.standing import Cut, Standing

_SMALL = 40  # runs: the tree alone is quickest
_MEDIUM = 100  # runs: the tree is still quick
_QUICK_NODES = 150  # runs: above, a node's cost grows so fast that dives get ever more turns first
_LATEST_TREE = 20  # effort
_LARGE = 1500  # runs: the root takes longer than a long anneal
_FIRST_MOVES, _MORE_MOVES, _POLISH_MOVES = 1000, 3000, 2000  # of local search, for each run
_LONG_MOVES = 10_000
_FIRST_KM_PULL = 10
_FIRST_RESERVE = 0.7
_FIRST_SHARE, _CAREFUL_SHARE = 0.08, 0.04  # of the routes, fixed at each step of a dive


class Search:
    def __init__(
        self, railway: Railway, standing: Standing, control: Control, options: solve_pb2.SolveOptions
    ) -> None:
        self._railway, self._standing, self._control, self._options = railway, standing, control, options
        self._order, self._runs = standing.order, len(railway.runs.train)
        self._random = np.random.default_rng(options.seed)
        self._earlier: list[Links] = []

    def begin_with(self, ideal_units: int, earlier: list[Links]) -> None:
        # An uncovered run is a chain of its own, so stage 1 bounds the two together.
        weights = np.isin(list(Goal), [Goal.UNCOVERED, Goal.UNITS]).astype(np.float64)
        self._standing.add_cuts([Cut(weights, ideal_units), distance_cut(self._railway)])
        self._earlier = earlier
        for links in earlier:
            self._standing.offer(Circulation.of(self._railway, links))

    def run(self) -> None:
        self._control.stage = solve_pb2.STAGE_NETWORK
        network = build_network(self._railway)
        self._control.stage = solve_pb2.STAGE_FIRST_PLAN
        self._local = LocalSearch(network, self._standing, self._control)
        self._master = StageTwo(self._local, self._standing, self._control, self._options.seed)
        try:
            for _ in self._steps():
                if self._standing.open_goal() is None:
                    break
                if self._within_gap():
                    self._control.stop(plan_pb2.STOP_REASON_GAP_LIMIT)
                    return
            self._cut_empty_km()
        finally:
            self._master.drop_tree()

    @property
    def _best(self) -> Circulation:
        return self._standing.now.best

    def _steps(self) -> Iterator[None]:
        """Yields wherever the search may end."""
        yield from self._first_plan()
        yield from self._assignment_bounds()
        if self._runs <= _SMALL:
            yield from self._branch(300)
        yield from self._root()
        for effort in (int(1.5**k) for k in itertools.count()):
            for goal in self._order.to_prove:
                if not self._standing.is_proven(goal):
                    self._control.stage = solve_pb2.STAGE_COLUMN_GENERATION
                    self._master.bound(goal, self._best.goals, tries=effort + 1)
                    yield
            if self._runs <= _MEDIUM:
                yield from self._branch(100 * effort)
            only_changes_open = self._standing.open_goal() == Goal.CHANGES
            for _ in range(effort):
                yield from self._improve(effort)
            if only_changes_open and self._runs > _MEDIUM:
                return  # a planner who plans again is waiting; the plan says how many more might be kept
            if self._runs > _MEDIUM and effort > min((self._runs / _QUICK_NODES) ** 2, _LATEST_TREE):
                yield from self._branch(20 * effort)

    def _first_plan(self) -> Iterator[None]:
        local, moves = self._local, _FIRST_MOVES * (2 if self._local.long_routes else 1)
        for links in self._earlier:
            local.salvage(links)
        pull = 1 if Goal.CHANGES in self._order.goals else _FIRST_KM_PULL
        for effort in (moves // 10,) if self._earlier else (moves // 10, moves):
            self._side_by_side(*[partial(local.anneal, effort, km_pull=pull)] * 2)
        yield

    def _assignment_bounds(self) -> Iterator[None]:
        standing = self._standing
        if not (standing.is_proven(Goal.UNCOVERED) and standing.is_proven(Goal.UNITS)):
            uncovered, units = least_uncovered_and_units(self._local.network, self._control)
            caps = np.where(np.arange(len(Goal)) == Goal.UNCOVERED, uncovered, np.iinfo(np.int64).max)
            standing.prove(Goal.UNCOVERED, caps, uncovered)
            standing.prove(Goal.UNITS, caps, units)
            yield

    def _root(self) -> Iterator[None]:
        master, self._control.stage = self._master, solve_pb2.STAGE_COLUMN_GENERATION
        master.start(self._best, from_flow=self._local.long_routes)
        yield
        # A large problem's root is slow, and one whose first plan leaves runs should not wait for a dive.
        if self._runs > _LARGE or not self._standing.is_proven(Goal.UNCOVERED):
            moves = _LONG_MOVES if self._runs > _LARGE else _MORE_MOVES
            self._side_by_side(partial(self._local.anneal, moves, km_pull=3), lambda _: master.solve_root())
            yield
        else:
            master.solve_root()
        hoped = master.promised_goals()
        ranked = list(self._order.ranked)
        may_spare_the_dive = (
            self._local.long_routes
            or (self._best.goals[ranked] <= hoped[ranked]).all()
            or (self._runs > _LARGE and self._options.gap_limit > 0)
        )
        if may_spare_the_dive:
            master.bound_ahead(hoped)
            yield

        def dive(random: Random) -> None:
            master.settle_ties(hoped, _FIRST_RESERVE)
            self._control.stage = solve_pb2.STAGE_DIVING
            master.dive(hoped, _FIRST_SHARE, _FIRST_RESERVE, None, random)

        self._side_by_side(dive, *[] if may_spare_the_dive else [lambda _: master.bound_ahead(hoped)])
        yield

    def _improve(self, effort: int) -> Iterator[None]:
        local, master, self._control.stage = self._local, self._master, solve_pb2.STAGE_IMPROVING
        if self._local.long_routes or self._runs <= _MEDIUM:
            moves = _MORE_MOVES * min(effort, 10)
            self._side_by_side(
                partial(local.anneal, moves, km_pull=2), partial(local.anneal, moves, start=self._best)
            )
            yield
        counts_proven = self._standing.open_goal() == Goal.CHANGES
        self._control.stage = solve_pb2.STAGE_DIVING
        for dives in self._dives(counts_proven):
            self._side_by_side(*dives)
            yield
        self._control.stage = solve_pb2.STAGE_IMPROVING
        for _ in range(0 if self._runs <= _MEDIUM else 6 if counts_proven else 1):
            self._side_by_side(*[partial(master.replan, self._best)] * 2)
            yield

    def _dives(self, counts_proven: bool) -> Iterator[list[Callable[[Random], object]]]:
        """Pairs of dives. One aims at the bounds, and one at the best plan, in case those cannot be met."""
        master, standing, worst = self._master, self._standing, self._worst_of_use
        reserves = (0.3, 0.6) if counts_proven else (1, 0.8)
        yield [
            partial(master.dive, caps, _CAREFUL_SHARE, reserve, worst())
            for caps, reserve in zip((standing.bounds, standing.goals), reserves, strict=True)
        ]
        if self._runs > _MEDIUM:
            yield [
                partial(master.dive_again, self._best, caps, worst())
                for caps in (standing.bounds, standing.goals)
            ]

    def _worst_of_use(self) -> Ints | None:
        """The worst counts with which a new plan is a gain. Where empty km comes before them, any can be."""
        if Goal.EMPTY in self._order.to_prove:
            return None
        worst = self._best.goals.copy()
        worst[self._order.ranked[-1]] -= self._standing.open_goal() != Goal.CHANGES
        return worst

    def _branch(self, rounds: int) -> Iterator[None]:
        """Works on each goal in turn, for as long as the one before gets proven."""
        for goal in self._order.to_prove:
            if goal == self._standing.open_goal():
                self._control.stage = solve_pb2.STAGE_BRANCHING
                self._master.branch(goal, rounds)
                yield

    def _cut_empty_km(self) -> None:
        if self._standing.is_proven(Goal.EMPTY) or Goal.EMPTY in self._order.to_prove:
            return
        self._control.stage = solve_pb2.STAGE_EMPTY_KM
        self._side_by_side(*[partial(self._local.polish, self._best, _POLISH_MOVES)] * 2)
        if self._runs <= _MEDIUM:
            self._master.branch(Goal.EMPTY, 100)

    def _within_gap(self) -> bool:
        now, goals = self._standing.now, list(self._order.ranked)
        gap = now.best.goals[goals] - now.bounds[goals]
        return self._options.gap_limit > 0 and bool(
            (gap <= self._options.gap_limit * now.best.goals[goals]).all()
        )

    def _side_by_side(self, *jobs: Callable[[Random], object]) -> None:
        """No job may read from the standing what another could change meanwhile."""
        self._control.map(lambda job: job[0](job[1]), zip(jobs, self._random.spawn(len(jobs)), strict=True))
