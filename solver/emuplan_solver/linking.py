"""Joins routes into rotations: at each depot, which ready unit takes which pull-out."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from emuplan_solver.arrays import NONE
from emuplan_solver.circulation import Circulation, fill_links, new_links
from emuplan_solver.network.graph import Network
from emuplan_solver.pricing.columns import Columns

_IMPOSSIBLE = 1e12


def link_routes(network: Network, routes: Columns) -> Circulation | None:
    """The joining with the fewest units, and then the fewest changes. None if the routes allow none.

    Two joinings of one depot differ by the same number of waiting units at every moment, so the one
    with the fewest units also takes the fewest places on every night.
    """
    railway, arc = network.railway, routes.arcs.item
    run, depot, links = network.tail_run[arc], network.graph.depot[arc], new_links(network.run_count)
    leaving, ending = run != NONE, network.graph.head[arc] == NONE
    links["successor"][run[leaving]] = np.append(run[1:], NONE)[leaving]
    links["depot"][run[leaving]], links["maintained"][run[leaving]] = depot[leaving], ending[leaving]

    last, first, fleet_line = (
        run[ending],
        network.head_run[arc[~leaving]],
        railway.runs.fleet * len(railway.depots.daytime),
    )
    end_line, start_line = fleet_line[last] + depot[ending], fleet_line[first] + depot[~leaving]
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
