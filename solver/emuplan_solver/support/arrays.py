"""Array types, and ragged and sparse tables built on them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Random = np.random.Generator

NONE = -1
"""Stands for no run, node, depot or row."""

WHOLE = 1e-6
"""How far from a whole number an LP's amount may be, and still count as one."""


def ints(values: Any) -> Ints:
    return np.ascontiguousarray(values, dtype=np.int64)


def starts_of(lengths: Ints) -> Ints:
    """Where each of several lists begins when they are laid end to end, and last where they stop."""
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=starts[1:])
    return starts


def spread(first: Ints, count: Ints) -> tuple[Ints, Ints]:
    """Lists the ranges `first[k] .. first[k] + count[k]` in one array, beside the k of each item."""
    owner = np.repeat(np.arange(len(first)), count)
    return owner, np.arange(len(owner)) + (first - starts_of(count)[:-1])[owner]


def members(start: Ints, lists: Ints) -> tuple[Ints, Ints]:
    """The positions of all items of the chosen lists, beside the index in `lists` of each."""
    return spread(start[lists], start[lists + 1] - start[lists])


def matches(left: Ints, right: Ints) -> tuple[Ints, Ints]:
    """Every pair of positions at which the two arrays hold the same value."""
    order = np.argsort(right, kind="stable")
    first = np.searchsorted(right[order], left)
    k, at = spread(first, np.searchsorted(right[order], left, "right") - first)
    return k, order[at]


def least_of_each(group: Ints, *keys: Any) -> Ints:
    """The position of each group's least item. Earlier keys count first."""
    order = np.lexsort((*keys[::-1], group))
    return order[np.unique(group[order], return_index=True)[1]]


class Ragged(NamedTuple):
    """Lists of whole numbers. List k is `item[start[k] : start[k + 1]]`."""

    start: Ints
    item: Ints

    @staticmethod
    def of(lists: Sequence[Sequence[int]]) -> "Ragged":
        return Ragged(starts_of(ints([len(one) for one in lists])), ints([x for one in lists for x in one]))

    @property
    def size(self) -> int:
        return len(self.start) - 1

    def owners(self) -> Ints:
        return np.repeat(np.arange(self.size), np.diff(self.start))

    def take(self, lists: Ints) -> "Ragged":
        return Ragged(starts_of(np.diff(self.start)[lists]), self.item[members(self.start, lists)[1]])

    def join(self, other: "Ragged") -> "Ragged":
        start = np.concatenate([self.start, other.start[1:] + self.start[-1]])
        return Ragged(start, np.concatenate([self.item, other.item]))


class Sparse(NamedTuple):
    """Sparse vectors over the master's rows, laid out like `Ragged`."""

    start: Ints
    row: Ints
    value: Floats

    @staticmethod
    def of(size: int, pieces: Sequence[tuple[Ints, Any, Any]]) -> "Sparse":
        """Builds `size` vectors from (vector, row, value) pieces, in which a scalar serves all."""
        vector = np.concatenate([piece[0] for piece in pieces])
        row = ints(np.concatenate([np.broadcast_to(r, v.shape) for v, r, _ in pieces]))
        value = np.concatenate([np.broadcast_to(x, v.shape) for v, _, x in pieces]).astype(np.float64)
        kept = np.flatnonzero((value != 0) & (row != NONE))
        kept = kept[np.argsort(vector[kept], kind="stable")]
        return Sparse(starts_of(np.bincount(vector[kept], minlength=size)), row[kept], value[kept])

    @property
    def size(self) -> int:
        return len(self.start) - 1

    def owners(self) -> Ints:
        return np.repeat(np.arange(self.size), np.diff(self.start))

    def take(self, vectors: Ints) -> "Sparse":
        at = members(self.start, vectors)[1]
        return Sparse(starts_of(np.diff(self.start)[vectors]), self.row[at], self.value[at])

    def join(self, other: "Sparse") -> "Sparse":
        start = np.concatenate([self.start, other.start[1:] + self.start[-1]])
        return Sparse(start, np.concatenate([self.row, other.row]), np.concatenate([self.value, other.value]))

    def total(self, amounts: Floats | Ints, rows: int) -> Floats:
        """The sum of the vectors, each taken `amounts` times."""
        return np.bincount(self.row, self.value * amounts[self.owners()], rows).astype(np.float64)
