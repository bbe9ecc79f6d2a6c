"""The choices of the compact program: which train follows which, and where routes start and end."""

from typing import NamedTuple

import numpy as np

from emuplan_solver.railway.measures import DAY, UNLIMITED
from emuplan_solver.railway.problem import Railway
from emuplan_solver.railway.ways import Ways
from emuplan_solver.support.arrays import NONE, Ints, ints

MOST_CONNECTIONS = 4_000_000


class NotBuiltError(Exception):
    """The baseline has no program for this problem. The message says why."""


class Connections(NamedTuple):
    earlier: Ints
    later: Ints
    depot: Ints  # of the stabling, or NONE for a turn
    gap: Ints  # from arrival to departure
    distance: Ints


class Legs(NamedTuple):
    """Legs between trains and the depots that maintain them."""

    train: Ints
    depot: Ints
    duration: Ints
    distance: Ints


def _table(ways: Ways) -> tuple[Ints, Ints]:
    """Durations and distances by station and place, UNLIMITED where there is no way."""
    return np.append(UNLIMITED, ways.duration)[ways.number], np.append(UNLIMITED, ways.distance)[ways.number]


def maintenance_legs(railway: Railway, ways: Ways, stations: Ints) -> Legs:
    duration, distance = (table[stations] for table in _table(ways))
    train, depot = np.nonzero((duration < UNLIMITED) & railway.depots.maintains[railway.runs.fleet])
    return Legs(ints(train), ints(depot), duration[train, depot], distance[train, depot])


def list_connections(railway: Railway) -> Connections:
    """Every turn and stabling that keeps the limits, but for those that a free and shorter one beats."""
    runs, rules, places = railway.runs, railway.rules, railway.depots.stabling_capacity
    (turn_time, turn_km), (in_time, in_km), (out_time, out_km) = map(
        _table, (railway.turns, railway.legs_in, railway.legs_out)
    )
    duration = runs.arrival - runs.departure
    found, total = [], 0
    for train, (here, arrival) in enumerate(zip(runs.destination, runs.arrival, strict=True)):
        later = np.flatnonzero((runs.fleet == runs.fleet[train]) & (np.arange(len(duration)) != train))
        there, depots = runs.origin[later], np.flatnonzero((in_time[here] < UNLIMITED) & (places > 0))
        # One row for each later train. The first column is the turn, and the others are the depots.
        time = np.column_stack([turn_time[here, there], in_time[here, depots] + out_time[:, depots][there]])
        km = np.column_stack([turn_km[here, there], in_km[here, depots] + out_km[:, depots][there]])
        night = (arrival // DAY + 1) * DAY
        earliest = arrival + time + runs.turnaround[later, None]
        earliest[:, 1:] = np.maximum(earliest[:, 1:], night)
        gap = earliest + (runs.departure[later, None] - earliest) % DAY - arrival
        usable = duration[train] + gap + duration[later, None] <= railway.fleets.max_duration[0]
        usable &= runs.distance[train] + km + runs.distance[later, None] <= railway.fleets.max_distance[0]
        usable[:, 0] &= (arrival + gap[:, 0] < night) | (gap[:, 0] <= rules.max_night_turn)

        free = usable & np.append(True, places[depots] == UNLIMITED)
        rows, best = np.arange(len(later)), np.where(free, km, UNLIMITED).argmin(axis=1)
        beaten = free[rows, best, None] & (km >= km[rows, best, None]) & (gap >= gap[rows, best, None])
        beaten[rows, best] = False
        row, column = np.nonzero(usable & ~beaten)
        total += len(row)
        if total > MOST_CONNECTIONS:
            raise NotBuiltError(f"did not build: over {MOST_CONNECTIONS:,} connections")
        depot = np.append(NONE, depots)[column]
        found.append((np.full(len(row), train), later[row], depot, gap[row, column], km[row, column]))
    return Connections(*(ints(np.concatenate(column)) for column in zip(*found, strict=True)))
