"""Labels, and how those of one state are thinned: a label goes if another is no worse in cost, distance
and lateness."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emuplan_solver.pricing.reach import TIME_BANDS, Reach, time_band
from emuplan_solver.support.arrays import Floats, Ints
from emuplan_solver.support.compiled import step

Order = NDArray[np.int32]


class Labels(NamedTuple):
    cost: Floats
    distance: Ints
    lateness: NDArray[np.int32]


class Sieve(NamedTuple):
    """A grid of cells, by band of distance and band of time."""

    cheapest: Floats  # the least cost in each cell
    shorter: Floats  # the least cost in all cells that are of a shorter band, and of no later one
    bands_a_millimetre: float
    inexact: bool  # whether the labels of one cell count as equal in distance and time


@step
def copy_label(source: Labels, k: int, target: Labels, at: int) -> None:
    target.cost[at] = source.cost[k]
    target.distance[at] = source.distance[k]
    target.lateness[at] = source.lateness[k]


@step
def sift(labels: Labels, count: int, sieve: Sieve, reach: Reach) -> int:
    """Drops, without sorting, the labels that one in a shorter band dominates. Returns those left."""
    _fill_cells(labels, count, sieve, reach)
    kept = 0
    for k in range(count):
        row, band = int(labels.distance[k] * sieve.bands_a_millimetre), time_band(reach, labels.lateness[k])
        if sieve.inexact:
            keep = labels.cost[k] <= sieve.cheapest[row, band] and labels.cost[k] < sieve.shorter[row, band]
        else:
            # Only in time band 0 is every label as early as any other.
            keep = labels.cost[k] < sieve.shorter[row, max(band - 1, 0)]
        copy_label(labels, k, labels, kept)  # always, since a branch here would often be mispredicted
        kept += keep
    return kept


@step
def _fill_cells(labels: Labels, count: int, sieve: Sieve, reach: Reach) -> None:
    cheapest, shorter, low, high = sieve.cheapest, sieve.shorter, len(sieve.cheapest), 0
    for k in range(count):
        row = int(labels.distance[k] * sieve.bands_a_millimetre)
        low, high = min(low, row), max(high, row)
    for row in range(low, high + 1):
        for band in range(TIME_BANDS):
            cheapest[row, band] = shorter[row, band] = np.inf
    for k in range(count):
        row, band = int(labels.distance[k] * sieve.bands_a_millimetre), time_band(reach, labels.lateness[k])
        cheapest[row, band] = min(cheapest[row, band], labels.cost[k])
    for row in range(low, high):
        least = np.inf
        for band in range(TIME_BANDS):
            least = min(least, cheapest[row, band])
            shorter[row + 1, band] = min(shorter[row, band], least)


@step
def keep_undominated(labels: Labels, count: int, margin: int, orders: Order, out: Labels, used: int) -> int:
    """Appends the undominated labels to `out`, cheapest first. Returns how much of it is then used.
    A label may dominate one that is up to `margin` shorter."""
    side = _sort(labels, count, orders)
    # Only the kept labels that none beats in both distance and time need to be compared with.
    corners, corner_count = orders[1 - side], 0
    for k in orders[side, :count]:
        distance, late = labels.distance[k], labels.lateness[k]
        for corner in corners[:corner_count]:
            if labels.distance[corner] <= distance + margin and labels.lateness[corner] <= late:
                break
        else:
            left = 0
            for corner in corners[:corner_count]:
                corners[left] = corner
                left += labels.distance[corner] < distance or labels.lateness[corner] < late
            corners[left], corner_count = k, left + 1
            copy_label(labels, k, out, used)
            used += 1
    return used


@step
def _sort(labels: Labels, count: int, orders: Order) -> int:
    """Orders the labels by cost, then distance. They come in sorted stretches, which are merged in
    pairs, to and fro between the two rows of `orders`. Returns the row that holds the result."""
    for k in range(count):
        orders[0, k] = k
    side = 0
    while True:
        start = merges = 0
        while start < count:
            middle = _stretch_end(labels, orders[side], start, count)
            if middle - start == count:
                return side
            end = _stretch_end(labels, orders[side], middle, count)
            _merge(labels, orders[side], orders[1 - side], start, middle, end)
            start, merges = end, merges + 1
        side = 1 - side
        if merges <= 1:
            return side


@step
def _merge(labels: Labels, source: Order, target: Order, start: int, middle: int, end: int) -> None:
    left, right = start, middle
    for k in range(start, end):
        if right == end or (left < middle and not _sooner(labels, source[right], source[left])):
            target[k], left = source[left], left + 1
        else:
            target[k], right = source[right], right + 1


@step
def _stretch_end(labels: Labels, order: Order, start: int, count: int) -> int:
    end = min(start + 1, count)
    while end < count and not _sooner(labels, order[end], order[end - 1]):
        end += 1
    return end


@step
def _sooner(labels: Labels, one: int, other: int) -> bool:
    if labels.cost[one] != labels.cost[other]:
        return bool(labels.cost[one] < labels.cost[other])
    return bool(labels.distance[one] < labels.distance[other])
