"""The paper's batch fixing of arcs, as a dive from the relaxation to a plan.

Each step fixes the connections on which the relaxation agrees, and all arcs of the routes that it
favours most, then generates columns for what is left. The paper's other child, which forbids the
whole batch, would lose the mixed cases, so a dive proves nothing.
"""

import numpy as np

from emuplan_solver.arrays import NONE, Flags, Floats, Ints
from emuplan_solver.goals import Goal
from emuplan_solver.master.generation import Generation, P
from emuplan_solver.pricing.columns import NO_COLUMNS, Columns
from emuplan_solver.pricing.pricer import Restrictions

_ROUNDS = P("DR", 2)
_SURE_ROUTE = P("SURE", 0.8)
_SURE_CONNECTION = P("SUREC", 0.99)


class Dive:
    def __init__(
        self,
        generation: Generation,
        weights: Floats,
        random: np.random.Generator,
        fixed: Columns = NO_COLUMNS,
    ) -> None:
        """Takes over the generation, and plans the runs that `fixed` leaves."""
        self._generation, self._network, self._random = generation, generation.network, random
        self._count_weights = np.where(np.arange(len(Goal)) == Goal.EMPTY, 0, weights)
        generation.allow_repeats = False
        self._fixed = NO_COLUMNS
        self._fixed_goals = np.zeros(len(Goal))
        self._taken = np.zeros(self._network.run_count, np.bool_)
        self._forced = np.full(self._network.run_count, NONE)
        self._fixed_arcs = np.zeros(len(self._network.tail_run), np.bool_)
        self._fix_routes(fixed)
        self._restrict()

    def run(self, share: float, first_rounds: int = _ROUNDS) -> Columns:
        """Routes that share no run. Each step fixes at least `share` of those still needed."""
        generation, rounds = self._generation, first_rounds
        while not self._taken.all():
            self._resettle(rounds)
            if P("DV", 0):
                print(
                    (~self._taken).sum(),
                    np.round(generation.totals[:5] + self._fixed_goals, 2),
                    round(generation.violation, 2),
                    round(generation.gain, 3),
                    np.round(generation.amounts.max(initial=0), 2),
                    (self._forced != NONE).sum(),
                    round(generation._pace, 2),
                    round(__import__("time").process_time(), 1),
                    flush=True,
                )
            chosen = self._choose_routes(share)
            if not len(chosen):
                break
            self._fix_connections()
            self._fix_routes(generation.columns.take(chosen))
            self._restrict()
            rounds = _ROUNDS
        return self._fixed

    def _resettle(self, rounds: int) -> None:
        generation = self._generation
        generation.settle()
        for done in range(1, rounds * P("MORE", 3) + 1):
            generation.price()
            generation.settle()
            if done >= rounds and generation.violation < P("VIOL", 0.01) * (~self._taken).sum():
                return

    def _choose_routes(self, share: float) -> Ints:
        generation, rows = self._generation, self._network.rows
        amounts, entries = generation.amounts, generation.columns.entries
        wanted = max(1, int(share * amounts.sum()))
        room = np.where(np.isfinite(rows.limit), generation.market.target, np.inf)
        room[rows.balance :] = room[:5] = np.inf
        chosen: list[int] = []
        score = amounts * (1 + P("NOISE", 0.1) * self._random.random(len(amounts)))
        for column in np.argsort(-score)[: np.count_nonzero(amounts > 0.02)].tolist():
            if len(chosen) >= wanted and amounts[column] < _SURE_ROUTE:
                break
            own = slice(entries.start[column], entries.start[column + 1])
            if (entries.value[own] <= room[entries.row[own]] + 1e-9).all():
                room[entries.row[own]] -= entries.value[own]
                chosen.append(column)
        return np.array(chosen, np.int64)

    def _fix_connections(self) -> None:
        columns, count = self._generation.columns, self._network.run_count
        run = self._network.tail_run[columns.arcs.item]
        inner = np.flatnonzero((run[:-1] != NONE) & (run[1:] != NONE))
        pair, index = np.unique(run[inner] * count + run[inner + 1], return_inverse=True)
        flow = np.bincount(index, self._generation.amounts[columns.arcs.owners()[inner]])
        sure = pair[flow >= _SURE_CONNECTION]
        in_use = (flow[index] >= _SURE_CONNECTION) & (
            self._generation.amounts[columns.arcs.owners()[inner]] > 0
        )
        self._fixed_arcs[columns.arcs.item[inner[in_use]]] = True
        self._forced[sure // count] = sure % count

    def _fix_routes(self, routes: Columns) -> None:
        run = self._network.tail_run[routes.arcs.item]
        self._taken[run[run != NONE]] = True
        totals = routes.entries.total(np.ones(routes.size), self._network.rows.count)
        self._generation.market.target[:] -= totals
        self._fixed, self._fixed_goals = self._fixed.join(routes), self._fixed_goals + totals[: len(Goal)]

    def _restrict(self) -> None:
        generation, network = self._generation, self._network
        self._forced[self._taken | self._taken[self._forced]] = NONE
        is_forced = self._forced != NONE
        closed: Flags = self._taken[network.head_run] & (network.head_run != NONE)
        closed |= is_forced[network.tail_run] & (network.tail_run != NONE) & ~self._fixed_arcs
        forced = np.flatnonzero(is_forced)
        generation.pricer.restrict(
            Restrictions(np.flatnonzero(closed), forced=tuple(zip(forced, self._forced[forced], strict=True)))
        )
        columns = generation.columns
        run = network.tail_run[columns.arcs.item]
        spoilt = (
            np.bincount(columns.arcs.owners()[self._taken[run] & (run != NONE)], minlength=columns.size) > 0
        )
        is_cover = (columns.entries.row >= network.rows.cover) & (columns.entries.row < network.rows.balance)
        spoilt[columns.entries.owners()[is_cover & (columns.entries.value > 1)]] = True
        generation.keep(np.flatnonzero(generation.pricer.allows(columns) & ~spoilt))
