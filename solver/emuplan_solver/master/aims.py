"""Strictly ordered goals as the one objective that a relaxation needs."""

from dataclasses import dataclass

import numpy as np

from emuplan_solver.arrays import Floats, Ints
from emuplan_solver.goals import Goal, GoalOrder
from emuplan_solver.master.relaxation import Market
from emuplan_solver.network.graph import Network
from emuplan_solver.standing import ROW_UNIT

_STEP_UP = 5  # a goal weighs this much more than the next
_KM_STEP = 40  # the km that weigh as one step of a goal, where they are not the last
_KM_LAST = 20_000  # the km that weigh as the last count, where they only break ties
_CHANGES_LAST = 20  # the changes that do
_CAP_CEILING = 6  # times a goal's weight: the most that holding it to a target may cost
_PRICE_CEILING = 2  # times the dearest goal: past it, a row is left violated
_IDLE_SECONDS = 1800  # that a run is taken to cost beside its own duration
_FIRST_GUESS = 0.7  # of the likely prices: from below, few routes pay at a time and pricing is quick
_STIFFNESS = 0.15  # of a run's mean price


def goal_weights(order: GoalOrder, period_days: int) -> Floats:
    """Weights under which a goal is seldom traded for a later one. They steer; they prove nothing."""
    weights, weight = np.zeros(len(Goal)), 1.0
    weights[Goal.EMPTY] = 1 / _KM_LAST
    if Goal.CHANGES in order.goals:
        weights[Goal.CHANGES], weights[Goal.EMPTY] = 1 / _CHANGES_LAST, 1 / (2 * _KM_LAST)
    for goal in reversed(order.ranked):
        if goal == Goal.UNITS and weight > 1:
            weight *= (2 + period_days) // 2  # a unit can save tasks on each day of the period
        weights[goal] = weight / _KM_STEP if goal == Goal.EMPTY else weight
        weight *= _STEP_UP
    weights[Goal.UNCOVERED] = np.ceil(max(weights[Goal.UNCOVERED], 5000 * weights[Goal.EMPTY]) * 1.5)
    return weights


@dataclass(frozen=True)
class Aim:
    """A goal with a finite target costs nothing below it, and more than its weight above."""

    weights: Floats
    targets: Floats

    @staticmethod
    def at(goal: Goal, order: GoalOrder, weights: Floats, caps: Ints) -> "Aim":
        """The least of one goal, with those before it held to their caps and those after it ignored."""
        before = list(order.before(goal))
        targets = np.full(len(Goal), np.inf)
        targets[before] = caps[before] / ROW_UNIT[before]
        return Aim(np.where(np.isin(list(Goal), [*before, goal]), weights, 0.0), targets)


def price_shares(network: Network) -> Floats:
    """Each run's likely price against the mean. A unit's time is what costs, so it goes by duration."""
    runs = network.railway.runs
    busy = runs.arrival - runs.departure + _IDLE_SECONDS
    return busy.astype(np.float64) / float(busy.mean())


def first_prices(network: Network, run_price: float) -> Floats:
    prices = np.zeros(network.rows.count)
    prices[network.rows.cover : network.rows.balance] = -_FIRST_GUESS * run_price * price_shares(network)
    return prices


def market_for(network: Network, aim: Aim, run_price: float, centre: Floats, imbalance: Floats) -> Market:
    """The rows of the relaxation. `run_price` is about what covering a run costs."""
    rows, goals = network.rows, slice(0, len(Goal))
    limited, dearest = np.isfinite(rows.limit), _PRICE_CEILING * _CAP_CEILING * aim.weights.max()
    target, floor, ceiling = np.where(limited, rows.limit, 0.0), np.zeros(rows.count), limited * dearest
    floor[rows.cover :] = -dearest
    aimed = np.isfinite(aim.targets)
    # A hard limit on a goal keeps its target, and may drive the price above the goal's own weight.
    target[goals] = np.where(limited[goals], target[goals], np.where(aimed, aim.targets, 0.0))
    floor[goals] = np.where(aimed & (~limited[goals] | (aim.targets >= rows.limit[goals])), 0.0, aim.weights)
    ceiling[goals] += aim.weights * np.where(aimed, _CAP_CEILING, 1)
    stiffness = np.full(rows.count, _STIFFNESS * run_price)
    stiffness[rows.cover : rows.balance] *= price_shares(network)
    stiffness[: rows.depot_tasks] /= 4  # these rows hold every route, some with large entries
    stiffness[Goal.EMPTY] /= _KM_STEP * 1000
    stiffness[Goal.CHANGES] /= 10
    centre = np.clip(centre, floor, ceiling)
    return Market(target, floor, ceiling, stiffness, centre, centre.copy(), imbalance)
