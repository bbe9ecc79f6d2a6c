"""Raises each goal's bound as far as the relaxation goes."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from emuplan.v1 import solve_pb2
from emuplan_solver.master.generation import ColumnGeneration
from emuplan_solver.master.objective import Objective
from emuplan_solver.master.root import Root
from emuplan_solver.network.context import Context, Job
from emuplan_solver.railway.goals import ROW_UNIT, Goal
from emuplan_solver.support.arrays import Ints


@dataclass(frozen=True)
class BoundingParams:
    """A try is some quick rounds and then some exact ones.

    first_tries: at the opening; later it is the effort and one. More find a higher bound before any dive.
    large_runs: above which a try takes as long as a dive. A turn then has one, for the widest gap.
    shrinking: of the duals and their steps there, once the fleet is held with units to spare. They would
        take hundreds of rounds to fall so far. Too little is made up for sooner than too much.
    quick_rounds: the least and the most in a try. They move the duals at a fraction of an exact round's cost.
    exact_rounds: the most in a try. Each mends the duals that a route has faulted.
    tolerance: at which the relaxation has converged, so that more tries are of no use.
    imprecision: of its value, as a share and as an amount. Less tries longer for a bound in vain.
    tie_imprecision: that share for a goal that breaks ties.
    patience: how many times as much effort it takes to try a converged relaxation again. Less may find
        that its bound rounds up after all, and leaves less time to dives.
    """

    first_tries: int = 4
    large_runs: int = 3000
    shrinking: tuple[float, float] = 0.15, 0.3
    quick_rounds: tuple[int, int] = 3, 30
    exact_rounds: int = 4
    tolerance: float = 0.002
    imprecision: tuple[float, float] = 0.001, 0.01
    tie_imprecision: float = 0.005
    patience: int = 3


@dataclass
class Bounding:
    context: Context
    params: BoundingParams
    root: Root
    generations: dict[Goal, ColumnGeneration] = field(default_factory=dict)  # the latest for each goal
    _converged_at: dict[tuple[int, ...], int] = field(default_factory=dict)  # tries, by goal and caps
    stage = solve_pb2.STAGE_COLUMN_GENERATION

    def jobs(self, effort: int) -> list[Job]:
        known, caps = self.context.incumbent.proofs, self.context.incumbent.plan.goals
        goals = [goal for goal in known.order.to_prove if self._is_due(goal, caps, effort + 1)]
        if self._is_large():
            goals = sorted(goals, key=self.context.incumbent.gap)[-1:]
        return [lambda _: self._bound_best(goals, caps, effort + 1) if effort else self._bound_promised()]

    def bound_tie(self, generation: ColumnGeneration, goal: Goal, caps: Ints, tries: int) -> None:
        """From a generation that has this goal in focus."""
        order = self.context.incumbent.order
        self.generations[goal] = generation.fork(
            Objective.least(goal, order, generation.objective.weights, caps)
        )
        self._raise(self.generations[goal], goal, caps, tries)

    def _is_large(self) -> bool:
        return self.context.railway.run_count > self.params.large_runs

    def _is_due(self, goal: Goal, caps: Ints, tries: int) -> bool:
        proofs = self.context.incumbent.proofs
        # While dives may yet gain in an earlier goal, a bound for the present caps would soon be of no use.
        may_fall = (
            self.root.is_solved and (caps > self.root.promised_goals())[proofs.order.before(goal)].any()
        )
        is_open = proofs.bound(goal, caps) < caps[goal] and (
            not may_fall or tries > self.params.patience or self._is_large()
        )
        return bool(
            is_open and tries >= self.params.patience * self._converged_at.get(self._key(goal, caps), 0)
        )

    def _bound_best(self, goals: list[Goal], caps: Ints, tries: int) -> None:
        for goal in goals:
            self._bound(goal, caps, 1 if self._is_large() else tries)

    def _key(self, goal: Goal, caps: Ints) -> tuple[int, ...]:
        return goal, *caps[self.context.incumbent.order.before(goal)]

    def _bound_promised(self) -> None:
        """Bounds for the plan that the root leaves room for, before that plan is found."""
        (*earlier, last), caps = self.context.incumbent.order.ranked, self.root.promised_goals()
        tries = 2 if self._is_large() else self.params.first_tries
        for goal in [] if self._is_large() else earlier:
            self._bound(goal, caps, tries)
        # The root's own weights are whole, so each district may round its share of the last goal up.
        # Each but the first can add one that way.
        weights = self.context.weights * np.isin(list(Goal), [*earlier, last])
        self.generations[last] = self.root.generation.fork(Objective(weights, np.full(len(Goal), np.inf)))
        higher = caps.copy()
        higher[last] += self.context.network.run_district.max()
        self._raise(self.generations[last], last, higher, tries)
        # But where an earlier count was rounded up, they undersell the last one.
        if not self._is_large():
            self._bound(last, caps, tries)

    def _bound(self, goal: Goal, caps: Ints, tries: int) -> None:
        objective = Objective.least(goal, self.context.incumbent.order, self.context.weights, caps)
        start = self.generations.get(goal, self.root.generation)
        was_held, is_held = (np.isfinite(each.targets[Goal.FLEET]) for each in (start.objective, objective))
        has_slack = caps[Goal.FLEET] > self.root.promised_goals()[Goal.FLEET]
        if self._is_large() and is_held and has_slack and not was_held:
            start = start.shrunk(*self.params.shrinking)
        self.generations[goal] = start.fork(objective)
        self._raise(self.generations[goal], goal, caps, tries)

    def _raise(self, generation: ColumnGeneration, goal: Goal, caps: Ints, tries: int) -> None:
        """Adds cuts until the bound for plans within `caps` is as high as the relaxation's value."""
        params, proofs = self.params, self.context.incumbent.proofs
        generation.allow_repeats = True  # the labels do, so the duals must answer such routes too
        generation.on_round = partial(self.root.watch.note_round, [goal])
        reached, promised = proofs.bound(goal, caps), float(caps[goal] / ROW_UNIT[goal])
        for _ in range(tries):
            if reached >= caps[goal]:
                return
            generation.converge(params.quick_rounds[0], 0)
            generation.converge(params.quick_rounds[1], params.tolerance * (not self._is_large()))
            # Quick rounds leave most homes out, so the duals have yet to settle for all of them at once.
            for _ in range(params.exact_rounds * (generation.turns_of_homes - 1)):
                generation.solve_master()
                generation.price_exactly()
            for _ in range(1 if self._is_large() else params.exact_rounds):
                generation.solve_master(move_centres=False)
                if not (cuts := generation.price_exactly()):
                    break  # too many labels; there are fewer once the duals have settled further
                reached = max(reached, proofs.round_up(goal, proofs.implied(cuts, goal, caps)))
                promised = proofs.implied(generation.ideal_cuts(), goal, caps)
                if reached >= min(proofs.round_up(goal, promised), caps[goal]):
                    break
            share, amount = params.imprecision
            share = share if goal in proofs.order.to_prove else params.tie_imprecision
            within_reach = max(promised, generation.totals[goal]) * (1 - share) - amount
            if generation.has_converged(params.tolerance) and reached >= proofs.round_up(goal, within_reach):
                self._converged_at[self._key(goal, caps)] = tries
                return
