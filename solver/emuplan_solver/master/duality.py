"""Turns any row prices into a true bound, given the least cost of a route at those prices."""

import numpy as np

from emuplan_solver.arrays import Floats
from emuplan_solver.goals import Goal
from emuplan_solver.network.graph import Network
from emuplan_solver.pricing.columns import worth
from emuplan_solver.problem import Railway
from emuplan_solver.standing import ROUNDING, Cut


def distance_cut(railway: Railway) -> Cut:
    """The tasks that the trains' km alone need. It takes no pricing: no route holds more than the limit."""
    share = np.minimum(railway.runs.distance / max(railway.rules.max_distance, 1), 1)
    weights = np.zeros(len(Goal))
    weights[[Goal.UNCOVERED, Goal.TASKS]] = share.max(), 1
    return Cut(weights, float(share.sum()))


def tidy_prices(network: Network, prices: Floats) -> Floats:
    """The nearest prices, roughly, at which no total and no wait pays for itself."""
    prices = prices.copy()
    totals = slice(0, network.rows.cover)
    prices[totals] = np.maximum(prices[totals], 0)
    leaves, reaches = network.waits
    of_totals = np.where(np.arange(len(prices)) < network.rows.cover, prices, 0)
    own_cost = worth(network.slacks, of_totals)[network.run_count :]
    while True:
        wanted = prices[leaves] - own_cost
        cheap = wanted > prices[reaches]
        if not cheap.any():
            return prices
        np.maximum.at(prices, reaches[cheap], wanted[cheap])


def weighted_floor(
    network: Network, prices: Floats, least_cost: float, may_uncover: Floats | float = 1.0
) -> tuple[Floats, float]:
    """Weights and a value such that the totals of every plan, times the weights, reach the value.

    A plan's columns cost `prices · rows` in all. No route costs less than `least_cost`, and there is
    one route for each task, so that shortfall moves into the weight of the tasks.
    """
    rows, count = network.rows, network.run_count
    gains = np.minimum(worth(network.slacks, prices), 0)
    # No wait carries more units than there are routes, or else fewer would do as well.
    value = (gains[:count] * may_uncover).sum() + gains[count:].sum() * count
    weights = prices[: rows.cover].copy()
    weights[Goal.TASKS] -= min(least_cost, 0)
    return weights, float(value - prices[rows.cover :] @ rows.limit[rows.cover :])


def cuts_from(network: Network, prices: Floats, least_cost: float) -> list[Cut]:
    """Cuts on the goals, from tidy prices at which totals without a limit cost nothing."""
    rows, goals = network.rows, slice(0, len(Goal))
    weights, value = weighted_floor(network, prices, least_cost)
    priced = len(Goal) + np.flatnonzero(weights[len(Goal) :])
    rent = float(weights[priced] @ rows.limit[priced])
    cuts = [Cut(weights[goals], value - rent)]
    if network.run_part.any() and not prices[Goal.EMPTY] and not (prices[goals] % 1).any():
        # Each part obeys a cut of its own. With whole weights each can be rounded up, so that two parts
        # that need half a task each count as two tasks. Each is charged for all shared capacity.
        gains = np.minimum(worth(network.slacks, prices), 0)
        by_run = gains[: network.run_count] - prices[rows.cover : rows.balance] + min(least_cost, 0)
        by_part = (
            np.bincount(network.run_part, by_run)
            - rent
            + gains[network.run_count :].sum() * network.run_count
        )
        cuts.append(Cut(prices[goals], float(np.maximum(np.ceil(by_part - ROUNDING), 0).sum())))
    return cuts
