"""One pricing round over the subproblems of a network."""

import threading
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from emuplan_solver.network.columns import NO_COLUMNS, Columns, columns_of, reduced_costs
from emuplan_solver.network.graph import Graph, Network
from emuplan_solver.pricing.dominance import Labels
from emuplan_solver.pricing.extraction import Extracted, Extraction, extract_routes
from emuplan_solver.pricing.labels import EXACT, set_labels
from emuplan_solver.pricing.narrowing import Narrowed
from emuplan_solver.pricing.partial import PartialPricing
from emuplan_solver.pricing.reach import reach_of
from emuplan_solver.pricing.routable import find_routable
from emuplan_solver.pricing.subproblems import Costs, Subproblem, Successors
from emuplan_solver.state.control import Control
from emuplan_solver.support.arrays import NONE, Flags, Floats, Ints, Ragged, ints, starts_of

_MOST_LABELS = 1 << 25  # for each thread, at 20 bytes each. A round that needs more proves nothing
_LABELS_KEPT = 1 << 22  # by a thread from round to round. More saves allotting them, and holds the memory
_FALLBACK_BANDS = 256  # for such a round
_REST = 2  # rounds, for a dated subproblem without a route, as most are. More are quicker, and miss more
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
    least_from: Floats  # by run: the same for routes that begin with it, unless the round proves nothing


class Pricer:
    def __init__(self, network: Network, control: Control) -> None:
        self.network, self._control = network, control
        self._routable, self.subproblems = find_routable(network, control)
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
        self._closed = ~self._routable
        self._closed[restrictions.closed_arcs] = True
        self._open = Narrowed.of(self.network, ~self._closed)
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
        self,
        duals: Floats,
        threshold: float,
        bands: int,
        how: Extraction,
        most_homes: int = 0,
        among: Flags | None = None,
    ) -> Priced:
        """Routes whose reduced cost is below `threshold`. With `most_homes`, a quick round leaves the other
        home depots to later ones, and with `among` it looks only at those arcs."""
        left = self._open if among is None else Narrowed.of(self.network, among & ~self._closed)
        graph, arcs, arc_costs = left.graph, left.arcs, reduced_costs(self.network.entries, duals)[left.arcs]
        costs = Costs(arc_costs, arcs, self._successors, self._excluded, float(threshold))
        most_homes = most_homes if most_homes and bands != EXACT else len(self.subproblems)
        rest = _REST * (among is not None and self.network.railway.rules.dated)
        due = self._partial.due(self.network.graph, arcs, most_homes, rest)
        results = self._control.map(
            lambda subproblem: self._solve(graph, subproblem, costs, bands, how),
            left.subproblems([self.subproblems[k] for k in due]),
            worth_threads=len(arc_costs) * len(due) >= _WORK_WORTH_THREADS,
        )
        self._partial = self._partial.after(due, [result.paths.size for result in results])
        found = [result.paths for result in results if result.paths.size]
        columns = columns_of(self.network, _joined(found)) if found else NO_COLUMNS
        self._control.activity.count(rounds=1, columns=columns.size)
        least_from = np.full(self.network.run_count, threshold)
        for result in results:
            np.minimum.at(least_from, result.first_run, result.start_cost)
        least_cost = min((result.least_cost for result in results), default=threshold)
        return Priced(columns, least_cost if bands == EXACT and among is None else -np.inf, least_from)

    def _solve(
        self, graph: Graph, subproblem: Subproblem, costs: Costs, bands: int, how: Extraction
    ) -> Extracted:
        stop = self._control.stop_flag
        reach = reach_of(graph, subproblem, costs)
        while (fronts := set_labels(graph, subproblem, costs, reach, bands, _room.labels, stop)) is None:
            self._control.check()
            if _room.size < _MOST_LABELS:
                _room.allot(min(4 * _room.size, _MOST_LABELS))
            else:
                bands = max(bands // 2, 1) if bands else _FALLBACK_BANDS
        found = extract_routes(graph, subproblem, costs, fronts, how)
        if _room.size > _LABELS_KEPT:
            _room.allot(_room.size)  # memory that is not written to takes no room
        return found if bands == EXACT else found._replace(least_cost=-np.inf)


def _joined(lists: list[Ragged]) -> Ragged:
    lengths = np.concatenate([np.diff(paths.start) for paths in lists])
    return Ragged(starts_of(lengths), np.concatenate([paths.item for paths in lists]))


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
