"""A least-cost flow without capacities, by successive shortest paths."""

from typing import NamedTuple

import numpy as np

from emuplan_solver.support.arrays import Floats, Ints, starts_of
from emuplan_solver.support.compiled import kernel, step
from emuplan_solver.support.heap import pop, push


class _Residual(NamedTuple):
    """Arc k leads forwards. Arc k + count is its way back, which is open while k has flow."""

    first: Ints  # by node: its arcs are `arc[first[node] .. first[node + 1]]`
    arc: Ints
    tail: Ints
    head: Ints
    cost: Floats
    amount: Ints
    potential: Floats  # by node: keeps the costs of open arcs from being negative


class _Paths(NamedTuple):
    """Dijkstra's tree. A node's marks hold the source that set them, so they need no clearing."""

    distance: Floats
    came_by: Ints
    reached_from: Ints
    settled_from: Ints
    settled: Ints  # the nodes, in order
    key: Floats  # by entry of the queue
    queued: Ints  # by entry: its node
    heap: Ints  # of entries


def least_cost_flow(
    tail: Ints, head: Ints, cost: Floats, sources: Ints, needed: Ints, stop: Ints
) -> tuple[Ints, Floats]:
    """Sends a unit from each source to a node that needs one. Returns the flows and the potentials."""
    size, start, room = len(needed), np.concatenate([tail, head]), 2 * len(tail) + 1
    first, arc = starts_of(np.bincount(start, minlength=size)), np.argsort(start, kind="stable")
    end, amount = np.concatenate([head, tail]), np.zeros(len(tail), np.int64)
    graph = _Residual(first, arc, start, end, np.concatenate([cost, -cost]), amount, np.zeros(size))
    paths = _Paths._make(
        [np.zeros(size), *np.full((4, size), -1), np.zeros(room), *np.zeros((2, room), np.int64)]
    )
    _route_units(graph, paths, sources, needed, stop)
    return graph.amount, graph.potential


@kernel
def _route_units(graph: _Residual, paths: _Paths, sources: Ints, needed: Ints, stop: Ints) -> None:
    count = len(graph.amount)
    for source in sources:
        if stop[0]:
            return
        node, settled = _nearest_need(graph, paths, source, needed)
        needed[node] = 0
        for nearer in paths.settled[:settled]:
            graph.potential[nearer] += paths.distance[nearer] - paths.distance[node]
        while node != source:
            arc = paths.came_by[node]
            graph.amount[arc % count] += 1 if arc < count else -1
            node = graph.tail[arc]


@step
def _nearest_need(graph: _Residual, paths: _Paths, source: int, needed: Ints) -> tuple[int, int]:
    """The nearest node that still needs a unit, and the number of nodes that were settled before it."""
    paths.heap[0], paths.key[0], paths.queued[0] = 0, 0.0, source
    paths.distance[source], paths.reached_from[source] = 0.0, source
    waiting, made, settled, count = 1, 1, 0, len(graph.amount)
    while True:
        node = paths.queued[paths.heap[0]]
        waiting = pop(paths.heap, waiting, paths.key)
        if needed[node]:
            return node, settled
        if paths.settled_from[node] == source:
            continue
        paths.settled_from[node], paths.settled[settled] = source, node
        settled += 1
        for arc in graph.arc[graph.first[node] : graph.first[node + 1]]:
            to = graph.head[arc]
            if arc >= count and not graph.amount[arc - count]:
                continue
            length = paths.distance[node] + max(
                graph.cost[arc] + graph.potential[node] - graph.potential[to], 0.0
            )
            if paths.reached_from[to] != source or length < paths.distance[to]:
                paths.reached_from[to], paths.distance[to], paths.came_by[to] = source, length, arc
                paths.key[made], paths.queued[made] = length, to
                waiting = push(paths.heap, waiting, paths.key, made)
                made += 1
