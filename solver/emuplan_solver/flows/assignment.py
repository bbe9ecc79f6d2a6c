"""The cheapest successor for every run when limits and capacities are ignored, as a least-cost flow."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from emuplan_solver.flows.least_cost import least_cost_flow
from emuplan_solver.flows.unit_flow import Steps, UnitFlow
from emuplan_solver.network.columns import reduced_costs
from emuplan_solver.network.graph import Network
from emuplan_solver.railway.goals import Goal
from emuplan_solver.railway.problem import UNIT
from emuplan_solver.state.control import Control
from emuplan_solver.support.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Assignment:
    network: Network
    flow: UnitFlow
    amount: Ints  # by arc of the flow
    cost: float
    goals: Floats  # in the rows' units
    row_duals: Floats  # at which no arc has a negative reduced cost, if there are no tolls

    @cached_property
    def steps(self) -> Steps:
        return self.flow.steps(self.network, self.amount)

    @property
    def nights(self) -> float:
        railway = self.network.railway
        units = float(self.goals[Goal.FLEET] / railway.fleets.cost[railway.runs.fleet].mean())
        if railway.rules.dated:  # units that ran before a repair count in no goal
            units = float(np.count_nonzero(railway.runs.kind[self.steps.run] == UNIT))
        return max(units * railway.days, 1)

    def run_cost(self, weights: Floats) -> float:
        """About what covering a run adds to the objective, with a task on every second night."""
        moving = self.goals[[Goal.FLEET, Goal.DISTANCE]] @ weights[[Goal.FLEET, Goal.DISTANCE]]
        return float((moving + self.nights * weights[Goal.TASKS] / 2) / max(len(self.steps.run), 1))


def assign_successors(
    network: Network,
    weights: Floats,
    control: Control,
    among: Flags | None = None,
    tolls: Floats | None = None,
) -> Assignment:
    """For a railway whose trips are all plain. Exact where the weights make every arc's cost whole.
    `tolls` are further costs by arc, and may be as low as -1 on those that leave a run."""
    flow, rows, every = UnitFlow.of(network), network.rows, np.arange(network.run_count)
    # An uncovered run is an arc from its own arrival.
    tail, head = np.append(flow.first_arrival + every, flow.tail), np.append(network.run_node, flow.head)
    entries = network.slacks.take(every).join(flow.entries)
    duals = np.pad(weights, (0, rows.count - len(weights)))
    arrivals = flow.first_arrival + np.argsort(network.railway.runs.arrival, kind="stable")
    needed, cost = np.bincount(network.run_node, minlength=flow.size), reduced_costs(entries, duals).round(9)
    # Each run is left once, so 1 more on every way to leave it changes no choice.
    lift = (tail >= flow.first_arrival) & (tail < flow.first_row) & (tolls is not None)
    if tolls is not None:
        cost[len(cost) - len(tolls) :] += tolls
    amount, is_open = np.zeros(len(tail), np.int64), np.ones(len(tail), np.bool_)
    if among is not None:
        is_open[len(tail) - len(among) :] = among
    amount[is_open], potential = least_cost_flow(
        tail[is_open], head[is_open], (cost + lift)[is_open], arrivals, needed, control.stop_flag
    )
    control.check()

    duals[rows.cover : rows.balance] = (
        potential[flow.first_arrival : flow.first_row] - potential[network.run_node]
    )
    duals[rows.balance :] = -potential[flow.first_row :]
    goals, total = entries.total(amount, rows.count)[: len(Goal)], float((cost * amount).sum())
    return Assignment(network, flow, amount[network.run_count :], total, goals, duals)
