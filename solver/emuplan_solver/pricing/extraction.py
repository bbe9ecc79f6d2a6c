"""Reads whole routes off the labels: a best-first search forwards, for which they are the estimate."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emuplan_solver.network.columns import extend_key
from emuplan_solver.network.graph import Graph
from emuplan_solver.pricing.labels import Fronts
from emuplan_solver.pricing.subproblems import Costs, Subproblem, away_from_home, lateness, leeway, may_follow
from emuplan_solver.support.arrays import NONE, Floats, Ints, Ragged
from emuplan_solver.support.compiled import holds, kernel, step
from emuplan_solver.support.heap import pop, push

_DEPTH_BONUS = 1e-10  # for each step made: breaks ties towards finishing a route
_GREEDY_DEPTH_BONUS = 1e4  # puts a deeper step before all others


class Extraction(NamedTuple):
    """Greedy extraction takes the first route that pays from each start, and spreads the routes over the
    runs. That gives better columns, but proves no more than the labels do."""

    most_routes: int
    steps: int  # for each start; fewer give up sooner where the labels' routes repeat runs
    greedy: bool
    allow_repeats: bool  # of a run within a route
    overlap: int = 4  # a run in this many greedy routes starts no more; higher gives more, but alike
    crowding: float = 0.1  # of a start's gain, charged for each route that a run is in; higher spreads more
    starts_in_vain: int = 10  # that may use up their steps; each route found earns a quarter of one back


class Extracted(NamedTuple):
    """The costs are bounds if the labels were exact."""

    paths: Ragged  # routes as lists of arcs
    least_cost: float  # of any route
    first_run: Ints  # by start from which a route may pay
    start_cost: Floats  # the least of a route from that start


_STEP = np.dtype(
    [(name, np.int64) for name in ("arc", "parent", "layer", "run", "run_before", "depth", "distance", "key")]
    + [("cost", np.float64)]
)  # `run` is the latest one reached, and `run_before` a step whose `run` is the one before it


class _Work(NamedTuple):
    graph: Graph
    subproblem: Subproblem
    costs: Costs
    fronts: Fronts
    how: Extraction
    steps: NDArray[np.void]  # a tree of partial routes
    priority: Floats  # by step
    leaves: Ints  # a heap of steps
    uses: Ints  # by run: the routes found that hold it


def extract_routes(
    graph: Graph, subproblem: Subproblem, costs: Costs, fronts: Fronts, how: Extraction
) -> Extracted:
    size, uses = how.steps + len(graph.head), np.zeros(len(costs.successors.forced), np.int64)
    tree = np.empty(size, _STEP), np.empty(size), np.empty(size, np.int64)
    # Routes that do not fit are left to a later round.
    out = Ragged(np.zeros(how.most_routes + 1, np.int64), np.empty(32 * subproblem.states, np.int64))
    work = _Work(graph, subproblem, costs, fronts, how, *tree, uses)
    starts = np.arange(*graph.first_arc[subproblem.first[0] :][:2])
    estimate = _estimate_starts(work, starts)
    order = np.argsort(estimate, kind="stable")[: np.count_nonzero(estimate < costs.threshold)]
    found, least = _extract(work, starts[order], estimate[order], out)
    paths = Ragged(out.start[: found + 1], out.item[: out.start[found]])
    return Extracted(paths, least, graph.node_run[graph.head[starts[order]]], estimate[order])


@kernel
def _estimate_starts(work: _Work, starts: Ints) -> Floats:
    graph, subproblem, costs, estimate = work.graph, work.subproblem, work.costs, np.full(len(starts), np.inf)
    for k, arc in enumerate(starts):
        if not away_from_home(graph, subproblem, arc):
            spare = leeway(graph, subproblem, arc)
            estimate[k] = _estimate(work, arc, 0, costs.arc[arc], graph.distance[arc], spare, costs.threshold)
    return estimate


@kernel
def _extract(work: _Work, starts: Ints, estimates: Floats, out: Ragged) -> tuple[int, float]:
    how, started = work.how, np.zeros(len(work.uses), np.bool_)
    found, steps_left, least = 0, how.starts_in_vain * how.steps, work.costs.threshold
    for k, start in enumerate(starts):
        if found == how.most_routes or steps_left <= 0:
            return found, min(least, estimates[k])
        first_run = work.graph.node_run[work.graph.head[start]]
        if how.greedy and (work.uses[first_run] >= how.overlap or started[first_run]):
            continue
        started[first_run] = True
        # A greedy search turns back only where a run would come twice, so it tries the best steps first.
        crowding, leaf, cost, made = how.crowding * (work.costs.threshold - estimates[k]), NONE, 0.0, 0
        for attempt in range(1 - how.greedy, 2):
            if leaf == NONE:
                leaf, cost, made = _search(work, start, crowding, not attempt)
        least = min(least, estimates[k] if how.greedy else max(cost, estimates[k]))
        steps_left -= made
        if leaf != NONE and out.start[found] + work.steps[leaf]["depth"] <= len(out.item):
            _write_route(work, leaf, out, found)
            found, steps_left = found + 1, steps_left + how.steps // 4
    return found, least


@step
def _search(work: _Work, start: int, crowding: float, best_only: bool) -> tuple[int, float, int]:
    """The last step of the cheapest route from this start, or NONE; a bound on that route's cost; and
    the steps made."""
    graph, steps, spare = work.graph, work.steps, leeway(work.graph, work.subproblem, start)
    first = steps[0]
    first["arc"] = start
    first["parent"] = NONE
    first["run_before"] = NONE
    first["layer"] = 0
    first["depth"] = 1
    first["run"], first["distance"] = graph.node_run[graph.head[start]], graph.distance[start]
    first["cost"], work.priority[0], work.leaves[0] = work.costs.arc[start], -np.inf, 0
    first["key"], made, leaves = extend_key(0, work.costs.number[start]), 1, 1
    while leaves:
        at = work.leaves[0]
        node = graph.head[steps[at]["arc"]]
        if node == NONE or made > work.how.steps:
            return at if node == NONE else NONE, work.priority[at], made
        leaves = pop(work.leaves, leaves, work.priority)
        to_beat, bonus = work.costs.threshold, (_GREEDY_DEPTH_BONUS + _DEPTH_BONUS) * (steps[at]["depth"] + 1)
        for arc in range(graph.first_arc[node], graph.first_arc[node + 1]):
            if _try_step(work, at, arc, made, spare, crowding, to_beat):
                to_beat = min(to_beat, work.priority[made] + bonus) if best_only else to_beat
                leaves = push(work.leaves, leaves, work.priority, made)
                made += 1
    return NONE, work.costs.threshold, made


@step
def _try_step(
    work: _Work, parent: int, arc: int, at: int, spare: int, crowding: float, to_beat: float
) -> bool:
    """Writes the step over this arc at `at`, if a route cheaper than `to_beat` could go on from it."""
    graph, before, new = work.graph, work.steps[parent], work.steps[at]
    layer, cost = before["layer"] + graph.days[arc], before["cost"] + work.costs.arc[arc]
    distance = before["distance"] + graph.distance[arc]
    estimate = _estimate(work, arc, layer, cost, distance, spare, to_beat)
    if not estimate < to_beat:
        return False
    run = graph.node_run[graph.head[arc]] if graph.head[arc] != NONE else NONE
    if run != NONE and not _may_visit(work, parent, run, layer):
        return False
    new["arc"], new["parent"], new["layer"], new["depth"] = arc, parent, layer, before["depth"] + 1
    new["cost"], new["distance"] = cost, distance
    leaves_run = graph.node_run[graph.head[before["arc"]]] != NONE
    new["key"] = extend_key(before["key"], work.costs.number[arc]) if leaves_run else before["key"]
    if graph.head[arc] == NONE and holds(work.costs.excluded, new["key"]):
        return False
    new["run"], new["run_before"] = (before["run"], before["run_before"]) if run == NONE else (run, parent)
    work.priority[at] = estimate - _DEPTH_BONUS * new["depth"]
    if work.how.greedy:
        work.priority[at] += (0 if run == NONE else crowding * work.uses[run]) - _GREEDY_DEPTH_BONUS * new[
            "depth"
        ]
    return True


@step
def _estimate(
    work: _Work, arc: int, layer: int, cost: float, distance: int, spare: int, to_beat: float
) -> float:
    """The least cost of a route that has come over this arc into this layer; infinite unless it wins."""
    graph, subproblem, labels = work.graph, work.subproblem, work.fronts.labels
    if layer >= len(subproblem.first) or distance > subproblem.max_distance:
        return np.inf
    if graph.head[arc] == NONE:
        ends = lateness(graph, subproblem, layer, arc) <= spare and not away_from_home(graph, subproblem, arc)
        return cost if ends else np.inf
    if lateness(graph, subproblem, layer - graph.days[arc], arc) > spare:
        return np.inf
    state = graph.head[arc] + subproblem.shift[layer]
    for k in range(work.fronts.first[state], work.fronts.stop[state]):
        if cost + labels.cost[k] >= to_beat:
            break
        if distance + labels.distance[k] <= subproblem.max_distance and labels.lateness[k] <= spare:
            return float(cost + labels.cost[k])
    return np.inf


@step
def _may_visit(work: _Work, at: int, run: int, layer: int) -> bool:
    successors, last = work.costs.successors, work.steps[at]["run"]
    if successors.limited[last] and not may_follow(successors, last, run):
        return False
    # Within the first day, time alone keeps a run from coming twice.
    while layer and not work.how.allow_repeats and at != NONE:
        if work.steps[at]["run"] == run:
            return False
        at = work.steps[at]["run_before"]
    return True


@step
def _write_route(work: _Work, leaf: int, out: Ragged, route: int) -> None:
    out.start[route + 1] = out.start[route] + work.steps[leaf]["depth"]
    while leaf != NONE:
        arc = work.steps[leaf]["arc"]
        out.item[out.start[route] + work.steps[leaf]["depth"] - 1] = work.costs.number[arc]
        if work.graph.head[arc] != NONE and work.graph.node_run[work.graph.head[arc]] != NONE:
            work.uses[work.steps[leaf]["run"]] += 1
        leaf = work.steps[leaf]["parent"]
