"""The master's linear relaxation, solved by the method of multipliers with coordinate descent.

A simplex code stalls on this master: it is very degenerate, and its duals jump. Here a row's dual is
its centre plus a penalty on its violation, and the centres move only a step at a time. That keeps the
duals stable, and a pass over the columns costs no more than reading them. The answer is approximate.
No bound rests on it: any duals give a true bound once pricing has seen them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emuplan_solver.railway.goals import Goal
from emuplan_solver.support.arrays import Floats, Ints, Sparse
from emuplan_solver.support.compiled import kernel, step

_UNCOVERED = int(Goal.UNCOVERED)


class Multipliers(NamedTuple):
    """The rows, each with a dual between `lower` and `upper`. Where the two are equal it is a cost.

    Stations out of balance move duals a hundred times as far as anything else does, too far to go in
    small steps. So each equation is added `imbalance` times to the row of uncovered runs. That changes no
    solution, and leaves to `dual` only what the imbalance does not explain.
    """

    side: Floats  # the right-hand side
    lower: Floats
    upper: Floats
    penalty: Floats  # by which a unit of violation raises the dual
    centre: Floats
    dual: Floats
    imbalance: Floats

    def master_duals(self) -> Floats:
        return self.dual + float(self.dual[_UNCOVERED]) * self.imbalance


class _Packed(NamedTuple):
    """The columns with only their entries in rows whose dual can move."""

    start: Ints
    row: NDArray[np.uint32]  # unsigned, which spares the test for a negative index
    value: Floats
    cost: Floats  # from the other rows
    step_length: Floats  # the change of amount that takes 1 off the reduced cost


def solve_relaxation(
    columns: Sparse, amount: Floats, rows: Multipliers, merged_into: Ints, updates: int, passes: int
) -> Floats:
    """Makes `passes` over the columns `updates` times, and moves the centres in between. Each row counts as
    part of the one that it is merged into. Changes `amount` and `rows`, and returns the row totals."""
    room, count = len(columns.row) + columns.size, len(rows.side)
    packed = _Packed(
        np.zeros_like(columns.start), np.empty(room, np.uint32), np.empty(room), *np.empty((2, columns.size))
    )
    _pack(columns._replace(row=merged_into[columns.row]), rows, packed)
    violation = np.bincount(merged_into, _totals(columns, amount, rows) - rows.side, count)
    _descend(packed, amount, rows, rows.centre + rows.penalty * violation, updates, passes)
    rows.dual[:], rows.centre[:] = rows.dual[merged_into], rows.centre[merged_into]
    return _totals(columns, amount, rows)


def _totals(columns: Sparse, amount: Floats, rows: Multipliers) -> Floats:
    used = np.flatnonzero(amount)
    totals = columns.take(used).total(amount[used], len(rows.side))
    totals[_UNCOVERED] += (rows.imbalance * (totals - rows.side)).sum()
    return totals


@kernel
def _pack(columns: Sparse, rows: Multipliers, packed: _Packed) -> None:
    for column in range(len(packed.cost)):
        packed.start[column + 1], packed.cost[column] = packed.start[column], 0.0
        curvature, uncovered = 1e-9, 0.0
        for k in range(columns.start[column], columns.start[column + 1]):
            row, value = columns.row[k], columns.value[k]
            uncovered += value if row == _UNCOVERED else rows.imbalance[row] * value
            if row != _UNCOVERED:
                curvature += _pack_entry(rows, packed, column, row, value)
        packed.step_length[column] = 1 / (
            curvature + _pack_entry(rows, packed, column, _UNCOVERED, uncovered)
        )


@step
def _pack_entry(rows: Multipliers, packed: _Packed, column: int, row: int, value: float) -> float:
    """Returns what the entry adds to the column's curvature."""
    if rows.lower[row] == rows.upper[row] or value == 0:
        packed.cost[column] += value * rows.lower[row]
        return 0.0
    at = packed.start[column + 1]
    packed.row[at], packed.value[at], packed.start[column + 1] = row, value, at + 1
    return float(rows.penalty[row] * value * value)


@kernel
def _descend(
    packed: _Packed, amount: Floats, rows: Multipliers, unclipped: Floats, updates: int, passes: int
) -> None:
    active = np.empty(len(amount), np.int64)
    for update in range(updates):
        for row in range(len(unclipped)):
            _clip(rows, unclipped, row)
            if update:
                unclipped[row] += rows.dual[row] - rows.centre[row]
                rows.centre[row] = rows.dual[row]
                _clip(rows, unclipped, row)
        # A column that one pass leaves alone sits out the other passes of this update.
        count = len(amount)
        for column in range(count):
            active[column] = column
        for _ in range(passes):
            moved = 0
            for column in active[:count]:
                active[moved] = column
                moved += _move_column(packed, amount, rows, unclipped, column)
            count = moved


@step
def _move_column(packed: _Packed, amount: Floats, rows: Multipliers, unclipped: Floats, column: int) -> bool:
    """Changes the column's amount until its reduced cost, or else its amount, is 0."""
    reduced = packed.cost[column]
    for k in range(packed.start[column], packed.start[column + 1]):
        reduced += packed.value[k] * rows.dual[packed.row[k]]
    change = max(-reduced * packed.step_length[column], -amount[column])
    if change == 0:
        return False
    amount[column] += change
    for k in range(packed.start[column], packed.start[column + 1]):
        unclipped[packed.row[k]] += rows.penalty[packed.row[k]] * packed.value[k] * change
        _clip(rows, unclipped, packed.row[k])
    return True


@step
def _clip(rows: Multipliers, unclipped: Floats, row: int) -> None:
    rows.dual[row] = min(max(unclipped[row], rows.lower[row]), rows.upper[row])
