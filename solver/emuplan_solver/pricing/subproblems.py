"""What one pass of label setting looks at."""

from typing import NamedTuple

import numpy as np

from emuplan_solver.network.graph import Graph, Network
from emuplan_solver.railway.measures import DAY
from emuplan_solver.support.arrays import NONE, Flags, Floats, Ints, ints, spread
from emuplan_solver.support.compiled import holds, step


class Subproblem(NamedTuple):
    """The routes of one district that start on one day, and in home-depot mode at one depot. In a dated
    problem they are those of one cohort.

    Its layers are the days of such a route. A state is a node in a layer, numbered `node + shift[layer]`.
    Each pull-out sets a deadline for the pull-in. Both are measured from the first of those deadlines:
    a route keeps the time limit if the lateness of its end is within the leeway of its start.
    """

    first: Ints  # by layer: its block's first node
    stop: Ints  # by layer: the node after its block
    shift: Ints
    home: int  # NONE where any depot will do
    max_distance: int
    first_pull_out: int  # from the start of the first day
    first_deadline: int
    most_leeway: int
    on_a_route: Flags  # by state; from one home depot few are

    @property
    def states(self) -> int:
        return len(self.on_a_route)


class Successors(NamedTuple):
    """Limits that branching and diving put on which run may follow which within a route."""

    limited: Flags  # by run: whether it has any
    forced: Ints  # by run: the only run that may follow, or NONE
    banned: Ints  # sorted; run * runs + next run


class Costs(NamedTuple):
    """Pricing looks for routes whose reduced cost is below `threshold`."""

    arc: Floats
    number: Ints  # by arc: its number in the whole network, of which pricing sees the open arcs
    successors: Successors
    excluded: Ints  # sorted keys of routes
    threshold: float

    @staticmethod
    def none(network: Network) -> "Costs":
        arcs, runs = len(network.tail_run), network.run_count
        free = Successors(np.zeros(runs, np.bool_), np.full(runs, NONE), ints([]))
        return Costs(np.zeros(arcs), np.arange(arcs), free, ints([]), 0.0)


def subproblems_of(network: Network) -> list[Subproblem]:
    graph, rules, fleets = network.graph, network.railway.rules, network.railway.fleets
    period, found = rules.period_days, []
    for block, source in enumerate(graph.first_node[:-1]):
        layers = np.arange(period - block % period if rules.dated else network.route_days)
        blocks = block // period * period + (block + layers) % period
        first, stop = graph.first_node[blocks], graph.first_node[blocks + 1]
        shift = np.cumsum(stop - first) - stop
        starts = np.arange(graph.first_arc[source], graph.first_arc[source + 1])
        fleet = network.railway.runs.fleet[network.head_run[starts[:1]]]
        homes, run = graph.home[starts], graph.node_run[spread(first, stop - first)[1]]
        is_open = np.ones(len(run), np.bool_)
        for home in np.unique(homes).tolist():
            pull_outs = graph.time[starts[homes == home]]
            times = (
                int(pull_outs.min()),
                int(pull_outs.min()) + int(fleets.max_duration[fleet[0]]),
                int(np.ptp(pull_outs)),
            )
            limit = int(fleets.max_distance[fleet[0]])
            if rules.dated:
                is_open = (run == NONE) | network.cohorts.may_work(network.railway, home, run)
            found.append(Subproblem(first, stop, shift, home, limit, *times, is_open))
    return found


@step
def may_follow(successors: Successors, run: int, following: int) -> bool:
    if successors.forced[run] != NONE and successors.forced[run] != following:
        return False
    return not holds(successors.banned, run * len(successors.forced) + following)


@step
def away_from_home(graph: Graph, subproblem: Subproblem, arc: int) -> bool:
    """Whether this start or end is of another depot or cohort than the subproblem's."""
    return bool(graph.home[arc] != subproblem.home)


@step
def leeway(graph: Graph, subproblem: Subproblem, start: int) -> int:
    return int(graph.time[start] - subproblem.first_pull_out)


@step
def lateness(graph: Graph, subproblem: Subproblem, layer: int, arc: int) -> int:
    """Of an arc that leaves this layer."""
    return int(max(layer * DAY + graph.time[arc] - subproblem.first_deadline, 0))
