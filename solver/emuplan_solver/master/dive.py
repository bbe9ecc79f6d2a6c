"""The paper's batch fixing of arcs, as a dive from the relaxation to a plan.

Each step fixes the connections on which the relaxation agrees, and all arcs of the routes that it
favours most, then generates columns for what is left. The paper's other child, which forbids the
whole batch, would lose the mixed cases, so a dive proves nothing. A step that costs a count is taken
back, as long as patience lasts.
"""

from dataclasses import dataclass, replace

import numpy as np

from emuplan_solver.arrays import NONE, Flags, Floats, Ints, ints
from emuplan_solver.goals import Goal
from emuplan_solver.master.generation import Generation
from emuplan_solver.pricing.columns import NO_COLUMNS, Columns
from emuplan_solver.pricing.pricer import Restrictions

_Counts = tuple[float, ...]  # the dearest first

_ROUNDS, _MOST_ROUNDS = 2, 10  # of pricing after a step
_SURE_ROUTE = 0.8
_SURE_CONNECTION = 0.99
_VIOLATION = 0.005  # for each run left, at which the relaxation counts as at rest
_NEGLIGIBLE = 0.02  # of a route
_NOISE = 0.2  # by which chance may raise a route's amount when they are ranked
_MARGIN = 0.08  # by which a count may pass a whole number through imprecision alone
_RETRIES = 4  # of one step
_NEARLY_DONE = 0.75  # of the runs: from here on a lost dive is cheap to finish, and may be mended


@dataclass(frozen=True)
class _Fixed:
    routes: Columns
    goals: Floats  # of those routes
    taken: Flags  # by run: whether it is in one of them
    forced: Ints  # by run: the successor that is fixed for it, or NONE
    forced_arcs: Flags  # by arc: whether such a run may leave over it


