"""Stage 2's methods on one network, with the relaxations and the tree that they keep between calls."""

import numpy as np

from emuplan_solver.arrays import Ints, ints
from emuplan_solver.assignment import imbalance_prices
from emuplan_solver.circulation import Circulation
from emuplan_solver.control import Control
from emuplan_solver.goals import Goal
from emuplan_solver.heuristics.local_search import LocalSearch, Random
from emuplan_solver.heuristics.neighbourhoods import cheapest_routes, focus_on, routes_to_keep
from emuplan_solver.heuristics.salvage import plan_from_routes
from emuplan_solver.heuristics.tracing import trace_routes
from emuplan_solver.master.aims import Aim, first_prices, market_for
from emuplan_solver.master.bounding import raise_bound
from emuplan_solver.master.dive import Dive
from emuplan_solver.master.flow import FlowRelaxation
from emuplan_solver.master.generation import Generation
from emuplan_solver.master.plugins import Inconclusive
from emuplan_solver.master.tree import Tree
from emuplan_solver.pricing.columns import Columns
from emuplan_solver.standing import ROW_UNIT, Standing

_ROOT_ROUNDS, _ROOT_TOLERANCE = 200, 0.002
_TIE_ROUNDS, _TIE_TOLERANCE = 60, 0.0005
_PATIENCE = 15  # steps that a dive may take back
_NEIGHBOURHOOD = 150  # runs
_MENDS = 4
_KEPT_SHARES = 0.15, 0.45  # of a plan's routes, in a second dive
_RESERVES = 0.3, 0.9
_POLISH_MOVES, _MENDING_MOVES = 300, 3000  # for each run


