"""From routes to columns: finds the network's arcs for each step."""

import numpy as np

from emuplan_solver.network.columns import Columns, columns_of
from emuplan_solver.network.graph import Network
from emuplan_solver.railway.links import fill_links
from emuplan_solver.railway.measures import DAY
from emuplan_solver.state.routes import Routes
from emuplan_solver.support.arrays import NONE, Flags, Ints, Ragged, ints, matches, starts_of


def trace_routes(network: Network, routes: Routes, keep_joins: bool = True) -> Columns:
    """The columns of those routes that keep their own rules.

    With `keep_joins`, two routes whose connection has a balance row of its own stay joined over it.
    """
    way_out = _ways_out(network, routes, keep_joins)
    way_in = _ways_in(network, routes, way_out)
    leaving, needs_one = _legs_out_of_stabling(network, routes, way_out)
    # Each step has up to three arcs: its route's start, its own, and one out of a stabling timeline.
    arcs, used = np.full((len(way_out), 3), NONE), np.zeros((len(way_out), 3), np.bool_)
    arcs[routes.first[:-1], 0], arcs[:, 1], arcs[:, 2] = way_in, way_out, leaving
    used[routes.first[:-1], 0], used[:, 1], used[:, 2] = True, True, needs_one
    paths = Ragged(starts_of(used.sum(axis=1))[routes.first], arcs[used])
    paths = paths.take(np.setdiff1d(np.arange(paths.size), paths.owners()[paths.item == NONE]))
    return columns_of(network, paths.take(np.flatnonzero(_within_limits(network, paths))))


def _ways_out(network: Network, routes: Routes, keep_joins: bool) -> Ints:
    railway, graph, links = network.railway, network.graph, routes.links(maintained=True)
    allowed, _ = fill_links(railway, routes.run, links)
    depots = railway.depot_count + 1
    step, arc = matches(routes.run * depots + routes.depot, network.tail_run * depots + graph.depot)
    link, head, named = links[step], graph.head[arc], network.next_run[arc]
    is_end = head == NONE
    leads_there = (graph.node_station[head] == NONE) | (
        graph.node_station[head] == railway.runs.origin[link["successor"]]
    )
    fits = np.where(named == NONE, is_end | leads_there, named == link["successor"])
    fits &= (is_end == link["maintained"]) & (is_end | (allowed[step] & (graph.days[arc] == link["nights"])))
    return _pick(len(links), step, arc, fits, preferred=(named != NONE) == (keep_joins | ~is_end))


def _ways_in(network: Network, routes: Routes, way_out: Ints) -> Ints:
    end_before = np.full(routes.size + 1, NONE)
    end_before[routes.next_route] = way_out[routes.last]
    starts = np.where(network.balance_row != NONE, network.head_run, NONE)
    route, arc = matches(routes.run[routes.first[:-1]], starts)
    own_row, end = network.is_own_row[arc], end_before[route]
    joined = own_row & (end != NONE) & (network.balance_row[end] == network.balance_row[arc])
    fits = (network.graph.depot[arc] == routes.start_depot[route]) & (joined | ~own_row)
    return _pick(routes.size, route, arc, fits, preferred=joined)


def _legs_out_of_stabling(network: Network, routes: Routes, way_out: Ints) -> tuple[Ints, Flags]:
    """An arc from each step's depot to its next run's station, and whether it needs one. All such arcs
    add the same to the rows, so any will do."""
    graph, stations = network.graph, network.railway.station_count
    arc = np.flatnonzero((network.tail_run == NONE) & (network.head_run == NONE) & (graph.depot != NONE))
    ways, sample = np.unique(
        graph.depot[arc] * stations + graph.node_station[graph.head[arc]], return_index=True
    )
    step, way = matches(routes.depot * stations + np.roll(network.railway.runs.origin[routes.run], -1), ways)
    leaving = np.full(len(way_out), NONE)
    leaving[step] = arc[sample[way]]
    head = graph.head[way_out]
    return leaving, (head != NONE) & (graph.node_station[head] == NONE)


def _pick(count: int, owner: Ints, arc: Ints, fits: Flags, preferred: Flags) -> Ints:
    chosen = np.full(count, NONE)
    for among in fits, fits & preferred:
        chosen[owner[among]] = arc[among]
    return chosen


def _within_limits(network: Network, paths: Ragged) -> Flags:
    graph, rules, arc = network.graph, network.railway.rules, paths.item
    start, end = arc[paths.start[:-1]], arc[paths.start[1:] - 1]
    distance, days = (ints(np.bincount(paths.owners(), of[arc])) for of in (graph.distance, graph.days))
    in_time = days * DAY + graph.time[end] - graph.time[start] <= rules.max_duration
    at_home = (graph.depot[start] == graph.depot[end]) | (not rules.home_depot)
    return np.asarray(at_home & in_time & (distance <= rules.max_distance))
