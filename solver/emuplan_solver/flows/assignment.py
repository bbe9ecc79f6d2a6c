"""The cheapest successor for every run when limits and capacities are ignored, as a least-cost flow."""

from typing import NamedTuple

import numpy as np

from emuplan_solver.flows.least_cost import least_cost_flow
from emuplan_solver.flows.unit_flow import UnitFlow
from emuplan_solver.network.columns import reduced_costs
from emuplan_solver.network.graph import Network
from emuplan_solver.railway.goals import Goal
from emuplan_solver.state.control import Control
from emuplan_solver.support.arrays import NONE, Floats, Ints


class Assignment(NamedTuple):
    successor: Ints  # by run; NONE where it is better left uncovered
    goals: Floats  # in the rows' units
    row_duals: Floats  # at which no arc has a negative reduced cost
    node_duals: Floats  # for a unit on each node of the graph

    def runs_a_unit_day(self, period_days: int) -> float:
        return float(np.count_nonzero(self.successor != NONE) / max(self.goals[Goal.UNITS] * period_days, 1))

    def run_cost(self, weights: Floats, period_days: int) -> float:
        """About what covering a run adds to the objective, with a task on every second night."""
        nights = max(self.goals[Goal.UNITS] * period_days, 1)
        cost = nights * (weights[Goal.UNITS] / period_days + weights[Goal.TASKS] / 2)
        cost += self.goals[Goal.EMPTY] * weights[Goal.EMPTY]
        return float(cost / max(np.count_nonzero(self.successor != NONE), 1))


def assign_successors(network: Network, weights: Floats, control: Control) -> Assignment:
    """Exact where the weights make every arc's cost a whole number."""
    flow, rows = UnitFlow.of(network), network.rows
    duals = np.pad(weights, (0, rows.count - len(weights)))
    cost = reduced_costs(flow.entries, duals).round(9)
    arrivals = flow.first_arrival + np.argsort(network.railway.runs.arrival, kind="stable")
    needed = np.bincount(network.run_node, minlength=flow.size)
    amount, potential = least_cost_flow(flow.tail, flow.head, cost, arrivals, needed, control.stop_flag)
    control.check()

    arc, next_run = flow.follow(network, amount)
    successor = np.full(network.run_count, NONE)
    successor[network.tail_run[arc]] = next_run
    duals[rows.cover : rows.balance] = (
        potential[flow.first_arrival : flow.first_row] - potential[network.run_node]
    )
    duals[rows.balance :] = -potential[flow.first_row :]
    return Assignment(
        successor,
        flow.entries.total(amount, rows.count)[: len(Goal)],
        duals,
        -potential[: flow.first_arrival],
    )
