"""Plans without a relaxation: an assignment, annealed. Each plan found is offered to the standing."""

import numpy as np

from emuplan_solver.arrays import NONE, Floats
from emuplan_solver.assignment import assign_successors
from emuplan_solver.circulation import Circulation, Links
from emuplan_solver.control import Control
from emuplan_solver.goals import Goal
from emuplan_solver.heuristics.annealing import Schedule, anneal
from emuplan_solver.heuristics.first_links import links_for
from emuplan_solver.heuristics.salvage import plan_from_links
from emuplan_solver.master.aims import goal_weights
from emuplan_solver.measures import KM
from emuplan_solver.network.graph import Network
from emuplan_solver.standing import Standing

Random = np.random.Generator
_LONG_ROUTES = 4.5  # runs in a unit's day, above which local search does as well as diving
_COOLING = 30
_MENDS, _MENDING_MOVES, _MENDING_WARMTH = 3, 300, 0.3  # tries; moves for each run; in units


class LocalSearch:
    def __init__(self, network: Network, standing: Standing, control: Control) -> None:
        self.network, self._standing, self._control = network, standing, control
        period = network.railway.rules.period_days
        self.weights = weights = goal_weights(standing.order, period)
        successor = assign_successors(network, weights, control).successor
        self._assigned = links = links_for(network.railway, successor)

        covered, nights = max(int((links["successor"] != NONE).sum()), 1), max(links["nights"].sum(), 1)
        cost = nights * (weights[Goal.UNITS] / period + weights[Goal.TASKS] / 2)
        cost += (links["empty_in"].sum() + links["empty_out"].sum()) / KM * weights[Goal.EMPTY]
        self.long_routes = bool(covered / nights > _LONG_ROUTES)
        self.run_price = float(cost / covered)  # about what covering a run costs

    def anneal(
        self,
        moves_per_run: int,
        random: Random,
        start: Circulation | None = None,
        km_pull: float = 1.0,
        warmth: float = 1.0,
    ) -> None:
        """From the assignment, unless another start is given. A firmer pull away from empty runs
        finds a fair plan sooner, but misses the counts that take long empty runs."""
        weights = self.weights.copy()
        if Goal.EMPTY not in self._standing.order.to_prove:
            weights[Goal.EMPTY] *= km_pull
        warmth *= min(weights[Goal.TASKS], weights[Goal.UNITS]) * random.uniform(0.1, 0.35)
        if weights[Goal.CHANGES]:
            warmth /= _COOLING / 3  # any warmer, and the earlier plan melts away
        fines = (
            max(weights[Goal.TASKS], weights[Goal.UNITS]) * random.uniform(0.2, 0.6),
            8 * weights[Goal.UNCOVERED],
        )
        schedule = Schedule(moves_per_run * self.network.run_count, (warmth, warmth / _COOLING), fines)
        self._anneal(self._assigned if start is None else start.links, weights, schedule, random)

    def polish(self, plan: Circulation, moves_per_run: int, random: Random) -> None:
        """Too cold to give up a count, so it works on the goals that break ties."""
        km, dear = self.weights[Goal.EMPTY], 2 * self.weights[Goal.UNCOVERED]
        schedule = Schedule(moves_per_run * self.network.run_count, (2 * _COOLING * km, km), (dear, dear))
        self._anneal(plan.links, self.weights, schedule, random)

    def salvage(self, links: Links) -> None:
        self._standing.offer(plan_from_links(self.network, links, self.weights))

    def _anneal(self, links: Links, weights: Floats, schedule: Schedule, random: Random) -> None:
        """A breach that is left can cost a whole rotation, so it gets short, warm tries at high fines."""
        railway = self.network.railway
        mending = Schedule(
            min(schedule.moves, _MENDING_MOVES * self.network.run_count),
            (_MENDING_WARMTH * weights[Goal.UNITS], schedule.temperatures[1]),
            (2 * weights[Goal.UNCOVERED], schedule.fines[1]),
        )
        for done, each in enumerate([schedule, *[mending] * _MENDS]):
            links = anneal(railway, links, weights, each, int(random.integers(2**63)), self._control)
            if plan := Circulation.of(railway, links):
                self._standing.offer(plan)
                return
            if done in (0, _MENDS):
                self.salvage(links)
