"""The network as a flow of units, in which routes and their limits are forgotten."""

from typing import NamedTuple

import numpy as np

from emuplan_solver.network.graph import Network
from emuplan_solver.state.routes import Routes
from emuplan_solver.support.arrays import NONE, Ints, Sparse, ints


class Steps(NamedTuple):
    """What each unit on each run does next, in the order of the runs. They may break any limit."""

    run: Ints
    depot: Ints  # NONE for a turn
    following: Ints  # step

    @staticmethod
    def of(routes: Routes) -> "Steps":
        return Steps(routes.run, routes.depot, routes.following())


NO_STEPS = Steps(*[ints([])] * 3)


class UnitFlow(NamedTuple):
    """An arc for each of the master's waits, and then for each of the network's arcs.

    Its nodes are the graph's, then an arrival for each run, then the balance rows. Units come free on
    each arrival, and are needed on each run's own node.
    """

    tail: Ints
    head: Ints
    entries: Sparse
    first_arrival: int
    first_row: int
    size: int

    @staticmethod
    def of(network: Network) -> "UnitFlow":
        graph, rows, first_arrival = network.graph, network.rows, len(network.graph.node_run)
        first_row = first_arrival + network.run_count
        tail = np.where(network.balance_row != NONE, first_row + network.balance_row, network.tail)
        tail = np.where(network.tail_run != NONE, first_arrival + network.tail_run, tail)
        head = np.where(graph.head == NONE, first_row + network.balance_row, graph.head)
        leaves, reaches = (first_row + row - rows.balance for row in network.waits)
        entries = network.slacks.take(np.arange(network.slacks.size)[network.wait_slacks]).join(
            network.entries
        )
        size = first_row + rows.count - rows.balance
        return UnitFlow(
            np.append(leaves, tail), np.append(reaches, head), entries, first_arrival, first_row, size
        )

    def steps(self, network: Network, amount: Ints) -> Steps:
        arc = np.repeat(np.arange(len(amount)), amount)
        leaves_run = (self.tail[arc] >= self.first_arrival) & (self.tail[arc] < self.first_row)
        onward: dict[int, list[int]] = {}
        for passed in arc[~leaves_run]:
            onward.setdefault(int(self.tail[passed]), []).append(int(self.head[passed]))
        next_run = []
        for node in self.head[arc[leaves_run]].tolist():
            while node in onward:
                node = onward[node].pop()
            next_run.append(network.graph.node_run[node])
        arc = arc[leaves_run] - len(network.waits.earlier)
        order = np.argsort(network.tail_run[arc], kind="stable")
        following = np.argsort(np.argsort(ints(next_run)[order], kind="stable"))
        return Steps(network.tail_run[arc[order]], network.graph.depot[arc[order]], following)
