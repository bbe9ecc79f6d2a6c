"""The arcs from one train to the next within a route: turns, empty runs and night stabling."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from emuplan_solver.arrays import NONE, Flags, Ints, ints
from emuplan_solver.measures import DAY
from emuplan_solver.moves import next_time, night_after, nights_between, stabling_end, turn_end
from emuplan_solver.network.timelines import Departures, merge_events, ways_from
from emuplan_solver.problem import Railway


class Arcs(NamedTuple):
    """Arcs as columns of equal length. Until `table` spreads it, one value may stand for all."""

    tail: Any
    head: Any  # NONE ends the route
    days: Any = 0  # from the tail's day to the head's
    nights: Any = 0  # that the unit spends
    empty: Any = 0
    depot: Any = NONE
    stabled_from: Any = 0  # the first day on which it takes a place
    places: Any = 0
    time: Any = 0  # of a pull-out or pull-in, from the start of the tail's day
    balance_row: Any = NONE


def table(groups: Sequence[Arcs]) -> Arcs:
    sizes = [len(group.tail) for group in groups]
    columns = np.empty((len(Arcs._fields), sum(sizes)), np.int64)
    at = 0
    for group, size in zip(groups, sizes, strict=True):
        for column, values in zip(columns, group, strict=True):
            column[at : at + size] = values
        at += size
    return Arcs(*columns)


class Pairs(NamedTuple):
    """Connections that get arcs of their own, beside or instead of the timelines."""

    earlier: Ints
    later: Ints


# Until the nodes are sorted, run r is node r and its place on the station's timeline is node count + r.


def station_arcs(railway: Railway, departures: Departures) -> list[Arcs]:
    """A unit on a station's timeline takes a departure, or waits for the next on that day."""
    count = len(railway.runs.train)
    every = np.arange(count)
    return [Arcs(count + every, every), Arcs(count + departures.earlier, count + departures.later)]


def turn_arcs(railway: Railway, departures: Departures, free: Flags) -> list[Arcs]:
    """Turns, at once or after an empty run. A turn over the night is too short to join a timeline."""
    runs, turns, count = railway.runs, railway.turns, len(free)
    run, way = ways_from(turns, runs.destination)
    run, way = run[free[run]], way[free[run]]
    fleet, station, arrival = runs.fleet[run], turns.place[way], runs.arrival[run]
    earliest = arrival + turns.duration[way] + departures.turnaround[station]
    night = night_after(arrival)
    last = np.minimum(turn_end(railway.rules, arrival), arrival + railway.rules.max_duration)
    groups = []
    for start, end, most, offset in (
        (earliest, night - 1, 1, count),
        (np.maximum(earliest, night), last, count, 0),
    ):
        k, later, leaves = departures.between(fleet, station, start, end, most)
        days = nights_between(runs.departure[run[k]], leaves)
        groups.append(Arcs(run[k], offset + later, days, days, turns.distance[way[k]]))
    return groups


class Sidings(NamedTuple):
    """The nodes on which stabled units wait, numbered on from the runs and the stations' timelines."""

    arcs: list[Arcs]
    served: Ints  # by node: a run that leaves on its day


