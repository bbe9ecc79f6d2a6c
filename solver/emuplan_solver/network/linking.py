"""From columns to a plan: at each depot, which ready unit takes which pull-out."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from emuplan_solver.network.columns import Columns
from emuplan_solver.network.graph import Network
from emuplan_solver.railway.links import fill_links, new_links
from emuplan_solver.state.circulation import Circulation
from emuplan_solver.state.routes import Routes
from emuplan_solver.support.arrays import NONE, Ints

_IMPOSSIBLE = 1e12


def link_routes(network: Network, columns: Columns) -> Circulation | None:
    """The joining with the fewest units, and then the fewest changes. None if the routes allow none.

    Two joinings of one depot differ by the same number of waiting units at every moment, so the one
    with the fewest units also takes the fewest places on every night.
    """
    railway, (start, arc) = network.railway, columns.arcs
    run, depot = network.tail_run[arc], network.graph.depot[arc]
    routes = Routes(
        first=start - np.arange(len(start)),
        run=run[run != NONE],
        depot=depot[run != NONE],
        start_depot=depot[run == NONE],
        next_route=np.full(columns.size, NONE),
    )
    first, last, end_depot = routes.run[routes.first[:-1]], routes.run[routes.last], routes.depot[routes.last]
    fleet_line = railway.runs.fleet[first] * railway.depot_count
    end_line, start_line = fleet_line + end_depot, fleet_line + routes.start_depot
    if not np.array_equal(np.sort(end_line), np.sort(start_line)):
        return None
    named = network.next_run[arc[start[1:] - 1]]
    wanted = np.where(named == NONE, railway.runs.previous[last], railway.runs.trip[named])
    for line in np.unique(end_line):
        ends, starts = np.flatnonzero(end_line == line), np.flatnonzero(start_line == line)
        routes.next_route[ends] = starts[
            _match(network, last[ends], wanted[ends], first[starts], end_depot[ends[0]])
        ]
    return Circulation.of(railway, routes)


def _match(network: Network, last: Ints, wanted_trip: Ints, first: Ints, depot: int) -> Ints:
    """For each of one depot's last runs, the position of the first run that its unit takes."""
    run = np.repeat(last, len(first))
    links = new_links(len(run), np.tile(first, len(last)), depot, maintained=1)
    allowed, _ = fill_links(network.railway, run, links)
    changed = np.repeat(wanted_trip, len(first)) != network.railway.runs.trip[links["successor"]]
    cost = np.where(allowed, links["nights"] * (len(last) + 1) + changed, _IMPOSSIBLE)
    return np.asarray(linear_sum_assignment(cost.reshape(len(last), -1))[1])
