"""Label setting on distance and time, backwards from the ends of routes.

A label at a state is one way to finish a route from there: its cost, its distance, and how late it
pulls in. It is dropped when another is no worse in all three, or when even the cheapest and shortest
way to reach the state could not make it a route below the threshold. A route may hold a run twice
here, so the labels give a lower bound that `routes.py` then searches under.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emuplan_solver.arrays import NONE, Floats, Ints
from emuplan_solver.compiled import kernel, step
from emuplan_solver.measures import DAY
from emuplan_solver.network.graph import Graph
from emuplan_solver.pricing.sheet import Costs, Sheet, away_from_home, may_follow

TIME_BANDS = 32
_SIEVE_BANDS = 32
DONE, OUT_OF_ROOM, STOPPED = 0, 1, 2
_FEW = 24  # candidates that are quicker to sort than to sieve


class Labels(NamedTuple):
    cost: Floats
    distance: Ints
    lateness: NDArray[np.int32]  # of the pull-in, after the sheet's first deadline; at least 0


class Fronts(NamedTuple):
    """The labels of state s are `first[s] .. stop[s]`, cheapest first."""

    first: Ints
    stop: Ints
    labels: Labels


class _Reach(NamedTuple):
    """The best that any way from the source to each state can do, in each measure on its own."""

    cost: Floats  # by state and time band: among starts whose deadline allows an end in that band
    distance: Ints
    slack: Ints  # the latest deadline, after the sheet's first
    band_scale: float


class _Walk(NamedTuple):
    """A stack of arcs still to follow, each with what lies between the state in hand and its tail."""

    arc: Ints
    layer: Ints
    cost: Floats
    distance: Ints


@kernel
def set_labels(
    graph: Graph, sheet: Sheet, costs: Costs, bands: int, fronts: Fronts, candidates: Labels, stop: Ints
) -> int:
    """Fills `fronts`. With `bands` above 0 distances count only to about one of that many bands, which
    is quick but proves nothing. Returns early once `stop[0]` is set."""
    states = len(fronts.first)
    reach = _Reach(
        np.empty((states, TIME_BANDS)),
        np.empty(states, np.int64),
        np.empty(states, np.int64),
        (TIME_BANDS - 1 - bands % 7) / sheet.deadline_span,
    )
    depth = 2 * len(graph.node_run)  # a walk keeps at most the arcs along one siding and one station
    walk = _Walk(
        np.empty(depth, np.int64), np.empty(depth, np.int64), np.empty(depth), np.empty(depth, np.int64)
    )
    grid = np.empty((2, (bands if bands else _SIEVE_BANDS) + 1, TIME_BANDS))
    order = np.empty((2, len(candidates.cost)), np.int32)
    _reach_forwards(graph, sheet, costs, reach)
    used, width = 0, sheet.max_distance // (2 * bands) if bands else 0
    for layer in range(len(sheet.first) - 1, -1, -1):
        for node in range(sheet.stop[layer] - 1, sheet.first[layer], -1):
            state = node + sheet.shift[layer]
            fronts.first[state] = used
            if reach.cost[state, 0] < np.inf:
                if stop[0]:
                    return STOPPED
                count = _gather(graph, sheet, costs, (layer, node), (reach, walk), fronts, candidates)
                if count == NONE or used + count > len(fronts.labels.cost):
                    return OUT_OF_ROOM
                if count > _FEW:
                    count = _sieve(candidates, count, grid, sheet.max_distance, reach.band_scale, bands > 0)
                used = _keep_undominated(candidates, count, width, order, fronts.labels, used)
            fronts.stop[state] = used
    return DONE


@step
def _time_band(lateness: int, scale: float) -> int:
    return 0 if lateness <= 0 else min(1 + int((lateness - 1) * scale), TIME_BANDS - 1)


@step
def _reach_forwards(graph: Graph, sheet: Sheet, costs: Costs, reach: _Reach) -> None:
    cost, distance, slack = reach.cost, reach.distance, reach.slack
    for state in range(len(distance)):
        distance[state], slack[state] = sheet.max_distance + 1, -1
        for band in range(TIME_BANDS):
            cost[state, band] = np.inf
    source = sheet.first[0]
    for arc in range(graph.first_arc[source], graph.first_arc[source + 1]):
        if not away_from_home(graph, sheet, arc) and costs.arc[arc] < np.inf:
            to = graph.head[arc] + sheet.shift[0]
            spare = graph.time[arc] + sheet.max_duration - sheet.first_deadline
            distance[to], slack[to] = min(distance[to], graph.distance[arc]), max(slack[to], spare)
            for band in range(_time_band(spare, reach.band_scale) + 1):
                cost[to, band] = min(cost[to, band], costs.arc[arc])
    for layer in range(len(sheet.first)):
        for node in range(sheet.first[layer] + 1, sheet.stop[layer]):
            state = node + sheet.shift[layer]
            if cost[state, 0] == np.inf:
                continue
            for arc in range(graph.first_arc[node], graph.first_arc[node + 1]):
                next_layer, so_far = layer + graph.days[arc], distance[state] + graph.distance[arc]
                if graph.head[arc] == NONE or next_layer >= len(sheet.first) or so_far > sheet.max_distance:
                    continue
                to, arc_cost = graph.head[arc] + sheet.shift[next_layer], costs.arc[arc]
                distance[to], slack[to] = min(distance[to], so_far), max(slack[to], slack[state])
                for band in range(TIME_BANDS):
                    cost[to, band] = min(cost[to, band], cost[state, band] + arc_cost)


@step
def _gather(
    graph: Graph,
    sheet: Sheet,
    costs: Costs,
    at: tuple[int, int],
    aids: tuple[_Reach, _Walk],
    fronts: Fronts,
    out: Labels,
) -> int:
    """Extends the labels behind each arc of a state. Returns their number, or NONE if `out` is too small."""
    (layer, node), (reach, walk), labels = at, aids, fronts.labels
    state, run = node + sheet.shift[layer], graph.node_run[node]
    limited = run != NONE and costs.successors.limited[run]
    most_cost = costs.threshold - reach.cost[state, 0]
    most_distance, most_late = sheet.max_distance - reach.distance[state], reach.slack[state]
    count, depth, own_arc = 0, 0, graph.first_arc[node]
    while depth or own_arc < graph.first_arc[node + 1]:
        if depth:
            depth -= 1
            arc, tail_layer, cost, distance = (
                walk.arc[depth],
                walk.layer[depth],
                walk.cost[depth],
                walk.distance[depth],
            )
        else:
            arc, tail_layer, cost, distance = own_arc, layer, 0.0, 0
            own_arc += 1
        head, head_layer = graph.head[arc], tail_layer + graph.days[arc]
        cost, distance = cost + costs.arc[arc], distance + graph.distance[arc]
        if distance > most_distance or head_layer >= len(sheet.first):
            continue
        if head == NONE:
            late = max(layer * DAY + graph.time[arc] - sheet.first_deadline, 0)
            if late <= most_late and cost < most_cost and not away_from_home(graph, sheet, arc):
                if count == len(out.cost):
                    return NONE
                out.cost[count], out.distance[count], out.lateness[count] = cost, distance, late
                count += 1
            continue
        to = head + sheet.shift[head_layer]
        first, last = fronts.first[to], fronts.stop[to]
        if first == last or cost + labels.cost[first] >= most_cost:
            continue
        if limited and graph.node_run[head] == NONE:
            # A timeline's labels do not tell which run comes next, so look behind it.
            for onward in range(graph.first_arc[head], graph.first_arc[head + 1]):
                walk.arc[depth], walk.layer[depth], walk.cost[depth], walk.distance[depth] = (
                    onward,
                    head_layer,
                    cost,
                    distance,
                )
                depth += 1
            continue
        if limited and not may_follow(costs.successors, run, graph.node_run[head]):
            continue
        if count + last - first > len(out.cost):
            return NONE
        for k in range(first, last):
            total, length, late = cost + labels.cost[k], distance + labels.distance[k], labels.lateness[k]
            if total >= most_cost:
                break
            out.cost[count], out.distance[count], out.lateness[count] = total, length, late
            cheap = total + reach.cost[state, _time_band(late, reach.band_scale)] < costs.threshold
            count += cheap & (length <= most_distance) & (late <= most_late)
    return count


@step
def _sieve(labels: Labels, count: int, grid: Floats, max_distance: int, band_scale: float, thin: bool) -> int:
    """Drops, without sorting, the labels that one in a shorter band dominates. Returns those left."""
    cheapest, below = grid[0], grid[1]
    scale = (len(cheapest) - 1) / (max_distance + 1)
    low, high = len(cheapest), 0
    for k in range(count):
        row = int(labels.distance[k] * scale)
        low, high = min(low, row), max(high, row)
    for row in range(low, high + 1):
        for band in range(TIME_BANDS):
            cheapest[row, band] = np.inf
    for k in range(count):
        row, band = int(labels.distance[k] * scale), _time_band(labels.lateness[k], band_scale)
        cheapest[row, band] = min(cheapest[row, band], labels.cost[k])
    for band in range(TIME_BANDS):
        below[low, band] = np.inf
    for row in range(low, high):
        least = np.inf
        for band in range(TIME_BANDS):
            least = min(least, cheapest[row, band])
            below[row + 1, band] = min(below[row, band], least)
    kept = 0
    for k in range(count):
        cost, distance, late = labels.cost[k], labels.distance[k], labels.lateness[k]
        row, band = int(distance * scale), _time_band(late, band_scale)
        if thin:
            keep = cost <= cheapest[row, band] and cost < below[row, band]
        else:
            # Only in time band 0 is every label as early as any other.
            keep = cost < below[row, max(band - 1, 0)]
        labels.cost[kept], labels.distance[kept], labels.lateness[kept] = cost, distance, late
        kept += keep
    return kept


@step
def _keep_undominated(
    labels: Labels, count: int, width: int, order: NDArray[np.int32], out: Labels, used: int
) -> int:
    """Appends the undominated labels to `out`, cheapest first. Returns how much of it is then used.
    A label may dominate one that is up to `width` shorter."""
    side = _sort(labels, count, order)
    by_cost, corners = order[side], order[1 - side]
    # Only the kept labels that none beats in both distance and time need to be compared with.
    corner_count = 0
    for position in range(count):
        k = by_cost[position]
        distance, late = labels.distance[k], labels.lateness[k]
        dominated = False
        for corner in range(corner_count):
            if (
                labels.distance[corners[corner]] <= distance + width
                and labels.lateness[corners[corner]] <= late
            ):
                dominated = True
                break
        if dominated:
            continue
        left = 0
        for corner in range(corner_count):
            other = corners[corner]
            corners[left] = other
            left += labels.distance[other] < distance or labels.lateness[other] < late
        corners[left] = k
        corner_count = left + 1
        out.cost[used], out.distance[used], out.lateness[used] = labels.cost[k], distance, late
        used += 1
    return used


@step
def _sort(labels: Labels, count: int, order: NDArray[np.int32]) -> int:
    """Orders the labels by cost, then distance. They come in sorted stretches, which are merged in
    pairs. Returns the row of `order` that holds the result."""
    for k in range(count):
        order[0, k] = k
    side = 0
    while True:
        source, target = order[side], order[1 - side]
        start = merges = 0
        while start < count:
            middle = _stretch_end(labels, source, start, count)
            if middle - start == count:
                return side
            end = _stretch_end(labels, source, middle, count)
            left, right = start, middle
            for k in range(start, end):
                if right == end or (left < middle and not _sooner(labels, source[right], source[left])):
                    target[k] = source[left]
                    left += 1
                else:
                    target[k] = source[right]
                    right += 1
            start, merges = end, merges + 1
        side = 1 - side
        if merges <= 1:
            return side


@step
def _stretch_end(labels: Labels, order: NDArray[np.int32], start: int, count: int) -> int:
    end = min(start + 1, count)
    while end < count and not _sooner(labels, order[end], order[end - 1]):
        end += 1
    return end


@step
def _sooner(labels: Labels, one: int, other: int) -> bool:
    if labels.cost[one] != labels.cost[other]:
        return bool(labels.cost[one] < labels.cost[other])
    return bool(labels.distance[one] < labels.distance[other])
