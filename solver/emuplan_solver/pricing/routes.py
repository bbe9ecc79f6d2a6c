"""Reads whole routes off the labels: a best-first search forwards, for which they are the estimate."""

from typing import NamedTuple

import numpy as np

from emuplan_solver.arrays import NONE, Floats, Ints
from emuplan_solver.compiled import kernel, step
from emuplan_solver.heap import pop, push
from emuplan_solver.measures import DAY
from emuplan_solver.network.graph import Graph
from emuplan_solver.pricing.labels import Fronts
from emuplan_solver.pricing.sheet import Costs, Sheet, away_from_home, may_follow

_DEEPER_FIRST = 1e-10  # breaks ties towards finishing a route
_GREED = 1e4  # puts a deeper step before all others
_TOLL = 0.1  # for each route that a run is already in, as a share of what the start stands to gain
_STARTS_IN_VAIN = 10  # that may use up their steps before the round ends; each route found earns more


class Effort(NamedTuple):
    most_routes: int
    overlap: int  # a run that is in this many greedy routes starts no more
    steps: int  # for each start
    allow_repeats: bool  # of a run within a route
    greedy: bool  # spread the routes out, and take the first found; proves no more than the labels


class _Steps(NamedTuple):
    """A tree of partial routes, and a heap of its leaves."""

    arc: Ints
    parent: Ints
    layer: Ints
    last_run: Ints
    last_visit: Ints  # the latest step, this one included, that reached a run
    depth: Ints
    distance: Ints
    cost: Floats
    estimate: Floats
    heap: Ints


