"""The graph that is left where arcs are closed.

Deep in a dive few runs are left, but the timelines still have a node for every departure. Labels would be
copied along all of them, so those that offer no choice are taken out.
"""

from typing import NamedTuple

import numpy as np

from emuplan_solver.network.graph import Graph, Network
from emuplan_solver.pricing.subproblems import Subproblem
from emuplan_solver.support.arrays import NONE, Flags, Ints, spread, starts_of
from emuplan_solver.support.compiled import kernel

_BY_ARC = Graph._fields[Graph._fields.index("head") + 1 :]
_NOWHERE = -2  # as a head


class Narrowed(NamedTuple):
    graph: Graph
    arcs: Ints  # their numbers in the whole network
    nodes: Ints

    @staticmethod
    def of(network: Network, is_open: Flags) -> "Narrowed":
        graph, head = network.graph, np.where(is_open, network.graph.head, _NOWHERE)
        is_kept = np.zeros(len(graph.node_run), np.bool_)
        is_kept[graph.first_node[:-1]] = True
        is_kept[network.run_node[network.tail_run[is_open & (network.tail_run != NONE)]]] = True
        _bypass(graph, network.entries.start, head, is_kept)
        arcs, nodes = np.flatnonzero(head != _NOWHERE), np.flatnonzero(is_kept)
        number = starts_of(is_kept.astype(np.int64))
        narrow = Graph(
            number[graph.first_node],
            graph.node_run[nodes],
            graph.node_station[nodes],
            np.append(np.searchsorted(arcs, graph.first_arc[nodes]), len(arcs)),
            np.where(head[arcs] == NONE, NONE, number[head[arcs]]),
            *(getattr(graph, name)[arcs] for name in _BY_ARC),
        )
        return Narrowed(narrow, arcs, nodes)

    def subproblems(self, wanted: list[Subproblem]) -> list[Subproblem]:
        """Those with the same first block share their layers."""
        layers, found = dict[int, tuple[Ints, Ints, Ints, Ints]](), []
        for each in wanted:
            if each.first[0] not in layers:
                first, stop = np.searchsorted(self.nodes, [each.first, each.stop])
                layer, node = spread(first, stop - first)
                states = self.nodes[node] + each.shift[layer]
                layers[each.first[0]] = first, stop, np.cumsum(stop - first) - stop, states
            first, stop, shift, states = layers[each.first[0]]
            found.append(
                each._replace(first=first, stop=stop, shift=shift, on_a_route=each.on_a_route[states])
            )
        return found


@kernel
def _bypass(graph: Graph, first_entry: Ints, head: Ints, is_kept: Flags) -> None:
    """Leads each arc past the nodes of timelines that have one free way on, and closes those to dead ends.
    `is_kept` holds at first for the sources, and the runs with a way out."""
    onward = np.where(is_kept, np.arange(len(is_kept)), _NOWHERE)
    for in_timeline in True, False:  # timelines lead only forward, but a run may lead into any block
        for node in range(len(is_kept) - 1, -1, -1):
            if in_timeline == is_kept[node]:
                continue
            last, has_choice = NONE, False
            for arc in range(graph.first_arc[node], graph.first_arc[node + 1]):
                head[arc] = onward[head[arc]] if head[arc] >= 0 else head[arc]
                if head[arc] != _NOWHERE:
                    has_choice |= first_entry[arc] < first_entry[arc + 1] or graph.time[arc] >= 0
                    has_choice |= last != NONE and head[last] != head[arc]
                    last = arc
            if in_timeline and last != NONE:
                onward[node] = node if has_choice else head[last]
    for node in range(len(is_kept)):
        is_kept[node] = onward[node] == node
        for arc in range(graph.first_arc[node], graph.first_arc[node + 1]):
            head[arc] = head[arc] if is_kept[node] else _NOWHERE
