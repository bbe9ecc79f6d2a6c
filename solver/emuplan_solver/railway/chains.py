"""In a dated problem a leg may go on from depot to depot. Here are the chains of such moves that are worth
making: those that no other matches in both time and distance."""

from typing import NamedTuple

import numpy as np

from emuplan_solver.support.arrays import NONE, Flags, Ints, matches


class Chains(NamedTuple):
    """Each is a row of station, depot, duration and distance, and adds one move to an earlier one."""

    rows: Ints
    earlier: Ints  # NONE for a leg
    useful: Ints  # of the rows

    @staticmethod
    def of(legs: Ints, moves: Ints, goes_on: Flags) -> "Chains":
        """`moves` are rows of two depots, the one nearer to the station first. `goes_on` is by leg."""
        rows, earlier, useful = legs, np.full(len(legs), NONE), np.arange(len(legs))
        newest = useful[goes_on]
        while len(newest):
            k, move = matches(rows[newest, 1], moves[:, 0])
            longer = np.column_stack(
                [rows[newest[k], 0], moves[move, 1], rows[newest[k], 2:] + moves[move, 2:]]
            )
            kept = _unbeaten(np.concatenate([rows[useful], longer]))
            is_new, known = kept[len(useful) :], len(rows)
            rows, earlier = np.concatenate([rows, longer[is_new]]), np.append(earlier, newest[k[is_new]])
            newest = np.arange(known, len(rows))
            useful = np.append(useful[kept[: len(useful)]], newest)
        return Chains(rows, earlier, useful)

    def passed(self, way: tuple[int, int, int, int]) -> list[tuple[int, int]]:
        """The depots between a way's ends, from the station on, each with its time from the station."""
        found = np.flatnonzero((self.rows == way).all(axis=1))
        row, depots = self.earlier[found[0]] if len(found) else NONE, []
        while row != NONE:
            depots.append((int(self.rows[row, 1]), int(self.rows[row, 2])))
            row = self.earlier[row]
        return depots[::-1]


def _unbeaten(rows: Ints) -> Flags:
    """Of equal rows the first wins, so no chain has a needless move."""
    order = np.lexsort(rows.T[::-1])
    ends = np.cumsum(np.diff(rows[order, :2], axis=0, prepend=NONE).any(axis=1))
    rank = np.unique(rows[order, 3], return_inverse=True)[1] - ends * len(rows)  # falls from ends to ends
    kept = np.zeros(len(rows), np.bool_)
    kept[order] = rank < np.minimum.accumulate(np.append(1, rank[:-1]))
    return kept
