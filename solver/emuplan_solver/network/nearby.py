"""The arcs that keep to the depots near their station. In a dated problem a leg may lead to any depot, so
most arcs do not, and few of those are of use."""

import numpy as np

from emuplan_solver.network.graph import Network
from emuplan_solver.railway.problem import USUAL, Railway
from emuplan_solver.railway.ways import Ways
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


def _near(railway: Railway, legs: Ways, depots: int) -> Flags:
    """By station and site."""
    stays = railway.depots
    distance = np.full((railway.station_count, stays.site.max() + 1), np.inf)
    np.minimum.at(distance, (legs.station, stays.site[legs.place]), legs.distance)
    works = np.isin(np.arange(distance.shape[1]), stays.site[stays.ends_routes & (stays.kind == USUAL)])
    rank, among_works = (
        np.argsort(np.argsort(np.where(counts, distance, np.inf), kind="stable")) for counts in (True, works)
    )
    return np.asarray((rank < depots) | (works & (among_works < depots - 1)))
