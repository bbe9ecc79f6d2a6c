"""The network as a flow of units, in which routes and their limits are forgotten."""

from typing import NamedTuple

import numpy as np

from emuplan_solver.network.graph import Network
from emuplan_solver.support.arrays import NONE, Ints, Sparse


class UnitFlow(NamedTuple):
    """An arc for each of the master's slacks, and then for each of the network's arcs.

    Its nodes are the graph's, then an arrival for each run, then the balance rows. A unit comes free on
    each arrival and is needed on each run's own node. An uncovered run leads from the one to the other.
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
        return UnitFlow(
            np.concatenate([np.arange(first_arrival, first_row), leaves, tail]),
            np.concatenate([network.run_node, reaches, head]),
            network.slacks.join(network.entries),
            first_arrival,
            first_row,
            first_row + rows.count - rows.balance,
        )

    def follow(self, network: Network, amount: Ints) -> tuple[Ints, Ints]:
        """For each unit that leaves a run: the network's arc over which it does, and its next run."""
        arc = np.repeat(np.arange(len(amount)), amount)[amount[: network.run_count].sum() :]
        leaves_run = (self.tail[arc] >= self.first_arrival) & (self.tail[arc] < self.first_row)
        onward: dict[int, list[int]] = {}
        for tail, head in zip(
            self.tail[arc[~leaves_run]].tolist(), self.head[arc[~leaves_run]].tolist(), strict=True
        ):
            onward.setdefault(tail, []).append(head)
        next_run = []
        for node in self.head[arc[leaves_run]].tolist():
            while node in onward:
                node = onward[node].pop()
            next_run.append(network.graph.node_run[node])
        return arc[leaves_run] - network.slacks.size, np.array(next_run, np.int64)
