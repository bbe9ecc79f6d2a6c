"""Which runs have to be planned together."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from emuplan_solver.railway.measures import UNLIMITED
from emuplan_solver.railway.problem import Railway
from emuplan_solver.support.arrays import NONE, Ints, ints

_Ties = list[tuple[Ints, Ints]]  # runs, each with the key of something that it shares with others


def districts(railway: Railway) -> Ints:
    """By run: its district, which is the runs that one unit could get between, given time."""
    return _groups(railway, _ties_by_ways(railway))


def independent_parts(railway: Railway) -> Ints:
    """By run: its part, which is districts that share a limit or a connection rule. The best plan is the
    best plans of all parts, side by side."""
    runs, depots, every = railway.runs, railway.depots, np.arange(railway.run_count)
    run, depot = _depots_of_runs(railway)
    limited = (depots.maintenance_capacity[depot] < UNLIMITED) & depots.maintains[runs.fleet[run], depot]
    limited |= (depots.stabling_capacity[depot] > 0) & (depots.stabling_capacity[depot] < UNLIMITED)
    counted = every[railway.fleet_limit[runs.fleet] < UNLIMITED]
    ties = [*_ties_by_ways(railway), (run[limited], depot[limited]), (counted, runs.fleet[counted])]
    for named in railway.connections.required, railway.connections.previous:
        naming = every[named != NONE]
        ties.append((np.concatenate([naming, named[naming]]), np.tile(naming, 2)))
    return _groups(railway, ties) if railway.unit_limit == UNLIMITED else np.zeros_like(every)


def _ties_by_ways(railway: Railway) -> _Ties:
    runs, stations = railway.runs, railway.station_count
    departures = runs.fleet * stations + runs.origin
    arriving = _one_of_each(runs.fleet * stations + runs.destination)
    k, turn = railway.turns.of(runs.destination[arriving])
    reached = runs.fleet[arriving[k]] * stations + railway.turns.place[turn]
    useful, every = np.isin(reached, departures), np.arange(railway.run_count)
    run, depot = _depots_of_runs(railway)
    return [
        (every, runs.fleet * stations + runs.destination),
        (np.concatenate([every, arriving[k][useful]]), np.concatenate([departures, reached[useful]])),
        (run, runs.fleet[run] * railway.depot_count + depot),
    ]


def _depots_of_runs(railway: Railway) -> tuple[Ints, Ints]:
    """The depots that each fleet reaches from each station, beside one of its runs there."""
    runs, found = railway.runs, []
    for legs, station in (railway.legs_in, runs.destination), (railway.legs_out, runs.origin):
        run = _one_of_each(runs.fleet * railway.station_count + station)
        k, leg = legs.of(station[run])
        found.append((run[k], legs.place[leg]))
    run, depot = map(np.concatenate, zip(*found, strict=True))
    return run, depot


def _one_of_each(keys: Ints) -> Ints:
    return np.unique(keys, return_index=True)[1]


def _groups(railway: Railway, ties: _Ties) -> Ints:
    """Numbers the sets of runs that the ties hold together."""
    pairs = []
    for run, key in ties:
        _, first, which = np.unique(key, return_index=True, return_inverse=True)
        pairs.append((run, run[first[which]]))
    one, other = map(np.concatenate, zip(*pairs, strict=True))
    graph = coo_array((np.ones(len(one), np.bool_), (one, other)), (railway.run_count,) * 2)
    return ints(connected_components(graph, directed=False)[1])
