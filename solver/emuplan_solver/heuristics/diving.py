"""The methods that dive: from the root, from the best plan's cheapest routes, and in its neighbourhoods."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from emuplan.v1 import solve_pb2
from emuplan_solver.heuristics.annealing.annealer import Annealer
from emuplan_solver.heuristics.dive import Dive, DiveParams
from emuplan_solver.heuristics.neighbourhoods import cheapest_routes, focus_on, routes_to_keep
from emuplan_solver.heuristics.repair import plan_from_columns
from emuplan_solver.master.generation import ColumnGeneration
from emuplan_solver.master.objective import Objective
from emuplan_solver.master.root import Root
from emuplan_solver.network.columns import Columns
from emuplan_solver.network.context import Context, Job
from emuplan_solver.network.tracing import trace_routes
from emuplan_solver.railway.goals import Goal
from emuplan_solver.state.circulation import Circulation
from emuplan_solver.support.arrays import Ints, Random


@dataclass(frozen=True)
class DivingParams:
    """rough, first, later, again, nearby: the dive that does not wait for the root, the first from the root,
        later ones, those that keep some routes, and those in a neighbourhood.
    aiming_rounds, aiming_tolerance: of column generation with the counts held to what the root promises,
        before the first dive. More lose fewer counts in its first steps.
    kept_shares: the range of a plan's routes that a dive keeps. More is quicker, and can mend less.
    neighbourhood: the runs that are planned again. More can mend more, and take longer.
    mends: neighbourhoods tried where a dive's last steps left runs uncovered without need.
    reserves: in re-planning, the range of the share of the last count's slack that is held back for
        rounding. The rest buys connections.
    """

    rough: DiveParams = DiveParams(share=0.25, backtracks=0, extra_rounds=4, violation=0.02, gain=0.3)
    first: DiveParams = DiveParams(share=0.08)
    later: DiveParams = DiveParams()
    again: DiveParams = DiveParams(share=0.06, backtracks=7, first_rounds=6)
    nearby: DiveParams = DiveParams(share=0.1, backtracks=5, first_rounds=8)
    aiming_rounds: int = 40
    aiming_tolerance: float = 0.0003
    kept_shares: tuple[float, float] = 0.15, 0.45
    neighbourhood: int = 150
    mends: int = 4
    reserves: tuple[float, float] = 0.2, 0.9


@dataclass
class Diving:
    """Dives come in pairs. One aims at the bounds, and one at the best plan, in case those cannot be met."""

    context: Context
    params: DivingParams
    root: Root
    annealer: Annealer
    _start: ColumnGeneration = field(init=False)
    stage = solve_pb2.STAGE_DIVING

    def jobs(self, effort: int) -> list[Job]:
        if not effort:
            return [self._first_dive]
        now, worst = self.context.incumbent.now, self._worst_of_use()
        return [
            partial(self._dive, self.params.later, caps, worst, caps is now.bounds)
            for caps in (now.bounds, now.plan.goals)
        ]

    def jobs_from_rough_root(self) -> list[Job]:
        generation = self.root.generation.fork()
        return [lambda random: self._offer(Dive(generation, self.params.rough, random).run())]

    def jobs_from_best_routes(self) -> list[Job]:
        now, worst = self.context.incumbent.now, self._worst_of_use()
        return [partial(self._dive_again, now.plan, caps, worst) for caps in (now.bounds, now.plan.goals)]

    def jobs_in_neighbourhoods(self) -> list[Job]:
        plan = self.context.incumbent.plan
        return [lambda random: self._replanned(plan, self._objective(plan.goals, random), random)] * 2

    def _first_dive(self, random: Random) -> None:
        caps = self.root.promised_goals()
        self._start = self.root.generation.fork(self._objective(caps, random))
        self._start.converge(self.params.aiming_rounds, self.params.aiming_tolerance)
        self._dive(self.params.first, caps, None, True, random)

    def _dive(
        self, params: DiveParams, caps: Ints, worst: Ints | None, watched: bool, random: Random
    ) -> None:
        objective = self._objective(caps, random)
        self._finish(Dive(self._start.fork(objective), params, random).run(worst, watched), objective, random)

    def _dive_again(self, plan: Circulation, caps: Ints, worst: Ints | None, random: Random) -> None:
        objective = self._objective(caps, random)
        generation, routes = self._fork_with(plan, objective)
        judge = self._start if Goal.CHANGES in self.context.incumbent.order.goals else self.root.generation
        kept = cheapest_routes(routes, judge.duals, random.uniform(*self.params.kept_shares), random)
        dive = Dive(generation, self.params.again, random, kept)
        self._finish(dive.run(worst, watched=caps is plan.goals), objective, random)

    def _finish(self, routes: Columns | None, objective: Objective, random: Random) -> None:
        if (plan := self._offer(routes)) is None:
            return
        for _ in range(self.params.mends):
            if plan.goals[Goal.UNCOVERED] > self.root.promised_goals()[Goal.UNCOVERED]:
                plan = self._replanned(plan, objective, random)
        self.annealer.finish(plan, random)

    def _replanned(self, plan: Circulation, objective: Objective, random: Random) -> Circulation:
        network, rank = self.context.network, self.context.incumbent.order.rank
        generation, routes = self._fork_with(plan, objective)
        focus = focus_on(network, plan, self.root.generation.slack_amounts[: network.run_count] < 0.5, random)
        kept = routes_to_keep(
            network, routes, focus, min(self.params.neighbourhood, network.run_count // 2), random
        )
        new = self._offer(Dive(generation, self.params.nearby, random, kept).run())
        return new if new is not None and rank(new.goals) < rank(plan.goals) else plan

    def _fork_with(self, plan: Circulation, objective: Objective) -> tuple[ColumnGeneration, Columns]:
        generation, routes = self._start.fork(objective), trace_routes(self.context.network, plan.routes)
        generation.add(routes)
        return generation, routes

    def _offer(self, routes: Columns | None) -> Circulation | None:
        plan = None if routes is None else plan_from_columns(self.context, routes)
        self.context.incumbent.offer(plan)
        return plan

    def _objective(self, caps: Ints, random: Random) -> Objective:
        """All goals, with those before the last count held to their caps; in re-planning, that one too."""
        order, last = self.context.incumbent.order, self.context.incumbent.order.ranked[-1]
        if Goal.CHANGES not in order.goals:
            return Objective(self.context.weights, order.row_caps(last, caps))
        targets = order.row_caps(Goal.CHANGES, caps)
        slack = np.clip(targets[last] - self.root.generation.totals[last], 0, 1)
        targets[last] -= random.uniform(*self.params.reserves) * slack
        return Objective(self.context.weights, targets)

    def _worst_of_use(self) -> Ints | None:
        """The worst counts with which a new plan is a gain. Where empty km comes before them, any can be."""
        incumbent = self.context.incumbent
        if Goal.DISTANCE in incumbent.order.ranked:
            return None
        worst = incumbent.plan.goals.copy()
        worst[incumbent.order.ranked[-1]] -= incumbent.open_goal() != Goal.CHANGES
        return worst


@dataclass
class RoughDive:
    """A fair plan, while the root still converges."""

    diving: Diving
    stage = solve_pb2.STAGE_DIVING

    def jobs(self, effort: int) -> list[Job]:
        return self.diving.jobs_from_rough_root()


@dataclass
class Rediving:
    """Keeps the routes of the best plan that the relaxation likes best, and dives for the rest."""

    diving: Diving
    stage = solve_pb2.STAGE_DIVING

    def jobs(self, effort: int) -> list[Job]:
        return self.diving.jobs_from_best_routes()


@dataclass
class NeighbourhoodSearch:
    """Plans some related routes of the best plan again, and keeps the others."""

    diving: Diving
    stage = solve_pb2.STAGE_IMPROVING

    def jobs(self, effort: int) -> list[Job]:
        return self.diving.jobs_in_neighbourhoods()
