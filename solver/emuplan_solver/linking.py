"""Joins routes into rotations: at each depot, which ready unit takes which pull-out."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from emuplan_solver.arrays import NONE, Ints
from emuplan_solver.circulation import Circulation, Links, fill_links, new_links
from emuplan_solver.network.graph import Network
from emuplan_solver.pricing.columns import Columns
from emuplan_solver.problem import Railway

_IMPOSSIBLE = 1e12


class Routes(NamedTuple):
    """Routes that are not yet joined."""

    links: Links  # by run; the successor of a route's last run is ignored
    start_depot: Ints  # by run: NONE unless it is the first of a route


def routes_of_columns(network: Network, columns: Columns) -> Routes:
    arc = columns.arcs.item
    run, depot = network.tail_run[arc], network.graph.depot[arc]
    routes = Routes(new_links(network.run_count), np.full(network.run_count, NONE))
    leaving = run != NONE
    routes.links["successor"][run[leaving]] = np.append(run[1:], NONE)[leaving]
    routes.links["depot"][run[leaving]] = depot[leaving]
    routes.links["maintained"][run[leaving]] = network.graph.head[arc[leaving]] == NONE
    routes.start_depot[network.head_run[arc[~leaving]]] = depot[~leaving]
    return routes


def routes_of_links(links: Links) -> Routes:
    ends = links[links["maintained"] != 0]
    start_depot = np.full(len(links), NONE)
    start_depot[ends["successor"]] = ends["depot"]
    return Routes(links.copy(), start_depot)


def link_routes(railway: Railway, routes: Routes) -> Circulation | None:
    """The joining with the fewest units, and then the fewest changes. None if the routes allow none.

    Two joinings of one depot differ by the same number of waiting units at every moment, so the one
    with the fewest units also takes the fewest places on every night.
    """
    links, fleet, depots = routes.links.copy(), railway.runs.fleet, len(railway.depots.daytime)
    last, first = np.flatnonzero(links["maintained"]), np.flatnonzero(routes.start_depot != NONE)
    end_line, start_line = (
        fleet[last] * depots + links["depot"][last],
        fleet[first] * depots + routes.start_depot[first],
    )
    if not np.array_equal(np.sort(end_line), np.sort(start_line)):
        return None
    for line in np.unique(end_line):
        ends, starts = last[end_line == line], first[start_line == line]
        run = np.repeat(ends, len(starts))
        choices = links[run]
        choices["successor"] = np.tile(starts, len(ends))
        allowed = fill_links(railway, run, choices)
        changed = railway.connections.previous[run] != choices["successor"]
        cost = np.where(allowed, choices["nights"] * (len(ends) + 1) + changed, _IMPOSSIBLE)
        links["successor"][ends] = starts[linear_sum_assignment(cost.reshape(len(ends), -1))[1]]
    return Circulation.of(railway, links)
