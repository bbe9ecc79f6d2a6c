"""From columns to a plan: at each depot, which ready unit takes which pull-out."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from emuplan_solver.network.columns import Columns
from emuplan_solver.network.graph import Network
from emuplan_solver.railway.links import fill_links, new_links
from emuplan_solver.railway.problem import REST, UNIT
from emuplan_solver.state.circulation import Circulation
from emuplan_solver.state.routes import Routes
from emuplan_solver.support.arrays import NONE, Ints

_IMPOSSIBLE = 1e12


def link_routes(network: Network, columns: Columns) -> Circulation | None:
    """None if the routes allow no joining."""
    return Circulation.of(network.railway, joined_routes(network, columns))


def joined_routes(network: Network, columns: Columns) -> Routes:
    """The joining with the fewest units, and then the fewest changes. It leaves open what it cannot join.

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
    fleet = railway.runs.fleet[first]
    line = (network.graph.home[arc[start[:-1]]] if railway.rules.dated else fleet) * railway.depot_count
    # Each fleet's rests lead round to its units.
    end_line = np.where(
        railway.depots.kind[end_depot] == REST, -1 - fleet, line + railway.depots.site[end_depot]
    )
    start_line = np.where(railway.runs.kind[first] == UNIT, -1 - fleet, line + routes.start_depot)
    named = network.next_run[arc[start[1:] - 1]]
    wanted = np.where(named == NONE, railway.runs.previous[last], railway.runs.trip[named])
    for each in np.intersect1d(end_line, start_line):
        ends, starts = np.flatnonzero(end_line == each), np.flatnonzero(start_line == each)
        one, other = _match(network, last[ends], end_depot[ends], wanted[ends], first[starts])
        routes.next_route[ends[one]] = starts[other]
    return routes


def _match(network: Network, last: Ints, depot: Ints, wanted_trip: Ints, first: Ints) -> tuple[Ints, Ints]:
    """Positions of one depot's last runs, beside those of the first runs that their units take."""
    run = np.repeat(last, len(first))
    links = new_links(len(run), np.tile(first, len(last)), np.repeat(depot, len(first)), maintained=1)
    allowed, _ = fill_links(network.railway, run, links)
    changed = np.repeat(wanted_trip, len(first)) != network.railway.runs.trip[links["successor"]]
    cost = np.where(allowed, links["nights"] * (len(last) + 1) + changed, _IMPOSSIBLE).reshape(len(last), -1)
    one, other = linear_sum_assignment(cost)
    return one[cost[one, other] < _IMPOSSIBLE], other[cost[one, other] < _IMPOSSIBLE]
