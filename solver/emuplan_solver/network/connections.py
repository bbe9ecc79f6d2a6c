"""The arcs from one train to the next within a route, but for those over the depots' timelines."""

from typing import NamedTuple

import numpy as np

from emuplan_solver.network.arcs import Arcs, Pairs
from emuplan_solver.network.stabling import legs_to_sidings, legs_to_stabling, may_join
from emuplan_solver.network.timelines import Departures
from emuplan_solver.railway.links import all_links
from emuplan_solver.railway.measures import DAY, UNLIMITED
from emuplan_solver.railway.problem import PAIR, Railway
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
        taken = np.flatnonzero(may_join(self._railway))
        return [Arcs(count + taken, taken), Arcs(count + departures.earlier, count + departures.later)]

    def turns(self, chosen: Flags) -> list[Arcs]:
        """Turns, at once or after an empty run. A timeline knows no time, so a turn does not join it if it is
        over the night, or if the platform limit ends it before the day's last departure."""
        runs, rules, turns = self._runs, self._railway.rules, self._railway.turns
        k, way = turns.of(runs.destination[chosen])
        run, station = np.flatnonzero(chosen)[k], turns.place[way]
        arrival, night = runs.arrival[run], night_after(runs.arrival[run])
        earliest = arrival + turns.duration[way] + self._departures.turnaround[station]
        arcs = Arcs(run, empty=turns.distance[way], spare=-earliest)  # each departure's time is added
        end = turn_end(rules, arrival, turns.duration[way] + self._departures.max_wait[station])
        last = np.minimum(end, arrival + self._railway.fleets.max_duration[runs.fleet[run]])
        time_to_couple = self._railway.trips.split_time[runs.trip[run]] + self._join_time[station]
        clear_from = earliest + time_to_couple + self._departures.buffer[station]
        clear_from[self._departures.between(runs.fleet[run], station, end + 1, night - 1, 1)[0]] = UNLIMITED
        return [
            *self._onto_timelines(_Windows(arcs, station, earliest, np.minimum(end, night - 1)), clear_from),
            self._straight_to_runs(_Windows(arcs, station, np.maximum(earliest, night), last)),
        ]

    def private_stabling(self, chosen: Flags) -> list[Arcs]:
        """Stabling for units with a ban. A depot's timeline would forget where they came from, so they
        get an arc to each station for each morning."""
        railway = self._railway
        arcs, station, arrival, needed = self._out_again(*legs_to_stabling(railway, chosen))
        earliest = stabling_end(arrival, needed)
        useful = self._undominated(arcs, station, earliest)
        arcs, station, earliest, groups = arcs.take(useful), station[useful], earliest[useful], []
        for days_later in range(railway.rules.period_days + 1):
            day = earliest // DAY + days_later
            # What leaves a period or more after `earliest` was better taken a period before.
            end = np.minimum((day + 1) * DAY, earliest + railway.rules.period_days * DAY) - 1
            windows = _Windows(
                arcs._replace(places=day - arcs.stabled_from), station, np.maximum(earliest, day * DAY), end
            )
            groups += self._from_depots(windows, windows.start)
        return groups

    def private_sidings(self, chosen: Flags) -> list[Arcs]:
        """The same for stabling by day."""
        arcs, station, arrival, needed = self._out_again(*legs_to_sidings(self._railway, chosen))
        earliest = arrival + needed
        windows = _Windows(arcs._replace(spare=-earliest), station, earliest, night_after(arrival) - 1)
        return self._from_depots(windows, earliest + self._departures.buffer[station])

    def prompt_starts(self) -> Pairs:
        """Units that need no turnaround, with the runs for which a depot's timeline would want one."""
        runs, legs, unit = self._runs, self._railway.legs_out, np.flatnonzero(self._runs.is_turned)
        k, leg = matches(runs.site[unit], legs.place)
        unit, station = unit[k], legs.station[leg]
        earliest = runs.arrival[unit] + legs.duration[leg]
        latest = earliest + self._departures.turnaround[station] - 1
        k, later, _ = self._departures.between(runs.fleet[unit], station, earliest, latest, len(runs.kind))
        return Pairs(*np.divmod(np.unique(unit[k] * PAIR + later), PAIR))

    def _out_again(self, run: Ints, leg_in: Ints) -> tuple[Arcs, Ints, Ints, Ints]:
        """Each of these legs with each out of its depot: the arc, the station that it leads to, the run's
        arrival, and the time that the legs and the turnaround need."""
        legs_in, legs_out = self._railway.legs_in, self._railway.legs_out
        k, leg_out = matches(legs_in.place[leg_in], legs_out.place)
        leg_in, station, arrival = leg_in[k], legs_out.station[leg_out], self._runs.arrival[run[k]]
        needed = legs_in.duration[leg_in] + legs_out.duration[leg_out] + self._departures.turnaround[station]
        empty = legs_in.distance[leg_in] + legs_out.distance[leg_out]
        arcs = Arcs(run[k], empty=empty, depot=legs_in.place[leg_in], stabled_from=arrival // DAY)
        return arcs, station, arrival, needed

    def _from_depots(self, windows: _Windows, clear_from: Ints) -> list[Arcs]:
        """Where trains may not join, each arc must tell its depot."""
        may_not_join = self._join_time[windows.station] == UNLIMITED
        return self._onto_timelines(windows, np.where(may_not_join, UNLIMITED, clear_from))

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
    empty, departure = links["empty_in"] + links["empty_out"], railway.runs.departure[pairs.earlier[k]]
    nights = nights_between(departure, departure + links["span"])
    stay = links["depot"], links["stabled_from"], links["places"]
    arcs = Arcs(pairs.earlier[k], links["successor"], nights, nights, empty, *stay, spare=links["spare"])
    return arcs.take(links["maintained"] == 0)
