"""One pricing round over the subproblems of a network."""

import threading
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple

import numpy as np

from emuplan_solver.network.columns import NO_COLUMNS, Columns, columns_of, reduced_costs
from emuplan_solver.network.graph import Network
from emuplan_solver.pricing.dominance import Labels
from emuplan_solver.pricing.extraction import Extraction, extract_routes
from emuplan_solver.pricing.labels import EXACT, set_labels
from emuplan_solver.pricing.partial import PartialPricing
from emuplan_solver.pricing.reach import reach_of
from emuplan_solver.pricing.subproblems import Costs, Subproblem, Successors, subproblems_of
from emuplan_solver.state.control import Control
from emuplan_solver.support.arrays import NONE, Flags, Floats, Ints, Ragged, ints

_MOST_LABELS = 1 << 26  # for each thread, at 20 bytes each. A round that needs more proves nothing
_FALLBACK_BANDS = 256  # for such a round
_WORK_WORTH_THREADS = 10_000  # arcs times subproblems; below it, handing work over costs more than it saves


@dataclass(frozen=True)
class Restrictions:
    """What branching or diving has ruled out."""

    closed_arcs: Ints = field(default_factory=lambda: ints([]))
    must_cover: Ints = field(default_factory=lambda: ints([]))  # trips, counted within the network
    forced: tuple[tuple[int, int], ...] = ()  # (run, the only run that may follow it in its route)
    banned: tuple[tuple[int, int], ...] = ()  # (run, a run that may not)
    excluded: tuple[int, ...] = ()  # keys of routes that are in the master with a cap, and not to be priced

    def __or__(self, other: "Restrictions") -> "Restrictions":
        return Restrictions(
            np.concatenate([self.closed_arcs, other.closed_arcs]),
            np.concatenate([self.must_cover, other.must_cover]),
            self.forced + other.forced,
            self.banned + other.banned,
            self.excluded + other.excluded,
        )


class Priced(NamedTuple):
    columns: Columns
    least_cost: float  # no route costs less; minus infinity where the round proves nothing


class Pricer:
    def __init__(self, network: Network, control: Control) -> None:
        self.network, self._control, self.subproblems = network, control, subproblems_of(network)
        self._partial = PartialPricing.of(self.subproblems)
        self.restrict(Restrictions())

    def restrict(self, restrictions: Restrictions) -> None:
        count = self.network.run_count
        forced, banned = (
            ints(pairs).reshape(-1, 2).T for pairs in (restrictions.forced, restrictions.banned)
        )
        only = np.full(count, NONE)
        only[forced[0]] = forced[1]
        limited = only != NONE
        limited[banned[0]] = True
        self._successors = Successors(limited, only, np.unique(banned[0] * count + banned[1]))
        self._closed = np.zeros(len(self.network.tail_run), np.bool_)
        self._closed[restrictions.closed_arcs] = True
        self._excluded = np.sort(ints(restrictions.excluded))

    def allows(self, columns: Columns) -> Flags:
        """Which of these columns the restrictions leave open."""
        arcs, successors = columns.arcs.item, self._successors
        run, broken = self.network.tail_run[arcs], self._closed[arcs]
        k = np.flatnonzero((run[:-1] != NONE) & (run[1:] != NONE) & successors.limited[run[:-1]])
        forced = successors.forced[run[k]]
        broken[k] |= (forced != NONE) & (forced != run[k + 1])
        broken[k] |= np.isin(run[k] * self.network.run_count + run[k + 1], successors.banned)
        return ~np.bincount(columns.arcs.owners()[broken], minlength=columns.size).astype(np.bool_)

    def price(
        self, duals: Floats, threshold: float, bands: int, how: Extraction, most_homes: int = 0
    ) -> Priced:
        """Routes whose reduced cost is below `threshold`. With `most_homes`, a quick round leaves the other
        home depots to later ones."""
        arc_costs = reduced_costs(self.network.entries, duals)
        arc_costs[self._closed] = np.inf
        costs = Costs(arc_costs, self._successors, self._excluded, float(threshold))
        due = self._partial.due(most_homes if most_homes and bands != EXACT else len(self.subproblems))
        results = self._control.map(
            lambda k: self._solve(self.subproblems[k], costs, bands, how),
            due.tolist(),
            worth_threads=len(arc_costs) * len(due) >= _WORK_WORTH_THREADS,
        )
        self._partial = self._partial.after(due, [paths.size for paths, _ in results])
        found = [paths for paths, _ in results if paths.size]
        columns = columns_of(self.network, reduce(Ragged.join, found)) if found else NO_COLUMNS
        self._control.activity.count(rounds=1, columns=columns.size)
        return Priced(columns, min((least for _, least in results), default=threshold))

    def _solve(
        self, subproblem: Subproblem, costs: Costs, bands: int, how: Extraction
    ) -> tuple[Ragged, float]:
        graph, stop = self.network.graph, self._control.stop_flag
        reach = reach_of(graph, subproblem, costs)
        while (fronts := set_labels(graph, subproblem, costs, reach, bands, _room.labels, stop)) is None:
            self._control.check()
            if _room.size < _MOST_LABELS:
                _room.allot(4 * _room.size)
            else:
                bands = max(bands // 2, 1) if bands else _FALLBACK_BANDS
        paths, least = extract_routes(graph, subproblem, costs, fronts, how)
        return paths, least if bands == EXACT else -np.inf


class _Room(threading.local):
    """Each thread's memory for labels and for one state's candidates, kept from round to round."""

    def __init__(self) -> None:
        self.allot(1 << 20)

    def allot(self, size: int) -> None:
        fronts, candidates = (
            Labels(np.empty(n), np.empty(n, np.int64), np.empty(n, np.int32)) for n in (size, size // 16)
        )
        self.size, self.labels = size, (fronts, candidates)


_room = _Room()
