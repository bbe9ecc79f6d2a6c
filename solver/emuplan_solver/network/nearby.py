"""The arcs that keep to the depots near their station. In a dated problem a leg may lead to any depot, so
most arcs do not, and few of those are of use."""

import numpy as np

from emuplan_solver.network.graph import Network
from emuplan_solver.railway.problem import USUAL, Railway
from emuplan_solver.railway.ways import WayList, Ways, tabulate
from emuplan_solver.support.arrays import NONE, Flags


def nearby_arcs(network: Network, depots: int) -> Flags:
    """Those of the nearest so many depots, and of the nearest but one that maintain."""
    railway, graph = network.railway, network.graph
    if not railway.rules.dated:
        return np.ones(len(graph.head), np.bool_)
    site, tail = np.append(railway.depots.site, 0)[graph.depot], network.tail_run
    by_leg_in = _near(railway, railway.legs_in, depots)[railway.runs.destination[tail], site]
    by_leg_out = _near(railway, railway.legs_out, depots)[graph.node_station[graph.head], site]
    return np.asarray((graph.depot == NONE) | np.where(tail == NONE, by_leg_out, by_leg_in))


def with_near_legs(railway: Railway, depots: int) -> Railway:
    """The same choice of the legs themselves. It loses plans, so no bound may rest on it."""

    def kept(legs: Ways) -> Ways:
        is_near = _near(railway, legs, depots)[legs.station, railway.depots.site[legs.place]]
        return tabulate(np.column_stack(WayList.of(legs).only(is_near)), *legs.number.shape)

    return railway._replace(legs_in=kept(railway.legs_in), legs_out=kept(railway.legs_out))


def _near(railway: Railway, legs: Ways, depots: int) -> Flags:
    """By station and site."""
    stays = railway.depots
    distance = np.full((railway.station_count, stays.site.max(initial=0) + 1), np.inf)
    np.minimum.at(distance, (legs.station, stays.site[legs.place]), legs.distance)
    works = np.isin(np.arange(distance.shape[1]), stays.site[stays.ends_routes & (stays.kind == USUAL)])
    rank, among_works = (
        np.argsort(np.argsort(np.where(counts, distance, np.inf), kind="stable")) for counts in (True, works)
    )
    return np.asarray((rank < depots) | (works & (among_works < depots - 1)))
