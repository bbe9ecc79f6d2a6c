"""Turns any duals into a true bound, given the least reduced cost of a route at those duals."""

from typing import NamedTuple

import numpy as np

from emuplan_solver.network.columns import reduced_costs
from emuplan_solver.network.graph import Network
from emuplan_solver.railway.goals import ROW_UNIT, Goal
from emuplan_solver.railway.problem import NIGHT
from emuplan_solver.state.proofs import ROUNDING, Cut
from emuplan_solver.support.arrays import Floats


def nearly_feasible(network: Network, duals: Floats) -> Floats:
    """The nearest duals, roughly, at which no total and no wait has a negative reduced cost."""
    of_totals, (leaves, reaches) = np.arange(len(duals)) < network.rows.cover, network.waits
    duals = np.where(of_totals, np.maximum(duals, 0), duals)
    wait_cost = reduced_costs(network.slacks, duals * of_totals)[network.wait_slacks]
    while (cheap := duals[leaves] - wait_cost > duals[reaches]).any():
        np.maximum.at(duals, reaches[cheap], (duals[leaves] - wait_cost)[cheap])
    return duals


class Lagrangian(NamedTuple):
    """Every plan has `weights · totals >= by_trip.sum() + rest`.

    A plan's columns cost `duals · rows` in all. No route costs less than the least reduced cost, and there
    is one route for each task, so that shortfall moves into the weight of the tasks. A dated plan's further
    routes, which end in a rest or a restart, are charged to `rest`.
    """

    weights: Floats
    by_trip: Floats
    rest: float

    @staticmethod
    def at(
        network: Network, duals: Floats, least_cost: float, slack_range: Floats | None = None
    ) -> "Lagrangian":
        """`slack_range` is the least and the most of each slack, where branching has narrowed them."""
        rows, trips, weights = network.rows, network.wait_slacks.start, duals[: network.rows.cover].copy()
        weights[Goal.TASKS] -= min(least_cost, 0)
        ends = np.outer([0, 1], network.slack_limits) if slack_range is None else slack_range
        by_slack = (reduced_costs(network.slacks, duals) * ends).min(axis=0)
        by_row = -duals[rows.cover :] * rows.limit[rows.cover :]
        rest = (
            by_slack[trips:].sum()
            + by_row[trips:].sum()
            + min(least_cost, 0) * network.railway.routes_without_tasks
        )
        return Lagrangian(weights, by_slack[:trips] + by_row[:trips], float(rest))


def mended_cuts(network: Network, duals: Floats, least_from: Floats, routes: float) -> list[Cut]:
    """`least_from` is the least reduced cost of a route that begins with each run. What they fall short of 0
    can be charged to every route, or to that run alone by raising its dual. For a plan of about this many
    routes, it is cheapest to charge each route what that many starts fall short by."""
    cuts, by_cost = [], np.sort(least_from)
    most = float(least_from[network.railway.runs.kind == NIGHT].min(initial=0))  # a night has no dual
    for least_cost in {most, min(most, float(by_cost[min(int(routes), len(by_cost) - 1)]))}:
        mended = duals.copy()
        mended[network.rows.cover : network.rows.balance] += np.maximum(least_cost - least_from, 0)
        cuts += lagrangian_cuts(network, mended, least_cost)
    return cuts


def lagrangian_cuts(network: Network, duals: Floats, least_cost: float) -> list[Cut]:
    """Cuts on the goals of plain trips, from nearly feasible duals that are 0 for totals without a limit."""
    (weights, by_trip, rest), goals = Lagrangian.at(network, duals, least_cost), slice(len(Goal))
    capacities = len(Goal) + np.flatnonzero(weights[len(Goal) :])
    rest -= float(weights[capacities] @ network.rows.limit[capacities])
    cuts = [Cut(weights[goals], float(by_trip.sum()) + rest)]
    has_districts = network.run_district.any() and not network.railway.rules.dated
    if has_districts and not duals[goals][ROW_UNIT > 1].any() and not (duals[goals] % 1).any():
        # Each district obeys a cut of its own. With whole weights each can be rounded up, so that two that
        # need half a task each count as two tasks. Districts share no balance row, so only `rest`
        # is common. It is never positive, and each is charged all of it. Each has at most a task a trip.
        by_district = np.bincount(network.run_district, by_trip + min(least_cost, 0)) + rest
        cuts.append(Cut(duals[goals], float(np.maximum(np.ceil(by_district - ROUNDING), 0).sum())))
    return cuts