def stabling_arcs(railway: Railway, free: Flags) -> Sidings:
    """Stabling. Each fleet, depot and morning has a timeline, which late arrivals join late."""
    runs, rules, legs_in, legs_out = railway.runs, railway.rules, railway.legs_in, railway.legs_out
    count, depots, period = len(free), len(railway.depots.daytime), rules.period_days
    has_places = railway.depots.stabling_capacity > 0

    later, leg_out = ways_from(legs_out, runs.origin)
    later, leg_out = later[has_places[legs_out.place[leg_out]]], leg_out[has_places[legs_out.place[leg_out]]]
    leave_line = (runs.fleet[later] * depots + legs_out.place[leg_out]) * period + runs.departure[
        later
    ] // DAY
    be_in_by = runs.departure[later] % DAY - legs_out.duration[leg_out] - runs.turnaround[later]
    line_opens = np.full(len(railway.fleet_limit) * depots * period, np.iinfo(np.int64).max)
    line_closes = np.full(len(line_opens), np.iinfo(np.int64).min)
    np.minimum.at(line_opens, leave_line, be_in_by)
    np.maximum.at(line_closes, leave_line, be_in_by)

    run, leg_in = ways_from(legs_in, runs.destination)
    run, leg_in = run[free[run]], leg_in[free[run]]
    depot, arrival_day = legs_in.place[leg_in], runs.arrival[run] // DAY
    # Waiting a whole period more gains nothing once the unit was in time for every departure.
    in_time = np.zeros((period, len(run)), np.bool_)
    entries = []
    for nights in range(1, rules.max_duration // DAY + 2):
        day = arrival_day + nights
        line = (runs.fleet[run] * depots + depot) * period + day % period
        pull_in = runs.arrival[run] + legs_in.duration[leg_in] - day * DAY
        fits = day * DAY - runs.departure[run] < rules.max_duration
        k = np.flatnonzero(fits & (pull_in <= line_closes[line]) & ~in_time[nights % period])
        in_time[nights % period] = pull_in <= line_opens[line]
        entries.append((k, np.full(len(k), nights), line[k], pull_in[k]))
    k, places, line, pull_in = (np.concatenate(column) for column in zip(*entries, strict=True))

    timeline = merge_events(line, pull_in, leave_line, be_in_by)
    first = 2 * count
    days = arrival_day[k] + places - runs.departure[run[k]] // DAY
    enter = Arcs(
        run[k],
        first + timeline.offer_node,
        days,
        days,
        legs_in.distance[leg_in[k]],
        depot[k],
        arrival_day[k],
        places,
    )
    waits = np.flatnonzero(np.diff(timeline.line) == 0)
    # From one node to one station, the first departure will do: the station's timeline leads on.
    order = np.lexsort((later, runs.departure[later], runs.origin[later], timeline.need_node))
    _, firsts = np.unique(
        (timeline.need_node * len(legs_out.start) + runs.origin[later])[order], return_index=True
    )
    way = order[firsts]
    leave = Arcs(
        first + timeline.need_node[way],
        count + later[way],
        empty=legs_out.distance[leg_out[way]],
        depot=legs_out.place[leg_out[way]],
    )
    served = np.zeros(len(timeline.line), np.int64)
    served[timeline.need_node] = later
    return Sidings([enter, Arcs(first + waits, first + waits + 1), leave], served)


def through_depots(railway: Railway, pairs: Pairs) -> tuple[Pairs, Ints, Ints]:
    """Each pair once for each depot that joins its two stations, with the legs in and out."""
    runs = railway.runs
    k, leg_in = ways_from(railway.legs_in, runs.destination[pairs.earlier])
    leg_out = ints(railway.legs_out.number[runs.origin[pairs.later[k]], railway.legs_in.place[leg_in]]) - 1
    joined = leg_out != NONE
    return Pairs(pairs.earlier[k[joined]], pairs.later[k[joined]]), leg_in[joined], leg_out[joined]


def pair_arcs(railway: Railway, pairs: Pairs) -> list[Arcs]:
    """The turn and the stablings from one run straight to another."""
    runs, rules, turns = railway.runs, railway.rules, railway.turns
    way = ints(turns.number[runs.destination[pairs.earlier], runs.origin[pairs.later]]) - 1
    run, later, way = pairs.earlier[way != NONE], pairs.later[way != NONE], way[way != NONE]
    earliest = runs.arrival[run] + turns.duration[way] + runs.turnaround[later]
    leaves = next_time(rules, runs.departure[later], earliest)
    k = leaves <= turn_end(rules, runs.arrival[run])
    days = nights_between(runs.departure[run], leaves)[k]
    turn = Arcs(run[k], later[k], days, days, turns.distance[way[k]])

    (run, later), leg_in, leg_out = through_depots(railway, pairs)
    legs_in, legs_out, arrival = railway.legs_in, railway.legs_out, runs.arrival[run]
    needed = legs_in.duration[leg_in] + legs_out.duration[leg_out] + runs.turnaround[later]
    leaves = next_time(rules, runs.departure[later], stabling_end(arrival, needed))
    days = nights_between(runs.departure[run], leaves)
    empty = legs_in.distance[leg_in] + legs_out.distance[leg_out]
    places = nights_between(arrival, leaves)
    return [turn, Arcs(run, later, days, days, empty, legs_in.place[leg_in], arrival // DAY, places)]