class StageTwo:
    def __init__(self, local: LocalSearch, standing: Standing, control: Control, seed: int) -> None:
        self._local, self._standing, self._control, self._seed = local, standing, control, seed
        self._network, self._order, self._weights = local.network, standing.order, local.weights
        self._bounding: dict[Goal, Generation] = {}
        self._tree: Tree | None = None

    def start(self, plan: Circulation, from_flow: bool) -> None:
        """Sets column generation up with the plan's routes, and perhaps the flow relaxation's prices."""
        network, run_price = self._network, self._local.run_price
        aim = Aim(
            np.where(np.isin(list(Goal), self._order.ranked), self._weights, 0), np.full(len(Goal), np.inf)
        )
        imbalance = imbalance_prices(network, self._control)
        market = market_for(network, aim, run_price, first_prices(network, run_price), imbalance.rows)
        from_flow = from_flow and FlowRelaxation.fits(network)
        if from_flow:
            prices = FlowRelaxation(network, market, imbalance.nodes).solve(self._control)
            market = market_for(network, aim, run_price, prices, imbalance.rows)
        self._root = self._diving = Generation(network, self._control, aim, run_price, market)
        self._root.add(trace_routes(network, plan.links), amount=1.0)
        if from_flow:
            self._standing.add_cuts(self._root.cuts())

    def solve_root(self) -> None:
        self._root.converge(_ROOT_ROUNDS, _ROOT_TOLERANCE)

    def promised_goals(self) -> Ints:
        """Those of the best plan that the relaxation leaves room for."""
        return ints(np.maximum(np.ceil(self._root.estimate_goals() - 0.1), 0) * ROW_UNIT)

    def bound_ahead(self, hoped: Ints) -> None:
        """Bounds for the promised plan, before that plan is found."""
        *earlier, last = self._order.ranked
        for goal in earlier:
            self.bound(goal, hoped, tries=4)
        self._bounding[last] = self._root.fork()
        rounded_by_part = hoped.copy()
        rounded_by_part[last] += self._network.run_part.max()
        raise_bound(self._bounding[last], self._standing, last, rounded_by_part, tries=4)
        # Where an earlier count was rounded up, the root's prices undersell the last one.
        self.bound(last, hoped, tries=4)

    def bound(self, goal: Goal, caps: Ints, tries: int) -> None:
        known = self._bounding.get(goal, self._diving if goal == Goal.CHANGES else self._root)
        self._bounding[goal] = known.fork(Aim.at(goal, self._order, self._weights, caps))
        raise_bound(self._bounding[goal], self._standing, goal, caps, tries)

    def settle_ties(self, caps: Ints, reserve: float) -> None:
        """Brings in the goals that break ties. Dives go better with them, as fewer routes look alike."""
        diving = self._root.fork(self._diving_aim(caps, reserve))
        diving.converge(_TIE_ROUNDS, _TIE_TOLERANCE)
        self._diving = diving

    def dive(self, caps: Ints, share: float, reserve: float, worst: Ints | None, random: Random) -> None:
        """Dives, and mends the plan where the last steps have left runs uncovered without need."""
        aim = self._diving_aim(caps, reserve)
        self._finish(Dive(self._diving.fork(aim), random).run(share, _PATIENCE, worst=worst), aim, random)

    def dive_again(self, plan: Circulation, caps: Ints, worst: Ints | None, random: Random) -> None:
        """Keeps the routes of the plan that the relaxation likes best, and dives for the rest."""
        aim = self._diving_aim(caps, random.uniform(*_RESERVES))
        generation, routes = self._diving.fork(aim), trace_routes(self._network, plan.links)
        generation.add(routes)
        prices = (self._diving if Goal.CHANGES in self._order.goals else self._root).prices
        kept = cheapest_routes(routes, prices, random.uniform(*_KEPT_SHARES), random)
        self._finish(Dive(generation, random, kept).run(0.06, _PATIENCE // 2, 6, worst), aim, random)

    def _finish(self, routes: Columns | None, aim: Aim, random: Random) -> None:
        plan = self._take(routes)
        for _ in range(_MENDS):
            if plan is None or plan.goals[Goal.UNCOVERED] <= np.ceil(self._root.totals[Goal.UNCOVERED] - 0.1):
                break
            plan = self._replanned(plan, aim, random)
        if plan is None:
            return
        if self._local.long_routes:
            # A dive's last routes are its worst, and with many trains in each they are easy to rearrange.
            self._local.anneal(_MENDING_MOVES, random, start=plan, warmth=0.25)
        self._local.polish(plan, _POLISH_MOVES, random)

    def replan(self, plan: Circulation, random: Random) -> None:
        """Plans a neighbourhood of the plan again, and keeps the other routes."""
        self._replanned(plan, self._diving_aim(plan.goals, random.uniform(0, 0.6)), random)

    def branch(self, goal: Goal, rounds: int) -> None:
        if self._tree is None or not self._tree.still_serves(goal):
            self.drop_tree()
            self._tree = Tree(self._network, self._standing, self._control, goal, self._seed)
            columns, prices = trace_routes(self._network, self._standing.now.best.links), None
            if generation := self._bounding.get(goal):
                columns = columns.join(generation.columns.take(np.flatnonzero(generation.amounts)))
                prices = generation.prices / generation.market.price[goal]
            self._tree.start_from(columns, prices)
        try:
            self._tree.search(rounds)
        except Inconclusive:
            self.drop_tree()

    def drop_tree(self) -> None:
        if self._tree is not None:
            self._tree.close()
        self._tree = None

    def _diving_aim(self, caps: Ints, reserve: float) -> Aim:
        """In re-planning, the last count is capped too, and what it has to spare buys connections.
        `reserve` is the share of that which is held back, since rounding will need some."""
        last = self._order.ranked[-1]
        if Goal.CHANGES not in self._order.goals or reserve >= 1:
            weights = np.where(np.arange(len(Goal)) == Goal.CHANGES, 0, self._weights)
            return Aim(weights, Aim.at(last, self._order, self._weights, caps).targets)
        targets = Aim.at(Goal.CHANGES, self._order, self._weights, caps).targets
        targets[last] -= reserve * np.clip(targets[last] - self._root.totals[last], 0, 1)
        return Aim(self._weights, targets)

    def _replanned(self, plan: Circulation, aim: Aim, random: Random) -> Circulation:
        network, generation = self._network, self._diving.fork(aim)
        focus = focus_on(network, plan, self._root.slack_amounts[: network.run_count] < 0.5, random)
        routes = trace_routes(network, plan.links)
        generation.add(routes)
        kept = routes_to_keep(network, routes, focus, min(_NEIGHBOURHOOD, network.run_count // 2), random)
        new = self._take(Dive(generation, random, kept).run(0.1, _PATIENCE // 3, first_rounds=8))
        return new if new is not None and self._order.rank(new.goals) < self._order.rank(plan.goals) else plan

    def _take(self, routes: Columns | None) -> Circulation | None:
        plan = None if routes is None else plan_from_routes(self._network, routes, self._weights)
        self._standing.offer(plan)
        return plan
