"""Which runs have to be planned together."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from emuplan_solver.railway.measures import UNLIMITED
from emuplan_solver.railway.problem import Fleets, Railway
from emuplan_solver.support.arrays import Ints, ints

_Ties = list[tuple[Ints, Ints]]  # runs, each with the key of something that it shares with others


def districts(railway: Railway) -> Ints:
    """By run: its district, which is the runs that one unit could get between, given time."""
    if railway.rules.dated:  # a duty ends where any unit of its fleet begins
        return np.unique(railway.runs.fleet, return_inverse=True)[1]
    return _groups(railway, _ties_by_ways(railway))


def independent_parts(railway: Railway) -> Ints:
    """By run: its part, which is districts that share a trip or a limit. The best plan is the
    best plans of all parts, side by side."""
    runs, depots, every = railway.runs, railway.depots, np.arange(railway.run_count)
    run, depot = _depots_of_runs(railway)
    limited = (depots.maintenance_capacity[depot] < UNLIMITED) & depots.maintains[runs.fleet[run], depot]
    limited |= (depots.stabling_capacity[depot] > 0) & (depots.stabling_capacity[depot] < UNLIMITED)
    counted = every[railway.fleets.limit[runs.fleet] < UNLIMITED]
    ties = [
        *_ties_by_ways(railway),
        (run[limited], depot[limited]),
        (counted, runs.fleet[counted]),
        (every, runs.trip),
    ]
    is_whole = railway.unit_limit < UNLIMITED or railway.rules.dated
    return np.zeros_like(every) if is_whole else _groups(railway, ties)


def pooled(railway: Railway) -> tuple[Railway, Ints]:
    """A railway with one run for each trip, and by fleet its pool. Fleets that a trip chooses between are
    one pool, which has the best of each, so that it can do whatever they can."""
    runs, fleets, first = railway.runs, railway.fleets, railway.one_run_a_trip()
    ties = coo_array(
        (np.ones(len(runs.fleet)), (runs.fleet, runs.fleet[first][runs.trip])), (len(fleets.cost),) * 2
    )
    pool = ints(connected_components(ties, directed=False)[1])
    order = np.argsort(pool, kind="stable")

    def best(choose: np.ufunc, by_fleet: Any) -> Any:
        return choose.reduceat(by_fleet[order], np.flatnonzero(np.diff(pool[order], prepend=-1)))

    choices = np.add, np.minimum, np.maximum, np.maximum, np.minimum  # in the order of the fields of `Fleets`
    return railway._replace(
        runs=runs._replace(fleet=pool[runs.fleet]),
        fleets=Fleets(*map(best, choices, fleets)),
        depots=railway.depots._replace(maintains=best(np.logical_or, railway.depots.maintains)),
    ).only(first), pool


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
