"""What one pricing pass looks at."""

from typing import NamedTuple

import numpy as np

from emuplan_solver.arrays import NONE, Flags, Floats, Ints
from emuplan_solver.compiled import holds, step
from emuplan_solver.network.graph import Graph, Network


class Sheet(NamedTuple):
    """The routes of one part that start on one day, and in home-depot mode at one depot.

    Its layers are the days of such a route. A state is a node in a layer, numbered `node + shift[layer]`.
    """

    first: Ints  # by layer: its block's first node
    stop: Ints  # by layer: the node after its block
    shift: Ints
    home: int  # NONE where any depot will do
    max_distance: int
    max_duration: int
    first_deadline: int  # no route's time is up earlier than this, counted from the first day's start
    deadline_span: int  # and every route's is less than this much later


class Successors(NamedTuple):
    """Limits on which run may follow which within a route."""

    limited: Flags  # by run: whether it has any
    forced: Ints  # by run: the only run that may follow, or NONE
    banned: Ints  # sorted; run * runs + next run


class Costs(NamedTuple):
    """A pricing problem: find the routes that cost less than `threshold`."""

    arc: Floats  # infinite where an arc may not be used
    successors: Successors
    threshold: float


def sheets_of(network: Network) -> list[Sheet]:
    graph, rules = network.graph, network.railway.rules
    period, layers = rules.period_days, np.arange(network.route_days)
    sheets = []
    for block, source in enumerate(graph.first_node[:-1]):
        blocks = block // period * period + (block + layers) % period
        first, stop = graph.first_node[blocks], graph.first_node[blocks + 1]
        shift = np.cumsum(stop - first) - stop
        starts = np.arange(graph.first_arc[source], graph.first_arc[source + 1])
        homes = graph.depot[starts] if rules.home_depot else np.full(len(starts), NONE)
        for home in np.unique(homes).tolist():
            pull_outs = graph.time[starts[homes == home]]
            earliest, span = int(pull_outs.min()), int(np.ptp(pull_outs)) + 1
            limits = rules.max_distance, rules.max_duration
            sheets.append(Sheet(first, stop, shift, home, *limits, earliest + rules.max_duration, span))
    return sheets


@step
def may_follow(successors: Successors, run: int, following: int) -> bool:
    if successors.forced[run] != NONE and successors.forced[run] != following:
        return False
    return not holds(successors.banned, run * len(successors.forced) + following)


@step
def away_from_home(graph: Graph, sheet: Sheet, arc: int) -> bool:
    """Whether this start or end is at another depot than the sheet's."""
    return bool(sheet.home != NONE and graph.depot[arc] != sheet.home)
