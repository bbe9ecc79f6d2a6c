"""The master's linear relaxation, solved by the method of multipliers with coordinate descent.

A simplex code stalls on this master: it is very degenerate, and its duals jump. Here a row's price is
its centre plus a multiple of its violation, and the centres move only a step at a time. That keeps
prices stable, and a pass over the columns costs no more than reading them. The answer is approximate.
No bound rests on it: any prices give a true bound once pricing has seen them.
"""

from typing import NamedTuple

import numpy as np

from emuplan_solver.arrays import Floats, Sparse
from emuplan_solver.compiled import kernel
from emuplan_solver.goals import Goal

_UNCOVERED = int(Goal.UNCOVERED)


class Market(NamedTuple):
    """The rows, each with a price between `floor` and `ceiling`. Where the two are equal it is a cost.

    Stations out of balance move prices a hundred times as far as anything else does, too far to go in
    small steps. So each equation is added `imbalance` times to the row of uncovered runs. That changes no
    solution, and leaves to `price` only what the imbalance does not explain.
    """

    target: Floats
    floor: Floats
    ceiling: Floats
    stiffness: Floats  # price per unit of violation
    centre: Floats
    price: Floats
    imbalance: Floats


def full_prices(market: Market) -> Floats:
    """The prices of the master's own rows."""
    return market.price + float(market.price[_UNCOVERED]) * market.imbalance


@kernel
def settle(columns: Sparse, amount: Floats, market: Market, steps: int, passes: int) -> Floats:
    """Moves the centres `steps` times, with `passes` over the columns after each. Returns the row totals."""
    count, rows = len(amount), len(market.target)
    room = len(columns.row) + count
    start, row, value = np.zeros(count + 1, np.int64), np.empty(room, np.uint32), np.empty(room)
    cost, reach, total = np.empty(count), np.empty(count), np.zeros(rows)
    filled = 0
    for column in range(count):
        fixed_cost, curvature, uncovered, last = 0.0, 1e-9, 0.0, columns.start[column + 1]
        for k in range(columns.start[column], last + 1):
            r, entry = (columns.row[k], columns.value[k]) if k < last else (_UNCOVERED, uncovered)
            if r == _UNCOVERED and k < last:
                uncovered += entry
                continue
            uncovered += market.imbalance[r] * entry
            total[r] += entry * amount[column]
            if market.floor[r] == market.ceiling[r]:
                fixed_cost += entry * market.floor[r]
            elif entry != 0:
                row[filled], value[filled] = r, entry
                filled += 1
                curvature += market.stiffness[r] * entry * entry
        start[column + 1], cost[column], reach[column] = filled, fixed_cost, 1 / curvature

    floor, ceiling, stiffness, price = market.floor, market.ceiling, market.stiffness, market.price
    pressure = np.empty(rows)  # the price before it is clipped
    for r in range(rows):
        total[_UNCOVERED] -= market.imbalance[r] * market.target[r]
    for r in range(rows):
        pressure[r] = market.centre[r] + stiffness[r] * (total[r] - market.target[r])
    active = np.empty(count, np.int64)
    for moves in range(steps):
        for r in range(rows):
            price[r] = min(max(pressure[r], floor[r]), ceiling[r])
            if moves:
                pressure[r] += price[r] - market.centre[r]
                market.centre[r] = price[r]
                price[r] = min(max(pressure[r], floor[r]), ceiling[r])
        active_count = count
        for column in range(count):
            active[column] = column
        for _ in range(passes):
            left = 0
            for position in range(active_count):
                column = active[position]
                reduced = cost[column]
                for k in range(start[column], start[column + 1]):
                    reduced += value[k] * price[row[k]]
                change = max(-reduced * reach[column], -amount[column])
                if change == 0:
                    continue
                active[left] = column
                left += 1
                amount[column] += change
                for k in range(start[column], start[column + 1]):
                    r = row[k]
                    pressure[r] += stiffness[r] * value[k] * change
                    price[r] = min(max(pressure[r], floor[r]), ceiling[r])
            active_count = left
    for r in range(rows):
        total[r] = 0
    for column in range(count):
        for k in range(columns.start[column], columns.start[column + 1]):
            total[columns.row[k]] += columns.value[k] * amount[column]
    for r in range(rows):
        total[_UNCOVERED] += market.imbalance[r] * (total[r] - market.target[r])
    return total
