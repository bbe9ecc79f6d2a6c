"""From routes to columns: finds the network's arcs for each step."""

import numpy as np

from emuplan_solver.network.columns import Columns, columns_of
from emuplan_solver.network.graph import Network
from emuplan_solver.railway.links import fill_links
from emuplan_solver.railway.measures import DAY
from emuplan_solver.state.formations import Formed
from emuplan_solver.state.routes import Routes
from emuplan_solver.support.arrays import NONE, Flags, Ints, Ragged, ints, least_of_each, matches, starts_of


def trace_routes(network: Network, routes: Routes, keep_joins: bool = True) -> Columns:
    """The columns of those routes that keep their own rules.

    Some steps have two arcs to choose from. With `keep_joins`, two routes whose connection has a balance
    row of its own stay joined over it, and a tight turn is the sole way out of a trip that does not split.
    """
    way_out = _ways_out(network, routes, keep_joins)
    head, next_run = network.graph.head[way_out], np.roll(routes.run, -1)
    off_timeline = _ways_off_timelines(network, routes.depot, next_run)
    to_station = _legs_out_of_stabling(network, routes.depot, next_run)
    # A step has up to four arcs with entries: its route's start, its own, and those on to the next run.
    arcs = np.column_stack([way_out, way_out, to_station, off_timeline])
    arcs[routes.first[:-1], 0] = _ways_in(network, routes, way_out)
    used = np.ones(arcs.shape, np.bool_)
    used[:, 0] = np.isin(np.arange(len(arcs)), routes.first)
    used[:, 3] = (head != NONE) & (network.head_run[way_out] == NONE)
    used[:, 2] = (
        used[:, 3] & (network.graph.node_station[head] == NONE) & (network.graph.depot[off_timeline] == NONE)
    )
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
    named_as_wanted = (named != NONE) == (keep_joins | ~is_end)
    sole = keep_joins & ~Formed.of(railway, routes.run, links).splits[railway.runs.trip[routes.run]]
    return _pick(
        len(links), step, arc, fits, 2 * named_as_wanted + (network.is_sole_way_out[arc] == sole[step])
    )


def _ways_in(network: Network, routes: Routes, way_out: Ints) -> Ints:
    end_before = np.full(routes.size + 1, NONE)
    end_before[routes.next_route] = way_out[routes.last]
    starts = np.where(network.balance_row != NONE, network.head_run, NONE)
    route, arc = matches(routes.run[routes.first[:-1]], starts)
    own_row, end = network.is_own_row[arc], end_before[route]
    joined = own_row & (end != NONE) & (network.balance_row[end] == network.balance_row[arc])
    fits = (network.graph.depot[arc] == routes.start_depot[route]) & (joined | ~own_row)
    return _pick(routes.size, route, arc, fits, joined)


def _ways_off_timelines(network: Network, depot: Ints, run: Ints) -> Ints:
    step, arc = matches(
        run, np.where((network.tail_run == NONE) & (network.balance_row == NONE), network.head_run, NONE)
    )
    from_depot = network.graph.depot[arc]
    return _pick(len(run), step, arc, (from_depot == NONE) | (from_depot == depot[step]), arc)


def _legs_out_of_stabling(network: Network, depot: Ints, run: Ints) -> Ints:
    """An arc from each depot to each run's station. All such arcs add the same, so any will do."""
    graph, stations = network.graph, network.railway.station_count
    arc = np.flatnonzero((network.tail_run == NONE) & (network.head_run == NONE) & (graph.depot != NONE))
    ways, sample = np.unique(
        graph.depot[arc] * stations + graph.node_station[graph.head[arc]], return_index=True
    )
    step, way = matches(depot * stations + network.railway.runs.origin[run], ways)
    return _pick(len(run), step, arc[sample[way]], step != NONE, way)


def _pick(count: int, owner: Ints, arc: Ints, fits: Flags, preference: Ints | Flags) -> Ints:
    chosen, best = np.full(count, NONE), least_of_each(owner[fits], -ints(preference[fits]))
    chosen[owner[fits][best]] = arc[fits][best]
    return chosen


def _within_limits(network: Network, paths: Ragged) -> Flags:
    graph, rules, arc = network.graph, network.railway.rules, paths.item
    start, end = arc[paths.start[:-1]], arc[paths.start[1:] - 1]
    distance, days = (ints(np.bincount(paths.owners(), of[arc])) for of in (graph.distance, graph.days))
    fleets, fleet = network.railway.fleets, network.railway.runs.fleet[network.tail_run[end]]
    in_time = days * DAY + graph.time[end] - graph.time[start] <= fleets.max_duration[fleet]
    at_home = (graph.depot[start] == graph.depot[end]) | (not rules.home_depot)
    return np.asarray(at_home & in_time & (distance <= fleets.max_distance[fleet]))
