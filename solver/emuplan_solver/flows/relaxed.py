"""Railways that keep every plan of a given one, as a flow with no more units, and make smaller programs."""

import numpy as np

from emuplan_solver.railway.measures import UNLIMITED
from emuplan_solver.railway.problem import ALL_UNITS, BOOKING, HAND_OVER, PAIR, UNIT, USUAL, Railway, Trips
from emuplan_solver.support.arrays import NONE, Ints, least_of_each


def without_limits(railway: Railway) -> Railway:
    """Routes have no limits. Where stabling can then stand in for any maintenance, there is none."""
    depots, fleets = railway.depots, railway.fleets
    # A pull-out after a maintenance needs no turnaround, and one by day no night.
    may_beat_stabling = depots.daytime | (fleets.maintenance < railway.runs.turnaround.max())[:, None]
    maintains = depots.maintains & (
        may_beat_stabling | (depots.kind != USUAL) | (depots.stabling_capacity < UNLIMITED)
    )
    fleets = fleets._replace(max_duration=np.full_like(fleets.max_duration, UNLIMITED))
    return railway._replace(depots=depots._replace(maintains=maintains), fleets=fleets)


def without_capacities(railway: Railway) -> Railway:
    depots = railway.depots
    usable = np.where((depots.stabling_capacity > 0) | depots.maintains.any(axis=0), UNLIMITED, 0)
    usable *= depots.site == np.arange(len(usable))
    room = np.repeat(usable[:, None], railway.rules.period_days, axis=1)
    task_room = np.full_like(room, UNLIMITED)
    return railway._replace(
        depots=depots._replace(
            stabling_capacity=usable,
            maintenance_capacity=task_room[:, 0].copy(),
            task_room=task_room,
            place_room=room,
        )
    )


def without_identities(railway: Railway, last_kind: int = UNIT) -> Railway:
    """A dated railway whose units can all stand in for each other. A unit left out is idle. Only the runs of
    the kinds up to `last_kind` stay, and they keep their numbers.

    Without limits or capacities, a stabling can stand in for any other stay. Where one of those is short
    enough to save a turnaround or a buffer, neither is wanted at all.
    """
    if not railway.rules.dated:
        return railway
    runs, depots, fleets = railway.runs, railway.depots, railway.fleets
    stays = [
        (runs.arrival - runs.departure)[runs.kind == BOOKING],
        (depots.closes - depots.opens)[depots.closes > 0],
    ]
    stays.append(fleets.maintenance[depots.maintains[:, depots.kind == USUAL].any(axis=1)])
    is_safe = np.concatenate(stays).min(initial=UNLIMITED) >= (runs.turnaround + runs.buffer).max(initial=0)
    nothing, unlimited = np.zeros_like(runs.kind), np.full_like(fleets.cost, UNLIMITED)
    is_serviced = railway.restarts & (runs.kind == BOOKING)  # a restart could come to rest only over a night
    runs = runs._replace(
        destination=np.where(is_serviced, runs.origin, runs.destination),
        is_turned=runs.is_turned | is_serviced,
        turnaround=runs.turnaround * is_safe,
        buffer=runs.buffer * is_safe,
        missed=np.where(runs.kind == UNIT, NONE, runs.missed),
        # Units that came on one train are left out only together, so an idle one would count.
        counted=runs.counted * (railway.trips.most_units[runs.trip] == 1),
        cohort=nothing + NONE,
        carried=nothing,
        clock=nothing,
    )
    relaxed = railway._replace(
        runs=runs,
        fleets=fleets._replace(max_distance=unlimited, max_duration=unlimited),
        depots=depots._replace(
            maintains=depots.maintains & (depots.kind != USUAL),
            place_room=np.full_like(depots.place_room, UNLIMITED),
        ),
    )
    return relaxed.only(np.flatnonzero(runs.kind <= last_kind))


def with_calls(railway: Railway) -> Railway:
    """The same with the bookings and hand-overs. Its fleets have no limits, since idle units would count."""
    if not railway.rules.dated:
        return railway
    fleets = railway.fleets._replace(limit=np.full_like(railway.fleets.limit, UNLIMITED))
    return without_identities(railway._replace(fleets=fleets, unit_limit=UNLIMITED), HAND_OVER)


def with_least_formations(railway: Railway) -> tuple[Railway, Ints]:
    """No relaxation, but a start: each unit of each trip's smallest formation that seats most becomes a plain
    trip. Gives the run behind each of those too."""
    runs, trips = railway.runs, railway.trips
    size, cost = (
        trips.units.sum(axis=1),
        railway.units_by_fleet(np.arange(len(trips.units))) @ railway.fleets.cost,
    )
    formation = least_of_each(trips.of_formations, size == 0, trips.missing_seats, cost)
    run = np.repeat(np.arange(railway.run_count), trips.units[formation[runs.trip], runs.choice])
    count, first_copy = len(run), np.searchsorted(runs.trip[run], np.arange(len(formation)))
    one, none = np.ones(count, np.int64), np.zeros(count, np.int64)
    earlier, later = (first_copy[trip] for trip in railway.own_pairs(railway.connections.through))
    copies = railway.only(run).runs._replace(
        trip=np.arange(count),
        choice=none,
        previous=none + NONE,
        through=ALL_UNITS * np.isin(np.arange(count), earlier),
    )
    units = np.tile([[0], [1]], (count, 1))
    return railway._replace(
        runs=copies,
        trips=Trips(2 * np.arange(count + 1), one, one, none, none, one > 0, units, 0 * units[:, 0]),
        connections=railway.connections._replace(
            through=np.unique(earlier * PAIR + later), previous=none[:0]
        ),
    ), run


def with_free_coupling(railway: Railway) -> Railway:
    no_time = np.zeros_like(railway.trips.split_time)
    return railway._replace(trips=railway.trips._replace(split_time=no_time, join_time=no_time))