@kernel
def find_routes(
    graph: Graph, sheet: Sheet, costs: Costs, fronts: Fronts, effort: Effort, out: tuple[Ints, Ints]
) -> tuple[int, float]:
    """Writes the cheapest route of each start, best starts first, into `out` as a ragged list of arcs.

    Returns their number, and a value that no route's cost is below if the labels were exact.
    """
    source = sheet.first[0]
    first_start = graph.first_arc[source]
    estimate = np.empty(graph.first_arc[source + 1] - first_start)
    for k in range(len(estimate)):
        arc = first_start + k
        estimate[k] = np.inf
        if not away_from_home(graph, sheet, arc):
            room = (sheet.max_distance - graph.distance[arc], _spare_time(graph, sheet, arc))
            budget = costs.threshold - costs.arc[arc]
            estimate[k] = costs.arc[arc] + _cheapest_finish(
                fronts, graph.head[arc] + sheet.shift[0], room, budget
            )
    size = effort.steps + len(graph.node_run)
    whole, real = np.empty((8, size), np.int64), np.empty((2, size))
    steps = _Steps(
        whole[0], whole[1], whole[2], whole[3], whole[4], whole[5], whole[6], real[0], real[1], whole[7]
    )
    heap = np.empty(len(estimate), np.int64)
    waiting = 0
    for k in range(len(estimate)):
        if estimate[k] < costs.threshold:
            waiting = push(heap, waiting, estimate, k)

    uses = np.zeros(len(costs.successors.forced), np.int64)
    started = np.zeros(len(uses), np.int64)
    start, path = out
    start[0], found, steps_left, bound = 0, 0, _STARTS_IN_VAIN * effort.steps, costs.threshold
    while waiting and found < effort.most_routes and steps_left > 0:
        k = heap[0]
        waiting = pop(heap, waiting, estimate)
        leaf, least = NONE, estimate[k]
        first_run = graph.node_run[graph.head[first_start + k]]
        if not effort.greedy or (uses[first_run] < effort.overlap and not started[first_run]):
            started[first_run] = 1
            leaf, least, made = _search(
                graph,
                sheet,
                costs,
                fronts,
                effort,
                (steps, uses),
                first_start + k,
                _TOLL * (costs.threshold - estimate[k]),
            )
            steps_left += (effort.steps // 4 if leaf != NONE else 0) - made
        bound = min(bound, estimate[k] if effort.greedy else max(least, estimate[k]))
        length, at = 0, leaf
        while at != NONE:
            length, at = length + 1, steps.parent[at]
        if length == 0 or start[found] + length > len(path):
            continue
        start[found + 1] = start[found] + length
        found += 1
        for position in range(start[found] - 1, start[found - 1] - 1, -1):
            path[position] = steps.arc[leaf]
            if steps.last_visit[leaf] == leaf:
                uses[steps.last_run[leaf]] += 1
            leaf = steps.parent[leaf]
    return found, min(bound, estimate[heap[0]]) if waiting else bound


@step
def _spare_time(graph: Graph, sheet: Sheet, start: int) -> int:
    return int(graph.time[start] + sheet.max_duration - sheet.first_deadline)


@step
def _cheapest_finish(fronts: Fronts, state: int, room: tuple[int, int], budget: float) -> float:
    labels = fronts.labels
    for k in range(fronts.first[state], fronts.stop[state]):
        if labels.cost[k] >= budget:
            break
        if labels.distance[k] <= room[0] and labels.lateness[k] <= room[1]:
            return float(labels.cost[k])
    return np.inf


@step
def _search(
    graph: Graph,
    sheet: Sheet,
    costs: Costs,
    fronts: Fronts,
    effort: Effort,
    work: tuple[_Steps, Ints],
    start: int,
    toll: float,
) -> tuple[int, float, int]:
    """The last step of the cheapest route from this start, or NONE; a bound on that route's cost; and
    the steps made."""
    steps, uses = work
    spare_time = _spare_time(graph, sheet, start)
    steps.arc[0], steps.parent[0], steps.layer[0], steps.last_visit[0] = start, NONE, 0, 0
    steps.last_run[0], steps.distance[0] = graph.node_run[graph.head[start]], graph.distance[start]
    steps.cost[0], steps.estimate[0], steps.heap[0] = costs.arc[start], -np.inf, 0
    made = leaves = steps.depth[0] = 1
    while leaves:
        at = steps.heap[0]
        node = graph.head[steps.arc[at]]
        if node == NONE:
            return at, steps.estimate[at], made
        if made > effort.steps:
            return NONE, steps.estimate[at], made
        leaves = pop(steps.heap, leaves, steps.estimate)
        last = steps.last_run[at]
        for arc in range(graph.first_arc[node], graph.first_arc[node + 1]):
            head, layer = graph.head[arc], steps.layer[at] + graph.days[arc]
            cost, distance = steps.cost[at] + costs.arc[arc], steps.distance[at] + graph.distance[arc]
            if layer >= len(sheet.first) or distance > sheet.max_distance:
                continue
            run, estimate = NONE, cost
            if head == NONE:
                if layer * DAY + graph.time[arc] - sheet.first_deadline > spare_time or away_from_home(
                    graph, sheet, arc
                ):
                    continue
            else:
                run = graph.node_run[head]
                room = (sheet.max_distance - distance, spare_time)
                estimate += _cheapest_finish(fronts, head + sheet.shift[layer], room, costs.threshold - cost)
            if not estimate < costs.threshold:
                continue
            if run != NONE and costs.successors.limited[last] and not may_follow(costs.successors, last, run):
                continue
            if run != NONE and layer and not effort.allow_repeats and _holds(steps, at, run):
                continue
            if made == len(steps.arc):
                return NONE, steps.estimate[at], made
            steps.arc[made], steps.parent[made], steps.layer[made] = arc, at, layer
            steps.last_run[made], steps.last_visit[made] = (
                (last, steps.last_visit[at]) if run == NONE else (run, made)
            )
            steps.cost[made], steps.distance[made] = cost, distance
            steps.depth[made] = steps.depth[at] + 1
            steps.estimate[made] = estimate - _DEEPER_FIRST * steps.depth[made]
            if effort.greedy:
                steps.estimate[made] += (0 if run == NONE else toll * uses[run]) - _GREED * steps.depth[made]
            leaves = push(steps.heap, leaves, steps.estimate, made)
            made += 1
    return NONE, costs.threshold, made


@step
def _holds(steps: _Steps, at: int, run: int) -> bool:
    while at != NONE:
        if steps.last_run[at] == run:
            return True
        at = steps.parent[steps.last_visit[at]]
    return False
