"""Finds the network's arcs for routes that are given as links."""

import numpy as np

from emuplan_solver.arrays import NONE, Flags, Ints, Ragged
from emuplan_solver.circulation import Links, fill_links, sound_runs
from emuplan_solver.network.graph import Network
from emuplan_solver.pricing.columns import Columns, columns_of


def trace_routes(network: Network, links: Links, keep_joins: bool = True) -> Columns:
    """The columns of those routes that keep their own rules.

    With `keep_joins`, two routes whose connection has a balance row of its own stay joined over it.
    """
    railway, links, count = network.railway, links.copy(), network.run_count
    sound = sound_runs(railway, links, fill_links(railway, np.arange(count), links))
    way_out = _ways_out(network, links, keep_joins)
    ends = np.flatnonzero(
        (links["maintained"] != 0) & (links["successor"] != NONE) & sound[links["successor"]]
    )
    way_in = _ways_in(network, links, ends, way_out)
    legs_out = _legs_out_of_stabling(network)

    paths = []
    successor, depot, origin = (
        links["successor"].tolist(),
        links["depot"].tolist(),
        railway.runs.origin.tolist(),
    )
    for run in links["successor"][ends].tolist():
        path = [way_in[run], way_out[run]]
        while path[-1] != NONE and network.graph.head[path[-1]] != NONE:
            if depot[run] != NONE and network.head_run[path[-1]] == NONE:
                path.append(legs_out.get((depot[run], origin[successor[run]]), NONE))
            run = successor[run]
            path.append(way_out[run])
        if NONE not in path:
            paths.append(path)
    return columns_of(network, Ragged.of(paths))


def _ways_out(network: Network, links: Links, keep_joins: bool) -> Ints:
    graph, run = network.graph, network.tail_run
    arc = np.flatnonzero((run != NONE) & (graph.depot == links["depot"][run]))
    link, head, named = links[run[arc]], graph.head[arc], network.next_run[arc]
    is_end = head == NONE
    right_timeline = (link["depot"] != NONE) | (
        graph.node_station[head] == network.railway.runs.origin[link["successor"]]
    )
    fits = (is_end == (link["maintained"] != 0)) & (is_end | (graph.days[arc] == link["nights"]))
    fits &= np.where(named == NONE, right_timeline, named == link["successor"])
    preferred = (named != NONE) == (keep_joins | ~is_end)
    return _pick(network.run_count, run[arc], arc, fits, preferred)


def _ways_in(network: Network, links: Links, ends: Ints, way_out: Ints) -> Ints:
    before = np.full(network.run_count, NONE)
    before[links["successor"][ends]] = ends
    arc = np.flatnonzero((network.balance_row != NONE) & (network.head_run != NONE))
    run = network.head_run[arc]
    end = way_out[before[run]]
    joined = network.is_own_row[arc] & (end != NONE) & (network.balance_row[end] == network.balance_row[arc])
    fits = (network.graph.depot[arc] == links["depot"][before[run]]) & (joined | ~network.is_own_row[arc])
    return _pick(network.run_count, run, arc, fits, joined)


def _pick(count: int, run: Ints, arc: Ints, fits: Flags, preferred: Flags) -> Ints:
    chosen = np.full(count, NONE)
    for among in fits, fits & preferred:
        chosen[run[among]] = arc[among]
    return chosen


def _legs_out_of_stabling(network: Network) -> dict[tuple[int, int], int]:
    """An arc for each depot and station. All such arcs add the same to the rows."""
    graph = network.graph
    arc = np.flatnonzero((network.tail_run == NONE) & (network.head_run == NONE) & (graph.depot != NONE))
    ways = zip(graph.depot[arc].tolist(), graph.node_station[graph.head[arc]].tolist(), strict=True)
    return dict(zip(ways, arc.tolist(), strict=True))
