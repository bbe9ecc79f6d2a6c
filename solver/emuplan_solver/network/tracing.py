"""From routes to columns: finds the network's arcs for each step."""

import numpy as np

from emuplan_solver.network.columns import Columns, columns_of
from emuplan_solver.network.graph import Network
from emuplan_solver.railway.links import Links, fill_links
from emuplan_solver.railway.measures import DAY
from emuplan_solver.railway.problem import TRAIN
from emuplan_solver.railway.timing import nights_between
from emuplan_solver.state.duties import Walk
from emuplan_solver.state.formations import Formed
from emuplan_solver.state.routes import Routes
from emuplan_solver.support.arrays import NONE, Flags, Ints, Ragged, ints, least_of_each, matches, starts_of


def trace_routes(network: Network, routes: Routes, keep_joins: bool = True) -> Columns:
    """The columns of those routes that keep their own rules.

    Some steps have two arcs to choose from. With `keep_joins`, two routes whose connection has a balance
    row of its own stay joined over it, and a tight turn is the sole way out of a trip that does not split.
    """
    links = routes.links(maintained=True)
    allowed, _ = fill_links(network.railway, routes.run, links)
    home = _cohorts(network, routes, links) if network.railway.rules.dated else np.full(len(links), NONE)
    way_out = _ways_out(network, routes, links, allowed, home, keep_joins)
    head, next_run = network.graph.head[way_out], np.roll(routes.run, -1)
    off_timeline = _ways_off_timelines(network, routes.depot, next_run)
    to_station = _legs_out_of_stabling(network, links, next_run)
    # A step has up to four arcs with entries: its route's start, its own, and those on to the next run.
    arcs = np.column_stack([way_out, way_out, to_station, off_timeline])
    arcs[routes.first[:-1], 0] = _ways_in(network, routes, links, home, way_out)
    used = np.ones(arcs.shape, np.bool_)
    used[:, 0] = np.isin(np.arange(len(arcs)), routes.first)
    used[:, 3] = (head != NONE) & (network.head_run[way_out] == NONE)
    used[:, 2] = (
        used[:, 3] & (network.graph.node_station[head] == NONE) & (network.graph.depot[off_timeline] == NONE)
    )
    paths = Ragged(starts_of(used.sum(axis=1))[routes.first], arcs[used])
    paths = paths.take(np.setdiff1d(np.arange(paths.size), paths.owners()[paths.item == NONE]))
    return columns_of(network, paths.take(np.flatnonzero(_within_limits(network, paths))))


def _cohorts(network: Network, routes: Routes, links: Links) -> Ints:
    """By step, of duties that are whole."""
    runs, unit = network.railway.runs, Walk.of(network.railway, routes, links).unit
    is_idle = ~np.isin(unit, unit[runs.kind[routes.run] == TRAIN])
    return ints(np.searchsorted(network.cohorts.number, runs.cohort[routes.run[unit]]) + is_idle)


def _ways_out(
    network: Network, routes: Routes, links: Links, allowed: Flags, home: Ints, keep_joins: bool
) -> Ints:
    railway, graph, runs = network.railway, network.graph, network.railway.runs
    depots = railway.depot_count + 1
    step, arc = matches(routes.run * depots + routes.depot, network.tail_run * depots + graph.depot)
    link, head, named = links[step], graph.head[arc], network.next_run[arc]
    is_end = head == NONE
    leads_there = (graph.node_station[head] == NONE) | (
        graph.node_station[head] == railway.runs.origin[link["successor"]]
    )
    fits = np.where(named == NONE, is_end | leads_there, named == link["successor"])
    days = nights_between(runs.departure[routes.run], runs.departure[routes.run] + links["span"])
    fits &= (is_end == link["maintained"]) & (is_end | (allowed[step] & (graph.days[arc] == days[step])))
    fits &= ~is_end | (home[step] == NONE) | (graph.home[arc] == home[step])
    empty = graph.distance[arc] - (runs.distance + runs.carried)[routes.run[step]]
    by_its_legs = empty == link["empty_in"] + link["empty_out"] * (graph.node_station[head] != NONE) * ~is_end
    named_as_wanted = (named != NONE) == (keep_joins | ~is_end)
    sole = keep_joins & ~Formed.of(railway, routes.run, links).splits[railway.runs.trip[routes.run]]
    return _pick(
        len(links),
        step,
        arc,
        fits,
        4 * by_its_legs + 2 * named_as_wanted + (network.is_sole_way_out[arc] == sole[step]),
    )


