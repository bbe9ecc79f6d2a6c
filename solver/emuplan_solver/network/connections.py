"""The arcs from one train to the next within a route: turns, empty runs and stabling."""

from typing import NamedTuple

import numpy as np

from emuplan_solver.network.arcs import Arcs, Pairs
from emuplan_solver.network.timelines import Departures, merge_events
from emuplan_solver.railway.links import all_links
from emuplan_solver.railway.measures import DAY, UNLIMITED
from emuplan_solver.railway.problem import Railway
from emuplan_solver.railway.timing import next_time, night_after, nights_between, stabling_end, turn_end
from emuplan_solver.support.arrays import Flags, Ints, least_of_each, matches


class _Windows(NamedTuple):
    """Window k lets the unit of `arcs.tail[k]` take any departure from a station between two times."""

    arcs: Arcs
    station: Ints
    start: Ints
    end: Ints


class Connector:
    """Makes the arcs that leave runs, such that no path joins a banned pair."""

    def __init__(self, railway: Railway, banned: Pairs) -> None:
        self._railway, self._runs, self._banned = railway, railway.runs, banned
        self._departures, self._join_time = Departures(railway), np.zeros(railway.station_count, np.int64)
        np.maximum.at(self._join_time, railway.runs.origin, railway.trips.join_time[railway.runs.trip])

    def along_stations(self) -> list[Arcs]:
        """A unit on a station's timeline takes a departure, or waits for the next on that day."""
        count, departures = self._railway.run_count, self._departures
        taken = np.flatnonzero(_may_join(self._railway))
        return [Arcs(count + taken, taken), Arcs(count + departures.earlier, count + departures.later)]

    def turns(self, chosen: Flags) -> list[Arcs]:
        """Turns, at once or after an empty run. One over the night is too short to join a timeline."""
        runs, rules, turns = self._runs, self._railway.rules, self._railway.turns
        k, way = turns.of(runs.destination[chosen])
        run, station = np.flatnonzero(chosen)[k], turns.place[way]
        arrival, night = runs.arrival[run], night_after(runs.arrival[run])
        earliest = arrival + turns.duration[way] + self._departures.turnaround[station]
        arcs = Arcs(run, empty=turns.distance[way], spare=-earliest)  # each departure's time is added
        last = np.minimum(
            turn_end(rules, arrival), arrival + self._railway.fleets.max_duration[runs.fleet[run]]
        )
        time_to_couple = self._railway.trips.split_time[runs.trip[run]] + self._join_time[station]
        return [
            *self._onto_timelines(_Windows(arcs, station, earliest, night - 1), earliest + time_to_couple),
            self._straight_to_runs(_Windows(arcs, station, np.maximum(earliest, night), last)),
        ]

    def private_stabling(self, chosen: Flags) -> list[Arcs]:
        """Stabling for units with a ban. A depot's timeline would forget where they came from, so they
        get an arc to each station for each morning."""
        railway, runs = self._railway, self._runs
        legs_in, legs_out = railway.legs_in, railway.legs_out
        run, leg_in = _legs_to_stabling(railway, chosen)
        k, leg_out = matches(legs_in.place[leg_in], legs_out.place)
        run, leg_in, station, arrival = run[k], leg_in[k], legs_out.station[leg_out], runs.arrival[run[k]]
        needed = legs_in.duration[leg_in] + legs_out.duration[leg_out] + self._departures.turnaround[station]
        earliest, empty = stabling_end(arrival, needed), legs_in.distance[leg_in] + legs_out.distance[leg_out]
        arcs = Arcs(run, empty=empty, depot=legs_in.place[leg_in], stabled_from=arrival // DAY)
        useful = self._undominated(arcs, station, earliest)
        arcs, station, earliest, groups = arcs.take(useful), station[useful], earliest[useful], []
        for days_later in range(railway.rules.period_days + 1):
            day = earliest // DAY + days_later
            # What leaves a period or more after `earliest` was better taken a period before.
            end = np.minimum((day + 1) * DAY, earliest + railway.rules.period_days * DAY) - 1
            windows = _Windows(
                arcs._replace(places=day - arcs.stabled_from), station, np.maximum(earliest, day * DAY), end
            )
            groups += self._onto_timelines(
                windows, np.where(self._join_time[station] == UNLIMITED, UNLIMITED, windows.start)
            )
        return groups

    def _undominated(self, arcs: Arcs, station: Ints, earliest: Ints) -> Flags:
        """Which stablings are not beaten by the run's shortest to that station in a depot with room for all.
        Where a trip may not split or join, its units must be free to agree on any depot."""
        railway = self._railway
        limited = railway.depots.stabling_capacity[arcs.depot] < UNLIMITED
        _, pair = np.unique(arcs.tail * railway.station_count + station, return_inverse=True)
        best = least_of_each(pair, limited, arcs.empty, earliest)[pair]
        beaten = ~limited[best] & (arcs.empty[best] < arcs.empty) & (earliest[best] <= earliest)
        return np.asarray(~beaten | railway.has_choices)

    def _onto_timelines(self, windows: _Windows, clear_from: Ints) -> list[Arcs]:
        """Windows within one day, whose unit could as well take a later departure of that day.

        A timeline forgets where a unit came from, so the unit
        joins it only from `clear_from` on, and behind the last departure that it may not take. To those
        before it gets arcs of its own."""
        runs, banned, stations = self._runs, self._banned, self._railway.station_count
        k, ban = matches(
            windows.arcs.tail * stations + windows.station,
            banned.earlier * stations + runs.origin[banned.later],
        )
        leaves = next_time(self._railway.rules, runs.departure[banned.later[ban]], windows.start[k])
        clear_from, that_day = clear_from.copy(), leaves < night_after(windows.start[k])
        np.maximum.at(clear_from, k[that_day], leaves[that_day] + 1)
        clear_from = np.minimum(clear_from, windows.end + 1)
        first = self._to_departures(windows._replace(start=clear_from), most=1)
        return [
            first._replace(head=self._railway.run_count + first.head),
            self._straight_to_runs(windows._replace(end=clear_from - 1)),
        ]

    def _straight_to_runs(self, windows: _Windows) -> Arcs:
        count, banned = self._railway.run_count, self._banned
        arcs = self._to_departures(windows, most=count)
        return arcs.take(~np.isin(arcs.tail * count + arcs.head, banned.earlier * count + banned.later))

    def _to_departures(self, windows: _Windows, most: int) -> Arcs:
        fleet = self._runs.fleet[windows.arcs.tail]
        k, later, leaves = self._departures.between(fleet, windows.station, windows.start, windows.end, most)
        days = nights_between(self._runs.departure[windows.arcs.tail[k]], leaves)
        arcs = windows.arcs.take(k)
        return arcs._replace(head=later, days=days, nights=days, spare=arcs.spare + leaves)


def pair_arcs(railway: Railway, pairs: Pairs) -> Arcs:
    """The turn and the stablings from one run straight to another."""
    k, links = all_links(railway, *pairs)
    empty, nights = links["empty_in"] + links["empty_out"], links["nights"]
    stay = links["depot"], links["stabled_from"], links["places"]
    arcs = Arcs(pairs.earlier[k], links["successor"], nights, nights, empty, *stay, spare=links["spare"])
    return arcs.take(links["maintained"] == 0)


def shared_stabling(railway: Railway, chosen: Flags) -> tuple[list[Arcs], Ints]:
    """Each fleet, depot and morning has a timeline, which late arrivals join late. Returns its arcs, and
    for each of its nodes a run that leaves on that morning."""
    runs, legs_out, count = railway.runs, railway.legs_out, railway.run_count
    later, leg = legs_out.of(runs.origin)
    has_places = railway.depots.stabling_capacity[legs_out.place[leg]] > 0
    later, leg = later[has_places], leg[has_places]
    line = _stabling_line(railway, later, legs_out.place[leg], runs.departure[later] // DAY)
    be_in_by = runs.departure[later] % DAY - legs_out.duration[leg] - runs.turnaround[later]
    enter, entered_line, pull_in = _into_stabling(railway, chosen, line, be_in_by)

    timeline, first = merge_events(entered_line, pull_in, line, be_in_by), 2 * count
    waits = np.flatnonzero(np.diff(timeline.line) == 0)
    leave = Arcs(
        first + timeline.need_node, count + later, empty=legs_out.distance[leg], depot=legs_out.place[leg]
    )
    # From one node to one station, the first departure will do: the station's timeline leads on.
    firsts = least_of_each(
        timeline.need_node * railway.station_count + runs.origin[later], runs.departure[later]
    )
    served = np.zeros(len(timeline.line), np.int64)
    served[timeline.need_node] = later
    straight = leave._replace(head=later).take(~_may_join(railway)[later])  # which tell their depot
    enter = enter._replace(head=first + timeline.offer_node)
    return [enter, Arcs(first + waits, first + waits + 1), leave.take(firsts), straight], served


def _into_stabling(
    railway: Railway, chosen: Flags, need_line: Ints, be_in_by: Ints
) -> tuple[Arcs, Ints, Ints]:
    """An arc for each morning that a unit could wait for, with that timeline and its time on it."""
    runs, rules, legs_in = railway.runs, railway.rules, railway.legs_in
    opens = np.full(
        len(railway.fleets.limit) * railway.depot_count * rules.period_days, np.iinfo(np.int64).max
    )
    closes = -opens
    np.minimum.at(opens, need_line, be_in_by)
    np.maximum.at(closes, need_line, be_in_by)

    run, leg = _legs_to_stabling(railway, chosen)
    depot, arrival_day = legs_in.place[leg], runs.arrival[run] // DAY
    # Waiting a whole period more gains nothing once the unit was in time for every departure.
    in_time, nights, found = np.zeros((rules.period_days, len(run)), np.bool_), 0, []
    while not (nights and in_time.all()):
        nights += 1
        day = arrival_day + nights
        line = _stabling_line(railway, run, depot, day)
        pull_in = runs.arrival[run] + legs_in.duration[leg] - day * DAY
        fits = day * DAY - runs.departure[run] < railway.fleets.max_duration[runs.fleet[run]]
        k = np.flatnonzero(fits & (pull_in <= closes[line]) & ~in_time[nights % rules.period_days])
        in_time[nights % rules.period_days] = pull_in <= opens[line]
        found.append((k, day[k], line[k], pull_in[k]))
    k, day, line, pull_in = map(np.concatenate, zip(*found, strict=True))
    days = day - runs.departure[run[k]] // DAY
    arcs = Arcs(run, empty=legs_in.distance[leg], depot=depot, stabled_from=arrival_day).take(k)
    return arcs._replace(days=days, nights=days, places=day - arrival_day[k]), line, pull_in


def _may_join(railway: Railway) -> Flags:
    return np.asarray(railway.trips.join_time[railway.runs.trip] < UNLIMITED)


def _legs_to_stabling(railway: Railway, chosen: Flags) -> tuple[Ints, Ints]:
    run, leg = railway.legs_in.of(railway.runs.destination)
    usable = chosen[run] & (railway.depots.stabling_capacity[railway.legs_in.place[leg]] > 0)
    return run[usable], leg[usable]


def _stabling_line(railway: Railway, run: Ints, depot: Ints, day: Ints) -> Ints:
    period = railway.rules.period_days
    return (railway.runs.fleet[run] * railway.depot_count + depot) * period + day % period
