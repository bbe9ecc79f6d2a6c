"""A forward pass that tells label setting which labels can never be part of a route that pays."""

import threading
from typing import NamedTuple

import numpy as np

from emuplan_solver.network.graph import Graph
from emuplan_solver.pricing.subproblems import Costs, Subproblem, away_from_home, lateness, leeway
from emuplan_solver.support.arrays import NONE, Floats, Ints
from emuplan_solver.support.compiled import kernel, step

# More bands prune more labels, and make this pass slower. A constant lets the loops be vectorised.
TIME_BANDS = 32


class Reach(NamedTuple):
    """The best that any way from the source to each state can do, in each measure on its own.

    A state that no way reaches has a leeway of NONE, and costs that mean nothing.
    """

    cost: Floats  # by state and time band: among starts with enough leeway for an end in that band
    distance: Ints
    farthest: Ints  # the most distance instead
    leeway: Ints
    bands_a_second: float


class _Room(threading.local):
    """From one home depot most states are out of reach, so clearing them all would be most of the work."""

    cost = np.empty((0, TIME_BANDS))


_room = _Room()


def reach_of(graph: Graph, subproblem: Subproblem, costs: Costs) -> Reach:
    """It holds until this thread asks for another."""
    states = subproblem.states
    if len(_room.cost) < states:
        _room.cost = np.empty((states, TIME_BANDS))
    reach = Reach(
        _room.cost,
        np.empty(states, np.int64),
        np.empty(states, np.int64),
        np.full(states, NONE),
        (TIME_BANDS - 1) / (subproblem.most_leeway + 1),
    )
    _spread_forwards(graph, subproblem, costs, reach)
    return reach


@step
def time_band(reach: Reach, late: int) -> int:
    """Band 0 holds only what is not late at all."""
    return 0 if late <= 0 else min(1 + int((late - 1) * reach.bands_a_second), TIME_BANDS - 1)


@kernel
def _spread_forwards(graph: Graph, subproblem: Subproblem, costs: Costs, reach: Reach) -> None:
    source, layers, cost = subproblem.first[0], len(subproblem.first), reach.cost
    for arc in range(graph.first_arc[source], graph.first_arc[source + 1]):
        to, spare = graph.head[arc] + subproblem.shift[0], leeway(graph, subproblem, arc)
        if not away_from_home(graph, subproblem, arc) and subproblem.on_a_route[to]:
            _improve(reach, to, graph.distance[arc], graph.distance[arc], spare)
            for band in range(time_band(reach, spare) + 1):
                cost[to, band] = min(cost[to, band], costs.arc[arc])
    for layer in range(layers):
        for node in range(subproblem.first[layer] + 1, subproblem.stop[layer]):
            state = node + subproblem.shift[layer]
            if reach.leeway[state] == NONE:
                continue
            for arc in range(graph.first_arc[node], graph.first_arc[node + 1]):
                next_layer, so_far = layer + graph.days[arc], reach.distance[state] + graph.distance[arc]
                if graph.head[arc] != NONE and next_layer < layers and so_far <= subproblem.max_distance:
                    to, arc_cost = graph.head[arc] + subproblem.shift[next_layer], costs.arc[arc]
                    if (
                        not subproblem.on_a_route[to]
                        or lateness(graph, subproblem, layer, arc) > reach.leeway[state]
                    ):
                        continue
                    _improve(
                        reach, to, so_far, reach.farthest[state] + graph.distance[arc], reach.leeway[state]
                    )
                    for band in range(TIME_BANDS):
                        cost[to, band] = min(cost[to, band], cost[state, band] + arc_cost)


@step
def _improve(reach: Reach, state: int, distance: int, farthest: int, spare: int) -> None:
    if reach.leeway[state] == NONE:
        reach.distance[state], reach.farthest[state] = distance, farthest
        for band in range(TIME_BANDS):
            reach.cost[state, band] = np.inf
    reach.distance[state] = min(reach.distance[state], distance)
    reach.farthest[state] = max(reach.farthest[state], farthest)
    reach.leeway[state] = max(reach.leeway[state], spare)
