"""The paper's batch fixing of arcs, as a dive from the relaxation to a plan.

Each step fixes the connections on which the relaxation agrees, and all arcs of the routes that it
favours most, then generates columns for what is left. The paper's other child, which forbids the
whole batch, would lose the mixed cases, so a dive proves nothing. A step that costs a count is taken
back, as long as backtracks are left.
"""

from dataclasses import dataclass, replace

import numpy as np

from emuplan.v1 import solve_pb2
from emuplan_solver.master.generation import ColumnGeneration
from emuplan_solver.network.columns import NO_COLUMNS, Columns
from emuplan_solver.pricing.pricer import Restrictions
from emuplan_solver.railway.goals import COUNTS, Goal
from emuplan_solver.railway.problem import NIGHT
from emuplan_solver.support.arrays import NONE, Flags, Floats, Ints, Random, ints

_Counts = tuple[float, ...]  # the dearest first


@dataclass(frozen=True)
class DiveParams:
    """share: of the routes still needed, fixed at each step. More is quicker, and loses counts more often.
    backtracks, retries: steps that may be taken back, for each count and at one depth. More save more counts.
    first_rounds, rounds, extra_rounds: of pricing before the first step, after each, and at most on top
        while the relaxation is not at rest. More judge a step better.
    violation, gain: for each run left, and of the best route, at which the relaxation is at rest. Lower
        takes more rounds.
    caution: what is left of the share after each backtrack. Less saves more steps, and makes them smaller.
    sure_route, sure_connection: amounts from which these are fixed too. Lower shortens the dive.
    noise: by which chance may raise a route's amount in the ranking. More makes dives differ.
    margin: by which a count may pass a whole number through imprecision alone. More misses lost counts.
    nearly_done: the share of runs from which a lost dive is finished all the same, to be mended.
    careful_runs: left, above which no step is taken back. A large relaxation loses a count at most steps.
    """

    share: float = 0.07
    backtracks: int = 15
    retries: int = 4
    first_rounds: int = 2
    rounds: int = 2
    extra_rounds: int = 9
    violation: float = 0.005
    gain: float = 0.05
    caution: float = 0.3
    sure_route: float = 0.8
    sure_connection: float = 0.99
    noise: float = 0.2
    margin: float = 0.08
    nearly_done: float = 0.75
    careful_runs: float = np.inf


@dataclass(frozen=True)
class _Fixed:
    routes: Columns
    goals: Floats  # of those routes
    taken: Flags  # by run: whether it is in one of them
    forced: Ints  # by run: the successor that is fixed for it, or NONE
    forced_arcs: Flags  # by arc: whether such a run may leave over it
    depth: int = -1


