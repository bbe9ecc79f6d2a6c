"""Routes as columns of the master."""

from typing import NamedTuple

import numpy as np

from emuplan_solver.arrays import NONE, Floats, Ints, Ragged, Sparse, ints
from emuplan_solver.compiled import kernel
from emuplan_solver.network.graph import Network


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
    start, arc, row_start, row, value, key = _add_up(
        paths, network.entries, network.tail_run, network.rows.count
    )
    return Columns(Ragged(start, arc), Sparse(row_start, row, value), key)


@kernel
def _add_up(
    paths: Ragged, entries: Sparse, tail_run: Ints, rows: int
) -> tuple[Ints, Ints, Ints, Ints, Floats, Ints]:
    count, most = len(paths.start) - 1, 0
    for arc in paths.item:
        most += entries.start[arc + 1] - entries.start[arc]
    start, kept, key = (
        np.zeros(count + 1, np.int64),
        np.empty(len(paths.item), np.int64),
        np.zeros(count, np.int64),
    )
    row_start, row, value = np.zeros(count + 1, np.int64), np.empty(most, np.int64), np.empty(most)
    place = np.zeros(rows, np.int64)  # where a row's entry stands, plus one
    arcs = filled = 0
    for route in range(count):
        for position in range(paths.start[route], paths.start[route + 1]):
            arc = paths.item[position]
            if position == paths.start[route] or tail_run[arc] != NONE:
                kept[arcs] = arc
                arcs += 1
                mixed = (key[route] + arc + 1) * 6364136223846793005
                key[route] = mixed ^ (mixed >> 29)
            for k in range(entries.start[arc], entries.start[arc + 1]):
                if place[entries.row[k]] > row_start[route]:
                    value[place[entries.row[k]] - 1] += entries.value[k]
                else:
                    row[filled], value[filled] = entries.row[k], entries.value[k]
                    filled += 1
                    place[entries.row[k]] = filled
        start[route + 1], row_start[route + 1] = arcs, filled
    return start, kept[:arcs], row_start, row[:filled], value[:filled], key


@kernel
def worth(vectors: Sparse, prices: Floats) -> Floats:
    """Each vector's cost at these row prices."""
    total = np.empty(len(vectors.start) - 1)
    for vector in range(len(total)):
        sum_so_far = 0.0
        for k in range(vectors.start[vector], vectors.start[vector + 1]):
            sum_so_far += vectors.value[k] * prices[vectors.row[k]]
        total[vector] = sum_so_far
    return total
