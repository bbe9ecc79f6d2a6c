"""The ways to dive: from the root, from the best plan's cheapest routes, and in its neighbourhoods."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from emuplan_solver.heuristics.annealing.annealer import Annealer
from emuplan_solver.heuristics.dive import Dive, DiveParams
from emuplan_solver.heuristics.neighbourhoods import cheapest_routes, focus_on, regrets, routes_to_keep
from emuplan_solver.heuristics.repair import plan_from_columns
from emuplan_solver.master.generation import ColumnGeneration
from emuplan_solver.master.objective import Objective
from emuplan_solver.master.root import Root
from emuplan_solver.network.columns import Columns
from emuplan_solver.network.context import Context, Job
from emuplan_solver.network.tracing import trace_routes
from emuplan_solver.railway.goals import COUNTS, COVERAGE, ROW_UNIT, Goal
from emuplan_solver.railway.problem import NIGHT
from emuplan_solver.state.circulation import Circulation
from emuplan_solver.support.arrays import Flags, Ints, Random


@dataclass(frozen=True)
class DivingParams:
    """rough, whole, again, nearby: the dive that does not wait for the root, those from the root, those that
        keep some routes, and those in a neighbourhood.
    large, large_runs: the dive from the root above so many runs. There the root takes long enough for a
        rough dive to pay, and holding the counts to targets loses more of them than it saves.
    rough_loss: the share of the objective that a rough dive may lose. A better plan makes it needless.
    aiming_rounds, aiming_tolerance: of column generation with the counts held, before dives set out.
        The closer it has converged, the fewer dives lose a count.
    kept_columns, renewing_rounds: the share of the master that a later dive starts from, and the rounds that
        fill it up again. Fewer columns make dives differ more, and need more rounds.
    kept_shares: the range of a plan's routes that a dive keeps. More is quicker, and can mend less.
    neighbourhood: the runs that are planned again. More can mend more, and take longer.
    widening: the most that chance multiplies that by on a large problem.
    runs_a_neighbourhood: for each so many runs, a turn tries another. More leave the time to other methods.
    mends: neighbourhoods tried where a dive's last steps left runs uncovered without need.
    reserves: in a dive for a goal after the last count, the range of the share of that count's slack which
        is held back for rounding. The rest buys that goal.
    """

    rough: DiveParams = DiveParams(share=0.25, backtracks=0, extra_rounds=5, violation=0.01, gain=0.3)
    whole: DiveParams = DiveParams()
    large: DiveParams = DiveParams(share=0.12, extra_rounds=20, violation=0.003, gain=0.05, careful_runs=600)
    again: DiveParams = DiveParams(share=0.06, backtracks=7, first_rounds=6)
    nearby: DiveParams = DiveParams(share=0.1, backtracks=5, first_rounds=8)
    large_runs: int = 1000
    rough_loss: float = 0.008
    aiming_rounds: int = 40
    aiming_tolerance: float = 0.0003
    kept_columns: float = 0.3
    renewing_rounds: int = 10
    kept_shares: tuple[float, float] = 0.15, 0.45
    neighbourhood: int = 150
    widening: float = 4
    runs_a_neighbourhood: int = 1000
    mends: int = 4
    reserves: tuple[float, float] = 0.2, 0.9


@dataclass
class Diving:
    """Dives come in pairs. One aims at the bounds, and one at the best plan, in case those cannot be met."""

    context: Context
    params: DivingParams
    root: Root
    annealer: Annealer
    start: ColumnGeneration = field(init=False)  # from which dives set out
    _goal: Goal | None = None  # that they work on, with those before it held

    @property
    def is_large(self) -> bool:
        return self.context.railway.run_count > self.params.large_runs

    def aim(self, goal: Goal, caps: Ints, random: Random) -> None:
        self._goal = goal
        self.start = self.root.generation.fork(self._objective(caps, random))
        self.start.converge(self.params.aiming_rounds * self._holds_targets(), self.params.aiming_tolerance)

    def rough_dive(self, effort: int) -> list[Job]:
        """A fair plan, while the root still converges."""
        start, coverable = self.root.generation.fork(), self._coverable()

        def dive(random: Random) -> None:
            routes = Dive(start.fork(), self.params.rough, random).run()
            self._mended(self._offer(routes), start, coverable, random)

        goals, weights = self.context.incumbent.plan.goals / ROW_UNIT, self.context.weights
        excess = weights @ (goals - start.estimate_goals())
        may_gain = excess > self.params.rough_loss * start.scaling.run_cost * len(coverable)
        return [dive] if may_gain and self.is_large else []

    def from_root(self, effort: int) -> list[Job]:
        """The first is alone, and aims at what the root promises."""
        now, order, worst = self.context.incumbent.now, self.context.incumbent.order, self._worst_of_use()
        if self._goal is not None:
            both = now.bounds, now.plan.goals
            return [partial(self._dive_anew, caps, worst, caps is now.bounds) for caps in both]
        is_kept = (now.plan.goals <= self.root.promised_goals())[order.to_prove].all()
        is_kept &= not self.context.railway.rules.dated  # there annealing leaves twice the empty km
        return [] if is_kept and not effort else [self._first_dive]

    def from_best_routes(self, effort: int) -> list[Job]:
        """Keeps the routes of the best plan that the relaxation likes best, and dives for the rest."""
        now, worst = self.context.incumbent.now, self._worst_of_use()
        return [partial(self._dive_again, now.plan, caps, worst) for caps in (now.bounds, now.plan.goals)]

    def in_neighbourhoods(self, effort: int) -> list[Job]:
        """Plans some related routes of the best plan again, and keeps the others."""
        incumbent, coverable = self.context.incumbent, self._coverable()
        plan, goal = incumbent.plan, incumbent.open_goal()
        # A count that is held to its value would never fall.
        by_weights = goal in COUNTS and goal != incumbent.order.ranked[-1]

        def improve(random: Random) -> None:
            best = plan
            for _ in range(max(len(coverable) // self.params.runs_a_neighbourhood, 1)):
                start = self.root.generation if by_weights else self._aimed(best.goals, random)
                best = self._replanned(best, start, coverable, random)

        return [improve] * 2

    def _first_dive(self, random: Random) -> None:
        caps, order = self.root.promised_goals(), self.context.incumbent.order
        self.aim(order.to_prove[-1], caps, random)
        self._dive(self._aimed(caps, random), None, True, random)

    def _dive_anew(self, caps: Ints, worst: Ints | None, watched: bool, random: Random) -> None:
        """Dives from one solution of the relaxation mostly fail alike, so this one sets out from another."""
        start = self._aimed(caps, random)
        start.keep(np.flatnonzero(random.random(start.columns.size) < self.params.kept_columns))
        start.amounts[:] = 0
        start.converge(self.params.renewing_rounds, self.params.aiming_tolerance)
        self._dive(start, worst, watched, random)

    def _dive(self, start: ColumnGeneration, worst: Ints | None, watched: bool, random: Random) -> None:
        params = self.params.large if self.is_large else self.params.whole
        self._finish(Dive(start.fork(), params, random).run(worst, watched), start, random)

    def _dive_again(self, plan: Circulation, caps: Ints, worst: Ints | None, random: Random) -> None:
        start = self._aimed(caps, random)
        generation, routes = self._fork_with(plan, start)
        kept = cheapest_routes(routes, self.start.duals, random.uniform(*self.params.kept_shares), random)
        dive = Dive(generation, self.params.again, random, kept)
        self._finish(dive.run(worst, watched=caps is plan.goals), start, random)

    def _finish(self, routes: Columns | None, start: ColumnGeneration, random: Random) -> None:
        if plan := self._mended(self._offer(routes), start, self._coverable(), random):
            self.annealer.finish(plan, random)

    def _mended(
        self, plan: Circulation | None, start: ColumnGeneration, coverable: Flags, random: Random
    ) -> Circulation | None:
        for _ in range(self.params.mends):
            if plan and (plan.goals > np.ceil(start.totals[: len(Goal)] - 0.1))[list(COVERAGE)].any():
                plan = self._replanned(plan, start, coverable, random)
        return plan

    def _replanned(
        self, plan: Circulation, start: ColumnGeneration, coverable: Flags, random: Random
    ) -> Circulation:
        network, rank = self.context.network, self.context.incumbent.order.rank
        generation, routes = self._fork_with(plan, start)
        regret = regrets(routes, start.duals)
        focus = focus_on(network, plan, routes, regret, coverable, random)
        size = self.params.neighbourhood * (self.params.widening ** random.random() if self.is_large else 1)
        freed_runs = min(int(size), network.run_count // 2)
        kept = routes_to_keep(network, routes, regret, focus, freed_runs, random)
        new = self._offer(Dive(generation, self.params.nearby, random, kept).run())
        return new if new is not None and rank(new.goals) <= rank(plan.goals) else plan

    def _coverable(self) -> Flags:
        runs = self.context.railway.runs
        return np.asarray((self.root.generation.slack_amounts[: len(runs.kind)] < 0.5) & (runs.kind != NIGHT))

    def _fork_with(self, plan: Circulation, start: ColumnGeneration) -> tuple[ColumnGeneration, Columns]:
        generation, routes = start.fork(), trace_routes(self.context.network, plan.routes)
        generation.add(routes)
        return generation, routes

    def _offer(self, routes: Columns | None) -> Circulation | None:
        plan = None if routes is None else plan_from_columns(self.context, routes)
        self.context.incumbent.offer(plan)
        return plan

    def _aimed(self, caps: Ints, random: Random) -> ColumnGeneration:
        return self.start.fork(self._objective(caps, random))

    def _holds_targets(self) -> bool:
        return not self.is_large or self._goal not in COUNTS

    def _objective(self, caps: Ints, random: Random) -> Objective:
        if not self._holds_targets():
            return self.root.generation.objective
        order = self.context.incumbent.order
        assert self._goal is not None
        targets, last = order.row_caps(self._goal, caps), order.ranked[-1]
        slack = np.clip(targets[last] - self.root.generation.totals[last], 0, 1)
        targets[last] -= random.uniform(*self.params.reserves) * slack
        return Objective(order.weights(self.context.railway, self._goal), targets)

    def _worst_of_use(self) -> Ints | None:
        """The worst counts with which a new plan is a gain. Where another goal comes between, any can be."""
        incumbent = self.context.incumbent
        if not set(incumbent.order.ranked) <= set(COUNTS):
            return None
        worst = incumbent.plan.goals.copy()
        worst[incumbent.order.ranked[-1]] -= incumbent.open_goal() in COUNTS
        return worst