def _ways_in(network: Network, routes: Routes, links: Links, home: Ints, way_out: Ints) -> Ints:
    end_before = np.full(routes.size + 1, NONE)
    end_before[routes.next_route] = way_out[routes.last]
    empty_out, graph = np.full(routes.size + 1, NONE), network.graph
    empty_out[routes.next_route] = links["empty_out"][routes.last]
    starts = np.where(network.balance_row != NONE, network.head_run, NONE)
    route, arc = matches(routes.run[routes.first[:-1]], starts)
    own_row, end = network.is_own_row[arc], end_before[route]
    joined = own_row & (end != NONE) & (network.balance_row[end] == network.balance_row[arc])
    site, cohort = (
        np.append(network.railway.depots.site, NONE)[routes.start_depot[route]],
        home[routes.first[route]],
    )
    fits = ((graph.depot[arc] == site) | (graph.depot[arc] == NONE)) & (joined | ~own_row)
    fits &= (cohort == NONE) | (graph.home[arc] == cohort)
    return _pick(routes.size, route, arc, fits, 2 * joined + (graph.distance[arc] == empty_out[route]))


def _ways_off_timelines(network: Network, depot: Ints, run: Ints) -> Ints:
    step, arc = matches(
        run, np.where((network.tail_run == NONE) & (network.balance_row == NONE), network.head_run, NONE)
    )
    from_depot = network.graph.depot[arc]
    return _pick(len(run), step, arc, (from_depot == NONE) | (from_depot == depot[step]), arc)


def _legs_out_of_stabling(network: Network, links: Links, run: Ints) -> Ints:
    """An arc from each link's depot to each run's station. All over one leg add the same, so any will do."""
    graph, stations = network.graph, network.railway.station_count
    arc = np.flatnonzero((network.tail_run == NONE) & (network.head_run == NONE) & (graph.depot != NONE))
    arc = arc[graph.node_station[graph.head[arc]] != NONE]
    ways = graph.depot[arc] * stations + graph.node_station[graph.head[arc]]
    length = np.unique(graph.distance[arc], return_inverse=True)[1]
    sample = np.unique(ways * len(arc) + length, return_index=True)[1]
    step, way = matches(links["depot"] * stations + network.railway.runs.origin[run], ways[sample])
    arc = arc[sample[way]]
    return _pick(len(run), step, arc, step != NONE, graph.distance[arc] == links["empty_out"][step])


def _pick(count: int, owner: Ints, arc: Ints, fits: Flags, preference: Ints | Flags) -> Ints:
    chosen, best = np.full(count, NONE), least_of_each(owner[fits], -ints(preference[fits]))
    chosen[owner[fits][best]] = arc[fits][best]
    return chosen


def _within_limits(network: Network, paths: Ragged) -> Flags:
    graph, arc = network.graph, paths.item
    start, end = arc[paths.start[:-1]], arc[paths.start[1:] - 1]
    distance, days = (ints(np.bincount(paths.owners(), of[arc])) for of in (graph.distance, graph.days))
    fleets, fleet = network.railway.fleets, network.railway.runs.fleet[network.tail_run[end]]
    in_time = days * DAY + graph.time[end] - graph.time[start] <= fleets.max_duration[fleet]
    at_home = graph.home[start] == graph.home[end]
    return np.asarray(at_home & in_time & (distance <= fleets.max_distance[fleet]))