class Dive:
    def __init__(
        self, generation: ColumnGeneration, params: DiveParams, random: Random, keep: Columns = NO_COLUMNS
    ) -> None:
        """Takes over the generation, and plans the runs that the routes in `keep` leave."""
        self._generation = generation
        self._network = generation.network
        self._params = params
        self._random = random
        runs = np.zeros(self._network.run_count, np.bool_)
        arcs = np.zeros(len(self._network.tail_run), np.bool_)
        self._fixed = self._fix(
            _Fixed(NO_COLUMNS, np.zeros(len(Goal)), runs, np.full(len(runs), NONE), arcs), keep
        )

    def run(self, worst: Ints | None = None, watched: bool = False) -> Columns | None:
        """Routes that share no run. Gives up once the counts must come out worse than those in `worst`."""
        params, backtracks = self._params, [self._params.backtracks] * len(COUNTS)
        self._reoptimise(params.first_rounds, None if worst is None else self._ranked(worst))
        counts, rejected = self._counts(), list[int]()
        while not self._fixed.taken.all():
            if watched:
                self._report()
            generation, fixed = self._generation, self._fixed
            if worst is not None and counts > self._ranked(worst) and fixed.taken.mean() < params.nearly_done:
                return None
            chosen = self._choose_routes(params.share * params.caution ** len(rejected), rejected)
            if not chosen.size and not rejected:
                break
            last_try = not chosen.size or len(rejected) >= params.retries
            chosen = chosen if chosen.size else self._choose_routes(0, [])
            self._generation = generation.fork()
            self._fixed = self._fix(fixed if rejected else self._with_sure_connections(), chosen)
            at_rest = self._reoptimise(params.rounds, counts)
            now = self._counts()
            lost = int(np.argmax(np.not_equal(now, counts))) if now > counts else -1
            last_try |= int((~fixed.taken).sum()) > params.careful_runs
            if last_try or not backtracks[lost] or (at_rest and now <= counts):
                counts, rejected = now, []
                self._give_up_lost_counts()
            else:
                self._generation, self._fixed = generation, fixed
                backtracks[lost], rejected = backtracks[lost] - 1, [*rejected, chosen.key[-1]]
        return self._fixed.routes

    def _give_up_lost_counts(self) -> None:
        """A target that is out of reach would come to outweigh the goals before it, so its weight returns."""
        generation, rows = self._generation, self._generation.multipliers
        reachable = np.ceil(generation.estimate_goals() - self._params.margin)
        for goal in COUNTS:
            if reachable[goal] > np.ceil(rows.side[goal]):
                rows.lower[goal] = rows.upper[goal] = generation.objective.weights[goal]

    def _counts(self) -> _Counts:
        """The least whole counts that the relaxation still allows."""
        return self._ranked(
            np.ceil(self._generation.estimate_goals() + self._fixed.goals - self._params.margin)
        )

    def _ranked(self, goals: Floats | Ints) -> _Counts:
        return tuple(
            goals[goal] for goal in sorted(COUNTS, key=lambda goal: -self._generation.objective.weights[goal])
        )

    def _reoptimise(self, rounds: int, counts: _Counts | None = None) -> bool:
        """Goes on while pricing may yet win `counts` back. Returns whether it came about to rest."""
        generation, params = self._generation, self._params
        tolerance = params.violation * (np.count_nonzero(~self._fixed.taken) + 10)
        generation.solve_master()
        for done in range(1, rounds + params.extra_rounds + 1):
            generation.price()
            generation.solve_master()
            in_doubt = counts is not None and self._counts() > counts
            gain = 2 * params.violation if in_doubt else params.gain
            if done >= rounds and generation.violation < tolerance and generation.gain < gain:
                return True
        return bool(generation.violation < 3 * tolerance)

    def _choose_routes(self, share: float, rejected: list[int]) -> Columns:
        """The routes with the greatest amounts that fit together, and into what capacity is left."""
        generation, rows, params = self._generation, self._network.rows, self._params
        amounts, entries = generation.amounts, generation.columns.entries
        wanted = max(1, int(share * amounts.sum()))
        room = np.where(np.isfinite(rows.limit), generation.multipliers.side, np.inf)
        room[rows.balance :] = np.inf
        candidates = np.flatnonzero(
            (amounts > 4 * params.violation) & ~np.isin(generation.columns.key, rejected)
        )
        score = amounts[candidates] * (1 + params.noise * self._random.random(len(candidates)))
        chosen: list[int] = []
        for column in candidates[np.argsort(-score)].tolist():
            if len(chosen) >= wanted and (amounts[column] < params.sure_route or rejected):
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
        inner = inner[self._network.railway.runs.kind[run[inner]] != NIGHT]
        _, pair = np.unique(run[inner] * count + run[inner + 1], return_inverse=True)
        sure = inner[np.bincount(pair, amount[inner])[pair] >= self._params.sure_connection]
        forced, forced_arcs = self._fixed.forced.copy(), self._fixed.forced_arcs.copy()
        forced[run[sure]], forced_arcs[arcs.item[sure]] = run[sure + 1], True
        return replace(self._fixed, forced=forced, forced_arcs=forced_arcs)

    def _fix(self, fixed: _Fixed, routes: Columns) -> _Fixed:
        """Fixes these routes too, and narrows the generation down to what is left."""
        generation, network, rows = self._generation, self._network, self._network.rows
        totals = routes.entries.total(np.ones(routes.size), rows.count)
        generation.multipliers.side[:] -= totals
        taken = fixed.taken | (totals[rows.cover : rows.balance] > 0)
        forced = np.where(taken | taken[fixed.forced], NONE, fixed.forced)

        # The entry after the last run's answers for arcs that have no run.
        is_taken, is_forced = np.append(taken, False), np.append(forced != NONE, False)
        closed = is_taken[network.head_run] | is_taken[network.tail_run]
        closed |= is_forced[network.tail_run] & ~fixed.forced_arcs
        pairs = tuple(zip(np.flatnonzero(is_forced).tolist(), forced[forced != NONE].tolist(), strict=True))
        generation.pricer.restrict(Restrictions(np.flatnonzero(closed), forced=pairs))
        generation.keep(np.flatnonzero(generation.pricer.allows(generation.columns)))
        goals = fixed.goals + totals[: len(Goal)]
        return _Fixed(fixed.routes.join(routes), goals, taken, forced, fixed.forced_arcs, fixed.depth + 1)

    def _report(self) -> None:
        fixed = self._fixed
        dive = solve_pb2.Dive(depth=fixed.depth, fixed_routes=fixed.routes.size, runs=len(fixed.taken))
        dive.fixed_runs, dive.fixed_connections = int(fixed.taken.sum()), int((fixed.forced != NONE).sum())
        self._generation.control.activity.note(dive=dive)
