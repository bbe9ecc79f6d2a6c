"""What lies on a route at all, whatever it costs. Pricing and bounds can do without the rest."""

import numpy as np

from emuplan_solver.network.graph import Graph, Network
from emuplan_solver.pricing.reach import Reach, reach_of
from emuplan_solver.pricing.subproblems import Costs, Subproblem, away_from_home, lateness, subproblems_of
from emuplan_solver.state.control import Control
from emuplan_solver.support.arrays import NONE, Flags, Ints
from emuplan_solver.support.compiled import kernel

_NEVER = 2**60


def find_routable(network: Network, control: Control) -> tuple[Flags, list[Subproblem]]:
    """The arcs, and the subproblems narrowed to the states, that may lie on a route. Each limit is looked at
    on its own, so one may pass that no route within both of them holds."""
    graph, costs = network.graph, Costs.none(network)
    routable = np.zeros(len(graph.head), np.bool_)

    def narrow(subproblem: Subproblem) -> Subproblem:
        control.check()
        to_end = np.full((2, subproblem.states), _NEVER)
        _mark_backwards(graph, subproblem, reach_of(graph, subproblem, costs), to_end, routable)
        return subproblem._replace(on_a_route=to_end[0] < _NEVER)

    return routable, control.map(narrow, subproblems_of(network))


@kernel
def _mark_backwards(
    graph: Graph, subproblem: Subproblem, reach: Reach, to_end: Ints, routable: Flags
) -> None:
    """`to_end` takes the least distance and the least lateness with which a route ends from each state."""
    source, layers = subproblem.first[0], len(subproblem.first)
    for layer in range(layers - 1, -1, -1):
        for node in range(subproblem.stop[layer] - 1, subproblem.first[layer] - (layer == 0), -1):
            state = node + subproblem.shift[layer]
            if node != source and reach.leeway[state] == NONE:
                continue
            for arc in range(graph.first_arc[node], graph.first_arc[node + 1]):
                head, next_layer = graph.head[arc], layer + graph.days[arc]
                at_depot = head == NONE or node == source
                if next_layer >= layers or (at_depot and away_from_home(graph, subproblem, arc)):
                    continue
                distance, late = graph.distance[arc], lateness(graph, subproblem, layer, arc)
                if head != NONE:
                    behind = head + subproblem.shift[next_layer]
                    distance, late = distance + to_end[0, behind], max(late, to_end[1, behind])
                so_far, spare = reach.distance[state], reach.leeway[state]
                if node == source:
                    so_far, spare = 0, graph.time[arc] - subproblem.first_pull_out
                if so_far + distance <= subproblem.max_distance and late <= spare:
                    routable[arc] = True
                    to_end[0, state] = min(to_end[0, state], distance)
                    to_end[1, state] = min(to_end[1, state], late)
