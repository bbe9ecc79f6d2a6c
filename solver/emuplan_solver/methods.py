"""The methods of the search, each as one call on one problem."""

import numpy as np

from emuplan_solver.arrays import NONE, Floats, Ints
from emuplan_solver.circulation import Circulation, Links
from emuplan_solver.control import Control
from emuplan_solver.goals import Goal
from emuplan_solver.heuristics.annealing import Schedule, anneal, links_for
from emuplan_solver.heuristics.assignment import assign_successors
from emuplan_solver.heuristics.neighbourhoods import routes_to_keep
from emuplan_solver.heuristics.salvage import plan_from_links, plan_from_routes
from emuplan_solver.heuristics.tracing import trace_routes
from emuplan_solver.master.aims import Aim, goal_weights, market_for
from emuplan_solver.master.dive import Dive
from emuplan_solver.master.flow import FlowRelaxation
from emuplan_solver.master.generation import Generation, P
from emuplan_solver.network.graph import Network
from emuplan_solver.standing import Standing

Random = np.random.Generator
_ANNEALING_KM = 10  # annealing needs a firmer pull away from empty runs than a relaxation does
_FLOW_WORK = 20_000_000  # arcs times steps


class Methods:
    """Each offers the plans that it finds to the standing, and reads nothing from it that another
    method might change meanwhile. So they can run side by side and give the same result."""

    def __init__(self, network: Network, standing: Standing, control: Control) -> None:
        self.network, self._standing, self._control, self._order = network, standing, control, standing.order
        self.weights = goal_weights(standing.order, network.railway.rules.period_days)
        self.plain_aim = Aim(self.weights, np.full(len(Goal), np.inf))
        self._assignment = assign_successors(network, self.weights, control)
        self._assigned = links_for(network.railway, self._assignment.successor)
        links, period = self._assigned, network.railway.rules.period_days
        self.runs_a_day = np.count_nonzero(links["successor"] != NONE) / max(links["nights"].sum(), 1)
        cost = links["nights"].sum() * (self.weights[Goal.UNITS] / period + self.weights[Goal.TASKS] / 2)
        cost += (links["empty_in"].sum() + links["empty_out"].sum()) / 1e6 * self.weights[Goal.EMPTY]
        self._run_price = float(max(cost, 1) / max(np.count_nonzero(links["successor"] != NONE), 1))

    def anneal(
        self, moves_per_run: int, random: Random, start: Circulation | None = None
    ) -> Circulation | None:
        """A plan by local search, from the assignment unless another start is given."""
        weights = self.weights.copy()
        if Goal.EMPTY not in self._order.to_prove:
            weights[Goal.EMPTY] *= _ANNEALING_KM
        warmth = min(weights[Goal.TASKS], weights[Goal.UNITS]) * random.uniform(0.1, 0.35)
        fine = weights[Goal.UNITS] * random.uniform(0.2, 0.6)
        schedule = Schedule(
            moves_per_run * self.network.run_count, (warmth, warmth / 30), (fine, 8 * weights[Goal.UNCOVERED])
        )
        return self._anneal(self._assigned if start is None else start.links, weights, schedule, random)

    def polish(self, plan: Circulation, moves_per_run: int, random: Random) -> Circulation | None:
        """Local search that is too cold to give up a count, and so works on what comes after them."""
        km, dear = self.weights[Goal.EMPTY], self.weights.max()
        schedule = Schedule(moves_per_run * self.network.run_count, (60 * km, km), (dear, dear))
        return self._anneal(plan.links, self.weights, schedule, random)

    def _anneal(
        self, links: Links, weights: Floats, schedule: Schedule, random: Random
    ) -> Circulation | None:
        links = anneal(
            self.network.railway, links, weights, schedule, int(random.integers(2**63)), self._control
        )
        return self.salvage(links)

    def salvage(self, links: Links) -> Circulation | None:
        return self._offered(plan_from_links(self.network, links, self.weights))

    def relaxation(self, aim: Aim, plan: Circulation, with_flow: bool) -> Generation:
        """Column generation, ready to start from the plan's routes and from estimated prices."""
        network, prices = self.network, np.zeros(self.network.rows.count)
        if P("SSP", 0):
            prices = self._assignment.prices.copy()
        prices[: len(Goal)] = aim.weights
        if with_flow and FlowRelaxation.fits(network):
            flow = FlowRelaxation(network, market_for(network, aim, self._run_price, prices))
            prices = flow.solve(self._control, int(np.clip(_FLOW_WORK // len(network.tail_run), 100, 2000)))
        generation = Generation(network, self._control, aim, self._run_price, prices)
        if P("SEEDP", 1):
            generation.add(trace_routes(network, plan.links))
        return generation

    def dive(self, root: Generation, aim: Aim, share: float, random: Random) -> Circulation | None:
        routes = Dive(root.fork(aim), self.weights, random).run(share)
        return self._offered(plan_from_routes(self.network, routes, self.weights))

    def replan(
        self, root: Generation, aim: Aim, plan: Circulation, focus: Ints, runs: int, random: Random
    ) -> Circulation | None:
        """Plans about `runs` runs around those in `focus` again, and keeps the other routes."""
        routes = trace_routes(self.network, plan.links)
        generation = root.fork(aim)
        generation.add(routes)
        dive = Dive(
            generation, self.weights, random, routes_to_keep(self.network, routes, focus, runs, random)
        )
        return self._offered(plan_from_routes(self.network, dive.run(0.1, first_rounds=8), self.weights))

    def _offered(self, plan: Circulation | None) -> Circulation | None:
        self._standing.offer(plan)
        return plan
