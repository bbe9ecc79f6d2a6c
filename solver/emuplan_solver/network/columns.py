"""Routes as columns of the master."""

from typing import NamedTuple

import numpy as np

from emuplan_solver.network.graph import Network
from emuplan_solver.support.arrays import NONE, Flags, Floats, Ints, Ragged, Sparse, ints, starts_of
from emuplan_solver.support.compiled import kernel, step


class Columns(NamedTuple):
    arcs: Ragged  # each route's start, then the arc that leaves each of its runs
    entries: Sparse
    key: Ints  # equal for equal routes

    @property
    def size(self) -> int:
        return len(self.key)

    def take(self, columns: Ints) -> "Columns":
        return Columns(self.arcs.take(columns), self.entries.take(columns), self.key[columns])

    def join(self, other: "Columns") -> "Columns":
        return Columns(
            self.arcs.join(other.arcs),
            self.entries.join(other.entries),
            np.concatenate([self.key, other.key]),
        )


NO_COLUMNS = Columns(Ragged.of([]), Sparse(ints([0]), ints([]), np.zeros(0)), ints([]))


def columns_of(network: Network, paths: Ragged) -> Columns:
    """The columns of routes given by all their arcs, or at least by all that have entries."""
    telling = (network.tail_run[paths.item] != NONE) | (network.balance_row[paths.item] != NONE)
    arcs = Ragged(starts_of(ints(telling))[paths.start], paths.item[telling])
    return Columns(arcs, Sparse(*_add_up(paths, network.entries, network.rows.count)), _keys(arcs))


def arcs_in_use(network: Network, columns: Columns) -> Flags:
    """Those of these routes, with the timelines and those legs out of stabling that the routes take."""
    graph, arc, stations = network.graph, columns.arcs.item, network.railway.station_count
    used: Flags = (network.tail_run == NONE) & (network.balance_row == NONE)
    legs = np.flatnonzero(used & (graph.depot != NONE))
    stabled = np.flatnonzero((graph.depot[arc] != NONE) & (graph.head[arc] != NONE))
    taken = np.zeros((network.railway.depot_count, stations), np.bool_)
    taken[graph.depot[arc[stabled]], network.railway.runs.origin[network.tail_run[arc[stabled + 1]]]] = True
    used[legs], used[arc] = taken[graph.depot[legs], graph.node_station[graph.head[legs]]], True
    return used


@kernel
def _add_up(paths: Ragged, entries: Sparse, rows: int) -> tuple[Ints, Ints, Floats]:
    most = 0
    for arc in paths.item:
        most += entries.start[arc + 1] - entries.start[arc]
    start, row, value = np.zeros(len(paths.start), np.int64), np.empty(most, np.int64), np.empty(most)
    place, filled = np.zeros(rows, np.int64), 0  # where each row's latest entry stands, plus one
    for route in range(len(start) - 1):
        for arc in paths.item[paths.start[route] : paths.start[route + 1]]:
            for k in range(entries.start[arc], entries.start[arc + 1]):
                if place[entries.row[k]] > start[route]:
                    value[place[entries.row[k]] - 1] += entries.value[k]
                else:
                    row[filled], value[filled] = entries.row[k], entries.value[k]
                    filled += 1
                    place[entries.row[k]] = filled
        start[route + 1] = filled
    return start, row[:filled], value[:filled]


@kernel
def _keys(arcs: Ragged) -> Ints:
    key = np.zeros(len(arcs.start) - 1, np.int64)
    for route in range(len(key)):
        for arc in arcs.item[arcs.start[route] : arcs.start[route + 1]]:
            key[route] = extend_key(key[route], arc)
    return key


@step
def extend_key(key: int, arc: int) -> int:
    """A multiply-and-shift hash, from 0, over a route's start and the arcs that leave its runs."""
    mixed = (key + arc + 1) * 6364136223846793005
    return mixed ^ (mixed >> 29)


@kernel
def reduced_costs(vectors: Sparse, duals: Floats) -> Floats:
    """Duals have the sign of Lagrange multipliers, and a goal's row has its weight as its dual. So a
    column's reduced cost is its entries times the duals."""
    total = np.empty(len(vectors.start) - 1)
    for vector in range(len(total)):
        sum_so_far = 0.0
        for k in range(vectors.start[vector], vectors.start[vector + 1]):
            sum_so_far += vectors.value[k] * duals[vectors.row[k]]
        total[vector] = sum_so_far
    return total
