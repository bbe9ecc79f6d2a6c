"""Label setting on distance and time, backwards from the ends of routes.

A label at a state is one way to finish a route from there: its cost, its distance, and how late it
pulls in. A route may hold a run twice here, so the labels give a lower bound, under which
`extraction.py` then searches.
"""

from typing import NamedTuple

import numpy as np

from emuplan_solver.network.graph import Graph
from emuplan_solver.pricing.dominance import Labels, Order, Sieve, keep_undominated, sift
from emuplan_solver.pricing.reach import TIME_BANDS, Reach, time_band
from emuplan_solver.pricing.subproblems import Costs, Subproblem, away_from_home, lateness, may_follow
from emuplan_solver.support.arrays import NONE, Floats, Ints
from emuplan_solver.support.compiled import kernel, step

EXACT = 0  # as a number of bands
_EXACT_SIEVE = 32  # bands of distance; more sift better, and take longer to clear
_FEW = 24  # candidates that are quicker to sort than to sift


class Fronts(NamedTuple):
    """The labels of state s are `first[s] .. stop[s]`, cheapest first."""

    first: Ints
    stop: Ints
    labels: Labels


class _Pending(NamedTuple):
    """A stack of arcs still to follow, each with what lies between the state in hand and its tail."""

    arc: Ints
    layer: Ints
    distance: Ints
    cost: Floats
    lateness: Ints


class _Work(NamedTuple):
    graph: Graph
    subproblem: Subproblem
    costs: Costs
    reach: Reach
    fronts: Fronts
    candidates: Labels  # of the state in hand
    pending: _Pending


def set_labels(
    graph: Graph,
    subproblem: Subproblem,
    costs: Costs,
    reach: Reach,
    bands: int,
    room: tuple[Labels, Labels],
    stop: Ints,
) -> Fronts | None:
    """With `bands` above 0, distances count only to about one of that many bands, which is quick but
    proves nothing. `room` takes the fronts and the candidates. None if it is too small, or on a stop."""
    fronts = Fronts(np.zeros(subproblem.states, np.int64), np.zeros(subproblem.states, np.int64), room[0])
    depth, rows = len(graph.head) + 1, bands or _EXACT_SIEVE
    pending = _Pending._make([*np.empty((3, depth), np.int64), np.empty(depth), np.empty(depth, np.int64)])
    cheapest, shorter = np.empty((2, rows + 1, TIME_BANDS))
    sieve = Sieve(cheapest, shorter, rows / (subproblem.max_distance + 1), bands != EXACT)
    margin = subproblem.max_distance // (2 * bands) if bands else 0
    orders = np.empty((2, len(room[1].cost)), np.int32)
    work = _Work(graph, subproblem, costs, reach, fronts, room[1], pending)
    return fronts if _fill_fronts(work, sieve, margin, orders, stop) else None


@kernel
def _fill_fronts(work: _Work, sieve: Sieve, margin: int, orders: Order, stop: Ints) -> bool:
    subproblem, fronts, used = work.subproblem, work.fronts, 0
    for layer in range(len(subproblem.first) - 1, -1, -1):
        for node in range(subproblem.stop[layer] - 1, subproblem.first[layer], -1):
            state = node + subproblem.shift[layer]
            fronts.first[state] = used
            if work.reach.leeway[state] != NONE:
                count = _gather(work, layer, node)
                if count == NONE or used + count > len(fronts.labels.cost) or stop[0]:
                    return False
                if count > _FEW:
                    count = sift(work.candidates, count, sieve, work.reach)
                used = keep_undominated(work.candidates, count, margin, orders, fronts.labels, used)
            fronts.stop[state] = used
    return True


@step
def _gather(work: _Work, layer: int, node: int) -> int:
    """Makes a state's candidates from the labels behind its arcs. Returns their number, or NONE if there
    is no room."""
    graph, subproblem, costs, pending = work.graph, work.subproblem, work.costs, work.pending
    state, run = node + subproblem.shift[layer], graph.node_run[node]
    limited = run != NONE and costs.successors.limited[run]
    count, depth = 0, _push_arcs(graph, pending, 0, node, (layer, 0, 0.0, 0))
    while depth and count != NONE:
        depth -= 1
        arc = pending.arc[depth]
        head, head_layer = graph.head[arc], pending.layer[depth] + graph.days[arc]
        cost, distance = pending.cost[depth] + costs.arc[arc], pending.distance[depth] + graph.distance[arc]
        if (
            head_layer >= len(subproblem.first)
            or distance + work.reach.distance[state] > subproblem.max_distance
        ):
            continue
        late = max(pending.lateness[depth], lateness(graph, subproblem, pending.layer[depth], arc))
        if head == NONE:
            if not away_from_home(graph, subproblem, arc):
                count = _offer(work, state, count, cost, distance, late)
            continue
        behind = head + subproblem.shift[head_layer]
        if not _may_pay(work, state, behind, cost):
            continue
        if limited and graph.node_run[head] == NONE:
            # A timeline's labels do not tell which run comes next, so look behind it.
            depth = _push_arcs(graph, pending, depth, head, (head_layer, distance, cost, late))
        elif not limited or may_follow(costs.successors, run, graph.node_run[head]):
            count = _extend(work, state, count, behind, cost, distance, late)
    return count


@step
def _push_arcs(
    graph: Graph, pending: _Pending, depth: int, node: int, so_far: tuple[int, int, float, int]
) -> int:
    for arc in range(graph.first_arc[node], graph.first_arc[node + 1]):
        pending.arc[depth] = arc
        pending.layer[depth], pending.distance[depth], pending.cost[depth], pending.lateness[depth] = so_far
        depth += 1
    return depth


@step
def _may_pay(work: _Work, state: int, behind: int, cost: float) -> bool:
    """Whether the cheapest way to the state and the cheapest label behind it beat the threshold."""
    first = work.fronts.first[behind]
    return bool(
        first < work.fronts.stop[behind]
        and work.reach.cost[state, 0] + cost + work.fronts.labels.cost[first] < work.costs.threshold
    )


@step
def _extend(work: _Work, state: int, count: int, behind: int, cost: float, distance: int, late: int) -> int:
    labels, budget = work.fronts.labels, work.costs.threshold - work.reach.cost[state, 0] - cost
    for k in range(work.fronts.first[behind], work.fronts.stop[behind]):
        if labels.cost[k] >= budget or count == NONE:
            break
        count = _offer(
            work,
            state,
            count,
            cost + labels.cost[k],
            distance + labels.distance[k],
            max(late, labels.lateness[k]),
        )
    return count


@step
def _offer(work: _Work, state: int, count: int, cost: float, distance: int, late: int) -> int:
    """Adds a candidate, unless not even the best way to its state could complete it."""
    out, reach = work.candidates, work.reach
    if count == len(out.cost):
        return NONE
    # Labels that fit behind even the longest way here count as equally long, so fewer are kept.
    distance = max(distance, work.subproblem.max_distance - reach.farthest[state])
    out.cost[count], out.distance[count], out.lateness[count] = cost, distance, late
    pays = cost + reach.cost[state, time_band(reach, late)] < work.costs.threshold
    fits = (distance + reach.distance[state] <= work.subproblem.max_distance) & (late <= reach.leeway[state])
    return int(count + (pays & fits))