class Dive:
    _fixed: _Fixed

    def __init__(
        self, generation: Generation, random: np.random.Generator, keep: Columns = NO_COLUMNS
    ) -> None:
        """Takes over the generation, and plans the runs that the routes in `keep` leave."""
        self._generation, self._network, self._random = generation, generation.network, random
        generation.allow_repeats = False
        runs, arcs = self._network.run_count, len(self._network.tail_run)
        nothing = _Fixed(
            NO_COLUMNS,
            np.zeros(len(Goal)),
            np.zeros(runs, np.bool_),
            np.full(runs, NONE),
            np.zeros(arcs, np.bool_),
        )
        self._apply(nothing, keep)

    def run(
        self, share: float, patience: int, first_rounds: int = _ROUNDS, worst: Ints | None = None
    ) -> Columns | None:
        """Routes that share no run. Each step fixes at least `share` of those still needed. Gives up
        once the counts must come out worse than those of the goals in `worst`."""
        self._resettle(first_rounds)
        hoped, rejected = self._counts(), ints([])
        while not self._fixed.taken.all():
            before, fixed = self._generation, self._fixed
            if worst is not None and hoped > self._ranked(worst) and fixed.taken.mean() < _NEARLY_DONE:
                return None
            chosen = self._choose_routes(0 if len(rejected) else share, rejected)
            if not chosen.size and not len(rejected):
                break
            last_try = not chosen.size or patience == 0 or len(rejected) >= _RETRIES
            if not chosen.size:
                chosen = self._choose_routes(0, ints([]))
            self._generation = before.fork()
            self._apply(fixed if len(rejected) else self._with_sure_connections(), chosen)
            settled = self._resettle(_ROUNDS, hoped)
            if last_try or (settled and self._counts() <= hoped):
                hoped, rejected = self._counts(), ints([])
            else:
                self._generation, self._fixed = before, fixed
                patience, rejected = patience - 1, np.append(rejected, chosen.key[-1])
        return self._fixed.routes

    def _counts(self) -> _Counts:
        """The least whole counts that the relaxation still allows."""
        return self._ranked(np.ceil(self._generation.estimate_goals() + self._fixed.goals - _MARGIN))

    def _ranked(self, goals: Floats | Ints) -> _Counts:
        weights = self._generation.aim.weights[: Goal.CHANGES]
        return tuple(np.where(weights > 0, goals[: Goal.CHANGES], 0)[np.argsort(-weights)].tolist())

    def _resettle(self, rounds: int, hoped: _Counts | None = None) -> bool:
        """Returns whether the relaxation has come to rest."""
        generation, tolerance = self._generation, _VIOLATION * np.count_nonzero(~self._fixed.taken) + 0.05
        generation.settle()
        for done in range(1, rounds + _MOST_ROUNDS):
            generation.price()
            generation.settle()
            on_course = (
                hoped is None or self._counts() <= hoped or generation.gain < 0.01 * generation.run_price
            )
            if done >= rounds and generation.violation < tolerance and on_course:
                return True
        return bool(generation.violation < 3 * tolerance)

    def _choose_routes(self, share: float, rejected: Ints) -> Columns:
        generation, rows = self._generation, self._network.rows
        amounts, entries = generation.amounts, generation.columns.entries
        wanted = max(1, int(share * amounts.sum()))
        room = np.where(np.isfinite(rows.limit), generation.market.target, np.inf)
        room[rows.balance :] = np.inf
        candidates = np.flatnonzero((amounts > _NEGLIGIBLE) & ~np.isin(generation.columns.key, rejected))
        score = amounts[candidates] * (1 + _NOISE * self._random.random(len(candidates)))
        chosen: list[int] = []
        for column in candidates[np.argsort(-score)].tolist():
            if len(chosen) >= wanted and (amounts[column] < _SURE_ROUTE or len(rejected)):
                break
            own = slice(entries.start[column], entries.start[column + 1])
            if (entries.value[own] <= room[entries.row[own]] + 1e-9).all():
                room[entries.row[own]] -= entries.value[own]
                chosen.append(column)
        return generation.columns.take(ints(chosen))

    def _with_sure_connections(self) -> _Fixed:
        arcs, count = self._generation.columns.arcs, self._network.run_count
        run, amount = self._network.tail_run[arcs.item], self._generation.amounts[arcs.owners()]
        inner = np.flatnonzero((run[:-1] != NONE) & (run[1:] != NONE) & (amount[1:] > 0))
        _, pair = np.unique(run[inner] * count + run[inner + 1], return_inverse=True)
        sure = inner[np.bincount(pair, amount[inner])[pair] >= _SURE_CONNECTION]
        forced, forced_arcs = self._fixed.forced.copy(), self._fixed.forced_arcs.copy()
        forced[run[sure]], forced_arcs[arcs.item[sure]] = run[sure + 1], True
        return replace(self._fixed, forced=forced, forced_arcs=forced_arcs)

    def _apply(self, fixed: _Fixed, routes: Columns) -> None:
        """Fixes these routes too, and narrows the generation down to what is left."""
        generation, network, rows = self._generation, self._network, self._network.rows
        totals = routes.entries.total(np.ones(routes.size), rows.count)
        generation.market.target[:] -= totals
        taken = fixed.taken | (totals[rows.cover : rows.balance] > 0)
        forced = np.where(taken | taken[fixed.forced], NONE, fixed.forced)
        self._fixed = _Fixed(
            fixed.routes.join(routes), fixed.goals + totals[: len(Goal)], taken, forced, fixed.forced_arcs
        )

        # The entry after the last run's answers for arcs that have no run.
        is_taken, is_forced = np.append(taken, False), np.append(forced != NONE, False)
        closed = is_taken[network.head_run] | (is_forced[network.tail_run] & ~fixed.forced_arcs)
        pairs = tuple(zip(np.flatnonzero(is_forced).tolist(), forced[forced != NONE].tolist(), strict=True))
        generation.pricer.restrict(Restrictions(np.flatnonzero(closed), forced=pairs))
        arcs, entries = generation.columns.arcs, generation.columns.entries
        usable = generation.pricer.allows(generation.columns)
        usable[arcs.owners()[is_taken[network.tail_run[arcs.item]]]] = False
        usable[
            entries.owners()[(entries.row >= rows.cover) & (entries.row < rows.balance) & (entries.value > 1)]
        ] = False
        generation.keep(np.flatnonzero(usable))
