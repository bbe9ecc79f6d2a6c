"""One pricing round over all sheets of a network."""

import threading
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from emuplan_solver.arrays import NONE, Flags, Floats, Ints, Ragged, ints
from emuplan_solver.control import Control
from emuplan_solver.network.graph import Network
from emuplan_solver.pricing.columns import NO_COLUMNS, Columns, columns_of, worth
from emuplan_solver.pricing.labels import OUT_OF_ROOM, Fronts, Labels, set_labels
from emuplan_solver.pricing.routes import Effort, find_routes
from emuplan_solver.pricing.sheet import Costs, Sheet, Successors, sheets_of
from emuplan_solver.pricing.turns import Turns

EXACT = 0
_FIRST_ROOM = 1 << 20
_MOST_ROOM = 1 << 26  # labels, of 20 bytes each; past it a round falls back on thinned labels
_FALLBACK_BANDS = 256
_WORK_WORTH_THREADS = 10_000  # arcs times sheets


@dataclass(frozen=True)
class Restrictions:
    """What branching or diving has ruled out."""

    closed_arcs: Ints = field(default_factory=lambda: ints([]))
    must_cover: Ints = field(default_factory=lambda: ints([]))  # runs
    forced: tuple[tuple[int, int], ...] = ()  # (run, the only run that may follow it in its route)
    banned: tuple[tuple[int, int], ...] = ()  # (run, a run that may not)

    def __or__(self, other: "Restrictions") -> "Restrictions":
        return Restrictions(
            np.concatenate([self.closed_arcs, other.closed_arcs]),
            np.concatenate([self.must_cover, other.must_cover]),
            self.forced + other.forced,
            self.banned + other.banned,
        )


@dataclass(frozen=True)
class Priced:
    columns: Columns
    least_cost: float  # no route costs less; minus infinity where the round proves nothing


class Pricer:
    def __init__(self, network: Network, control: Control) -> None:
        self.network = network
        self._control = control
        self._sheets = sheets_of(network)
        self._turns = Turns.of(self._sheets)
        self.restrict(Restrictions())

    @property
    def sheet_count(self) -> int:
        return len(self._sheets)

    def restrict(self, restrictions: Restrictions) -> None:
        count, always = self.network.run_count, self.network.banned
        forced, banned = (
            ints(pairs).reshape(-1, 2).T for pairs in (restrictions.forced, restrictions.banned)
        )
        keys = np.unique(
            np.concatenate([always.earlier * count + always.later, banned[0] * count + banned[1]])
        )
        only = np.full(count, NONE)
        only[forced[0]] = forced[1]
        limited = only != NONE
        limited[keys // count] = True
        self._successors = Successors(limited, only, keys)
        self._closed = np.zeros(len(self.network.tail_run), np.bool_)
        self._closed[restrictions.closed_arcs] = True
        self._closed_arcs = restrictions.closed_arcs

    def allows(self, columns: Columns) -> Flags:
        """Which of these columns the restrictions leave open."""
        arcs, successors = columns.arcs.item, self._successors
        run = self.network.tail_run[arcs]
        broken = self._closed[arcs]
        k = np.flatnonzero((run[:-1] != NONE) & (run[1:] != NONE) & successors.limited[run[:-1]])
        forced = successors.forced[run[k]]
        broken[k] |= (forced != NONE) & (forced != run[k + 1])
        broken[k] |= np.isin(run[k] * self.network.run_count + run[k + 1], successors.banned)
        return ~np.isin(np.arange(columns.size), columns.arcs.owners()[broken])

    def price(
        self, prices: Floats, threshold: float, bands: int, effort: Effort, in_turns: bool = False
    ) -> Priced:
        """Routes that cost less than `threshold`, where a route costs its entries times `prices`.
        With `in_turns`, a quick round may leave some home depots to later ones."""
        arc_costs = worth(self.network.entries, prices)
        arc_costs[self._closed_arcs] = np.inf
        costs = Costs(arc_costs, self._successors, float(threshold))

        def price_sheet(sheet: Sheet) -> tuple[Ragged, float]:
            return self._price_sheet(sheet, costs, bands, effort)

        due = self._turns.due() if in_turns and bands != EXACT else np.arange(len(self._sheets))
        sheets = [self._sheets[k] for k in due]
        if len(arc_costs) * len(sheets) >= _WORK_WORTH_THREADS:
            results = self._control.map(price_sheet, sheets)
        else:
            results = [price_sheet(sheet) for sheet in sheets]
        self._turns = self._turns.after(due, [paths.size for paths, _ in results])
        found = [paths for paths, _ in results if paths.size]
        columns = columns_of(self.network, reduce(Ragged.join, found)) if found else NO_COLUMNS
        self._control.count_round(columns.size)
        return Priced(columns, min((least for _, least in results), default=threshold))

    def _price_sheet(self, sheet: Sheet, costs: Costs, bands: int, effort: Effort) -> tuple[Ragged, float]:
        graph, states = self.network.graph, int(sheet.stop[-1] + sheet.shift[-1])
        while True:
            fronts = Fronts(np.zeros(states, np.int64), np.zeros(states, np.int64), _room.labels)
            outcome = set_labels(
                graph, sheet, costs, bands, fronts, _room.candidates, self._control.stop_flag
            )
            self._control.check()
            if outcome != OUT_OF_ROOM:
                break
            if len(_room.labels.cost) < _MOST_ROOM:
                _room.grow()
            else:
                bands = max(bands // 2, 1) if bands else _FALLBACK_BANDS
        start, path = (
            np.empty(effort.most_routes + 1, np.int64),
            np.empty(states * (effort.overlap + 32), np.int64),
        )
        found, least = find_routes(graph, sheet, costs, fronts, effort, (start, path))
        return Ragged(start[: found + 1], path[: start[found]]), least if bands == EXACT else -np.inf


class _Room(threading.local):
    """Each thread's memory for labels, kept from round to round."""

    def __init__(self) -> None:
        self._allot(_FIRST_ROOM)

    def grow(self) -> None:
        self._allot(4 * len(self.labels.cost))

    def _allot(self, size: int) -> None:
        self.labels, self.candidates = (
            Labels(np.empty(n), np.empty(n, np.int64), np.empty(n, np.int32)) for n in (size, size // 16)
        )


_room = _Room()
