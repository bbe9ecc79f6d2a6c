"""Makes a dated problem of a railway's trains: adds its units, bookings, hand-overs and nights as runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from emuplan.v1 import problem_pb2
from emuplan_solver.railway.goals import Goal
from emuplan_solver.railway.measures import DAY, UNLIMITED, millimetres, seconds
from emuplan_solver.railway.problem import (
    BOOKING,
    HAND_OVER,
    NIGHT,
    PAIR,
    UNIT,
    Depots,
    Problem,
    Railway,
    Roster,
    Runs,
    Trips,
)
from emuplan_solver.railway.stays import WORKSHOP, Berth, Legs, Stations, dated_stays, slots_of
from emuplan_solver.support.arrays import NONE, Ints, ints, starts_of
from emuplan_solver.validate import moment_seconds

LEAD_DAYS = 2  # before the first date, so that no unit is available before time 0
_MISSED = {UNIT: Goal.STRANDED, BOOKING: Goal.BOOKINGS, HAND_OVER: Goal.HAND_OVERS, NIGHT: NONE}
_UNSET = dict.fromkeys(("required", "previous", "site", "cohort", "home", "entry"), NONE) | {
    "max_wait": UNLIMITED
}


@dataclass(frozen=True)
class Spent:
    """What the history before a disruption has used. The capacities are by depot and day of the horizon."""

    units: frozenset[str] = frozenset()
    tasks: Mapping[tuple[str, int], int] = field(default_factory=dict)
    places: Mapping[tuple[str, int], int] = field(default_factory=dict)


class Dating:
    def __init__(self, message: problem_pb2.Problem, problem: Problem, split_times: dict[str, int]) -> None:
        self._message, self._problem, self._railway = message, problem, problem.railway
        self._split_times, self._stations = split_times, Stations(len(problem.stations), len(problem.depots))
        self._station, self._depot, self._train = (
            {name: k for k, name in enumerate(names)}
            for names in (problem.stations, problem.depots, problem.trains)
        )
        self._fleet = {fleet: k for k, fleet in enumerate(problem.fleets)}
        # Two made-up trains: that of calls, and that of the nights before which a train still leaves.
        self._no_train, self._night_train = len(problem.trains), len(problem.trains) + 1
        self._first_move, self._berths = problem.railway.rules.first_move, dict[Berth, int]()
        self._legs, self._calls = Legs(message, problem.railway, self._station), list[dict[str, int]]()
        self._sizes, self._splits = list[int](), list[int]()  # by trip of calls

    def dated(self, spent: Spent) -> Problem:
        message, railway, horizon = self._message, self._railway, self._message.horizon
        slots = slots_of(message, self._time, self._first_move)
        times = [self._time(one.time) for one in message.hand_overs] + [slot.opens for slot in slots]
        times += [self._time(one.start) for one in message.bookings] + railway.runs.arrival.tolist()
        times += [self._time(unit.available) for unit in message.units]
        busy_days = max([LEAD_DAYS + horizon.days, *(time // DAY + 1 for time in times)])
        last_day = (
            busy_days + 2 + (self._legs.longest + int(railway.fleets.maintenance.max(initial=0))) // DAY
        )
        slots = [slot._replace(closes=min(slot.closes, (busy_days + 1) * DAY)) for slot in slots]
        counted = range(max(LEAD_DAYS - 1, self._first_move // DAY), LEAD_DAYS + horizon.days)
        has_slots = [bool(depot.slots) for depot in message.depots]
        stays = dated_stays(railway.depots, has_slots, slots, last_day + 1, counted)
        self._take_off(stays, spent)

        cohorts = self._add_units(spent.units)
        self._add_bookings(cohorts, (busy_days + 1) * DAY)
        self._add_hand_overs()
        self._add_nights([*range(self._first_move // DAY + 1, busy_days + 1), last_day])
        turns, legs_in, legs_out = self._legs.ways(stays, list(self._berths))
        banning = np.unique(railway.connections.forbidden // PAIR)
        forbidden = np.union1d(railway.connections.forbidden, banning * PAIR + self._night_train)
        railway = railway._replace(
            runs=Runs(*(np.append(own, self._column(name)) for name, own in railway.runs._asdict().items())),
            trips=self._trips(),
            depots=stays,
            rules=railway.rules._replace(
                period_days=last_day + 1,
                home_depot=False,
                maintained=True,
                has_all_ways=self._legs.are_all_chained,
            ),
            turns=turns,
            legs_in=legs_in,
            legs_out=legs_out,
            connections=railway.connections._replace(forbidden=forbidden),
        )
        roster = Roster(
            tuple(unit.id for unit in message.units),
            np.append(np.full(self._railway.run_count, NONE), self._column("entry")),
            ints([NONE] * (len(stays.site) - len(slots)) + [slot.number for slot in slots]),
            {number: (berth.station, berth.wait) for berth, number in self._berths.items()},
            self._legs.chains_in,
            self._legs.chains_out,
        )
        return replace(self._problem, railway=self._with_limits_for(spent.units, railway), roster=roster)

    def _time(self, moment: str) -> int:
        return moment_seconds(self._message.horizon.first_date, moment) - self._problem.night

    def _column(self, name: str) -> Ints:
        return ints([call.get(name, _UNSET.get(name, 0)) for call in self._calls])

    def _take_off(self, stays: Depots, spent: Spent) -> None:
        first_workshop = WORKSHOP * self._stations.depots
        for room, used, first in (
            (stays.task_room, spent.tasks, first_workshop),
            (stays.place_room, spent.places, 0),
        ):
            for (depot, day), count in used.items():
                at = first + self._depot.get(depot, NONE), day + LEAD_DAYS
                if depot in self._depot and 0 <= at[1] < room.shape[1] and room[at] < UNLIMITED:
                    room[at] = max(room[at] - count, 0)

    def _with_limits_for(self, used: frozenset[str], railway: Railway) -> Railway:
        fleets = [self._fleet[unit.emu_type, unit.company] for unit in self._message.units if unit.id in used]
        limit, taken = railway.fleets.limit, np.bincount(ints(fleets), minlength=len(self._fleet))
        left = np.where(limit == UNLIMITED, limit, np.maximum(limit - taken, 0))
        return railway._replace(fleets=railway.fleets._replace(limit=left))

    def _add_trip(self, kind: int, calls: list[dict[str, Any]], split_time: int = 0) -> None:
        trip = len(self._railway.trips.plain) + len(self._sizes)
        for choice, call in enumerate(calls):
            shared = {"train": self._no_train, "kind": kind, "missed": _MISSED[kind], "trip": trip}
            self._calls.append(shared | {"choice": choice} | call)
        self._sizes.append(len(calls))
        self._splits.append(split_time * (len(calls) > 1))

    def _trips(self) -> Trips:
        """A trip of calls has one formation, with a unit for each of them."""
        trips, size = self._railway.trips, ints(self._sizes)
        width = max(trips.units.shape[1], size.max(initial=0))
        units = np.zeros((2 * len(size), width), np.int64)
        units[1::2] = np.arange(width) < size[:, None]
        return Trips(
            starts_of(np.append(np.diff(trips.first), np.full(len(size), 2))),
            np.append(trips.least_units, size),
            np.append(trips.most_units, size),
            np.append(trips.split_time, ints(self._splits)),
            np.append(trips.join_time, np.zeros_like(size)),
            np.append(trips.plain, size == 1),
            np.concatenate([np.pad(trips.units, ((0, 0), (0, width - trips.units.shape[1]))), units]),
            np.append(trips.missing_seats, np.zeros(len(units), np.int64)),
        )

    def _add_units(self, used: frozenset[str]) -> dict[str, int]:
        """Those that one train has brought are one trip. Gives each unit's cohort."""
        units, booked = self._message.units, {booking.unit for booking in self._message.bookings}
        cohorts, numbers, trips = {}, dict[object, int](), dict[object, list[dict[str, Any]]]()
        for entry, unit in enumerate(units):
            call = self._unit_call(unit) | {"entry": entry, "counted": unit.id not in used}
            alike = unit.id if unit.id in booked else (call["fleet"], call["home"])
            cohorts[unit.id] = call["cohort"] = numbers.setdefault(alike, len(numbers))
            together = (unit.last_train, call["arrival"]) if unit.last_train else entry
            trips.setdefault(together, []).append(call)
        for calls in trips.values():
            self._add_trip(UNIT, calls, self._split_times.get(units[calls[0]["entry"]].station, 0))
        return cohorts

    def _unit_call(self, unit: problem_pb2.Unit) -> dict[str, Any]:
        railway, fleet = self._railway, self._fleet[unit.emu_type, unit.company]
        time = self._time(unit.available)
        home = self._depot.get(unit.home_depot, NONE) if railway.rules.home_depot else NONE
        site, wait, only_to = self._depot.get(unit.depot, NONE), max(self._first_move - time, 0), None
        station = self._station[unit.station] if site == NONE else int(self._stations.yard(site))
        carried = millimetres(unit.km_since_maintenance) * railway.rules.maintained
        clock = time - seconds(60 * unit.hours_since_maintenance) * railway.rules.maintained
        longest = int(railway.fleets.max_duration[fleet])
        if unit.just_maintained and railway.rules.maintained:
            station = int(self._stations.shop(site))
        else:
            if carried > railway.fleets.max_distance[fleet] or time + wait - clock > longest:
                # Its hours are over before time 0, so that only its first leg or move is excused.
                carried, clock, only_to = 0, -longest - DAY, self._rescuers(unit, fleet, home)
            if wait or only_to is not None:
                berth = Berth(station, wait, only_to)
                station = self._berths.setdefault(berth, self._stations.first_berth + len(self._berths))
        return {
            "train": self._train.get(unit.last_train, self._no_train),
            "fleet": fleet,
            "origin": self._stations.nowhere,
            "destination": station,
            "departure": time - 1,
            "arrival": time,
            "site": site,
            "home": home,
            "is_turned": site != NONE and not unit.just_pulled_in,
            "carried": carried,
            "clock": clock,
        }

    def _rescuers(self, unit: problem_pb2.Unit, fleet: int, home: int) -> tuple[int, ...]:
        depots = np.flatnonzero(self._railway.depots.maintains[fleet]).tolist()
        booked = [
            self._depot[one.depot] for one in self._message.bookings if one.unit == unit.id and one.maintains
        ]
        return *(depot for depot in depots if home in (NONE, depot)), *booked

    def _stay(self, site: int, fleet: int, start: int, end: int) -> dict[str, Any]:
        yard = self._stations.yard(site)
        times = {"departure": max(start, 0), "arrival": max(end, start + 1, 1)}
        return {"site": site, "fleet": fleet, "origin": yard, "destination": yard} | times

    def _add_bookings(self, cohorts: dict[str, int], latest: int) -> None:
        fleets = {unit.id: self._fleet[unit.emu_type, unit.company] for unit in self._message.units}
        for entry, booking in enumerate(self._message.bookings):
            site, start, end = self._depot[booking.depot], self._time(booking.start), self._time(booking.end)
            call = self._stay(site, fleets[booking.unit], start, min(end, latest))
            call |= {"entry": entry, "cohort": cohorts[booking.unit]}
            if end > latest:  # it is cut short here, so no move may be timed by its end
                call["destination"] = self._stations.exit(site)
            elif booking.maintains:
                call["destination"] = self._stations.shop(site)
            self._add_trip(BOOKING, [call])

    def _add_hand_overs(self) -> None:
        railway = self._railway
        for entry, wanted in enumerate(self._message.hand_overs):
            site, time = self._depot[wanted.depot], self._time(wanted.time)
            fleet, heeded = self._fleet[wanted.emu_type, wanted.company], railway.rules.maintained
            left = min(seconds(60 * wanted.hours_left), railway.fleets.max_duration[fleet] + 1) * heeded
            needs = {"carried": millimetres(wanted.km_left) * heeded, "clock": time + left}
            ends = {"destination": self._stations.exit(site), "entry": entry}
            self._add_trip(HAND_OVER, [self._stay(site, fleet, time, time) | needs | ends])

    def _add_nights(self, days: list[int]) -> None:
        # A repair may have neither units nor trains left, and a railway needs a run.
        fleets = sorted({self._fleet[unit.emu_type, unit.company] for unit in self._message.units}) or [0]
        last_departure = self._railway.runs.departure.max(initial=0)
        for day in days:
            train = {"train": self._night_train if day * DAY <= last_departure else self._no_train}
            for site in range(self._stations.depots):
                for fleet in fleets:
                    self._add_trip(NIGHT, [self._stay(site, fleet, day * DAY - 1, day * DAY) | train])
