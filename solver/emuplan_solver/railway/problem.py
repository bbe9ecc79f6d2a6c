"""The problem as the search sees it: frozen arrays in whole seconds and millimetres.

A trip is a train on one day of the period. A run is a trip as worked by the units of one fleet, so a trip
has a run for each type that it admits. Its formation says how many units work each of those runs.

Times count from the night instant of day 0, so that `time // DAY` is the day and every multiple of
DAY is a night.

A dated problem is a period that nothing wraps round but the units. Its units, bookings and hand-overs are
runs too, called calls, which `calls.py` adds after the trains. A duty leads from a unit's call to a rest, and
from there round to the call of some unit of its fleet.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from emuplan_solver.railway.chains import Chains
from emuplan_solver.railway.measures import UNLIMITED
from emuplan_solver.railway.ways import Ways
from emuplan_solver.support.arrays import NONE, Flags, Ints, matches

PAIR = 2**31  # a pair of trains, or of trips, is the number `earlier * PAIR + later`
SOME_UNITS, ALL_UNITS = 1, 2  # that a through train takes on
# Kinds of run. Any number of units may call in a depot over a NIGHT, to go on from there as after a train.
TRAIN, UNIT, BOOKING, HAND_OVER, NIGHT = range(5)
# Kinds of stay. In a RESTART a unit is maintained already, and in a REST it ends its duty.
USUAL, RESTART, REST = range(3)


class Runs(NamedTuple):
    """Train by train, and then trip by trip."""

    train: Ints
    day: Ints
    trip: Ints
    choice: Ints  # its place among its trip's runs
    fleet: Ints
    origin: Ints
    destination: Ints
    departure: Ints  # within the period
    arrival: Ints
    distance: Ints
    turnaround: Ints  # needed before this departure
    buffer: Ints  # wanted on top of that
    max_wait: Ints  # at its origin in a turn, or UNLIMITED
    required: Ints  # the train that must follow, or NONE
    through: Ints  # 0, SOME_UNITS or ALL_UNITS
    previous: Ints  # where it has one unit: the trip that followed it in the previous plan, or NONE
    kind: Ints
    missed: Ints  # the goal in which it counts while it is uncovered, or NONE
    site: Ints  # the depot in which a call is, or NONE
    cohort: Ints  # of a unit, and of its bookings; NONE for other runs
    home: Ints  # the only depot that maintains a unit, or NONE
    counted: Ints  # 1 for a unit that adds to the fleet if it runs a train
    is_turned: Ints  # 1 for a unit that stands in its depot, and needs no turnaround to leave it
    carried: Ints  # the distance that a unit has run, or that a hand-over needs left
    clock: Ints  # when a unit's hours began; for a hand-over, until when they must last

    @property
    def free(self) -> Flags:
        """Whether no rule names what must follow."""
        return np.asarray((self.required == NONE) & (self.through != ALL_UNITS))


class Trips(NamedTuple):
    """The formations of trip t are `first[t] .. first[t + 1]`. The first of them has no units."""

    first: Ints
    least_units: Ints
    most_units: Ints
    split_time: Ints  # UNLIMITED where it may not split, and 0 where it has one unit
    join_time: Ints
    plain: Flags  # whether it has just one unit of one fleet, with seats for all
    units: Ints  # by formation and choice
    missing_seats: Ints  # by formation

    @property
    def of_formations(self) -> Ints:
        return np.repeat(np.arange(len(self.plain)), np.diff(self.first))

    @property
    def fewest_missing(self) -> Ints:
        return np.asarray(np.minimum.reduceat(self.missing_seats, self.first[:-1]))


class Fleets(NamedTuple):
    limit: Ints
    cost: Ints
    max_distance: Ints
    max_duration: Ints
    maintenance: Ints


class Depots(NamedTuple):
    """Where platform time is limited, the problem's depots are followed by their sidings: each once more, as
    a place for stabling by day alone. So a link's depot tells whether the unit stays for a night. A dated
    problem has further such stays, which `stays.py` lists."""

    maintenance_capacity: Ints
    stabling_capacity: Ints
    daytime: Flags
    maintains: Flags  # by fleet and depot
    site: Ints  # the problem's depot that it is, or that it is the sidings of
    sidings: Flags
    kind: Ints
    opens: Ints  # a slot's times; 0 for other stays
    closes: Ints
    task_room: Ints  # by depot and day
    place_room: Ints

    @property
    def ends_routes(self) -> Flags:
        return np.asarray(self.maintains.any(axis=0))


class Rules(NamedTuple):
    period_days: int
    max_night_turn: int
    home_depot: bool
    maintained: bool  # without maintenance there are no limits, and a rotation is one endless route
    dated: bool
    first_move: int  # before which no unit sets out
    has_all_ways: bool = True  # False if some dated legs are not chained with the moves between depots
    distance_first: bool = False  # whether it counts before the buffer, which decides between several legs


class Connections(NamedTuple):
    """Sorted pairs."""

    forbidden: Ints  # of trains
    through: Ints  # of trips
    previous: Ints  # of trips: those of the previous plan that `Runs.previous` cannot hold


class Railway(NamedTuple):
    """All that the rules of a plan depend on, in the form that compiled kernels take."""

    runs: Runs
    trips: Trips
    fleets: Fleets
    depots: Depots
    rules: Rules
    turns: Ways  # from a station to itself, or over one empty run
    legs_in: Ways  # from a station to a depot
    legs_out: Ways  # to a station from a depot
    connections: Connections
    unit_limit: int = UNLIMITED

    @property
    def run_count(self) -> int:
        return len(self.runs.train)

    @property
    def station_count(self) -> int:
        return len(self.turns.start) - 1

    @property
    def depot_count(self) -> int:
        return len(self.depots.daytime)

    @property
    def days(self) -> int:
        """On which there is work."""
        if not self.rules.dated:
            return self.rules.period_days
        return max(len(np.unique(self.runs.day[self.runs.kind == TRAIN])), 1)

    @property
    def has_choices(self) -> bool:
        """Whether a plan has more to settle than which unit works which run."""
        return not self.trips.plain[self.runs.trip].all()

    @property
    def own_trips(self) -> Ints:
        return self.runs.trip[self.one_run_a_trip()]

    def one_run_a_trip(self) -> Ints:
        return np.flatnonzero(np.diff(self.runs.trip, prepend=NONE))

    def missed_counts(self, run: Ints) -> Ints:
        """What each run's trip counts while it is uncovered. Units that came together are stranded
        together."""
        return np.where(self.runs.kind[run] == UNIT, self.trips.least_units[self.runs.trip[run]], 1)

    @property
    def most_routes(self) -> int:
        """Each has a unit on a run, and any unit may call on any night."""
        kind, nights = self.runs.kind, np.unique(self.runs.arrival[self.runs.kind == NIGHT])
        return int(self.trips.most_units[self.own_trips].sum() + len(nights) * np.count_nonzero(kind == UNIT))

    @property
    def restarts(self) -> Flags:
        """By run: whether it is a call after which the unit is maintained."""
        return np.isin(
            self.runs.destination, self.legs_in.station[self.depots.kind[self.legs_in.place] == RESTART]
        )

    @property
    def routes_without_tasks(self) -> int:
        """The most that end in a rest or a restart."""
        return int(np.count_nonzero(self.runs.kind == UNIT) + self.restarts.sum())

    def units_by_fleet(self, formation: Ints) -> Ints:
        """For each of these formations, its units of every fleet."""
        k, run = matches(np.searchsorted(self.trips.first, formation, "right") - 1, self.runs.trip)
        units = np.zeros((len(formation), len(self.fleets.cost)), np.int64)
        np.add.at(units, (k, self.runs.fleet[run]), self.trips.units[formation[k], self.runs.choice[run]])
        return units

    def own_pairs(self, pairs: Ints) -> tuple[Ints, Ints]:
        """The earlier and the later trip of those pairs whose earlier one has runs here."""
        return np.divmod(pairs[np.isin(pairs // PAIR, self.runs.trip)], PAIR)

    def renumbering(self, kept: Ints) -> Ints:
        """By run: its place among those kept, or NONE. A last entry takes NONE to NONE."""
        number = np.full(self.run_count + 1, NONE)
        number[kept] = np.arange(len(kept))
        return number

    def only(self, kept: Ints) -> "Railway":
        """The railway with just these runs. Trains and trips keep their numbers."""
        return self._replace(runs=Runs(*(column[kept] for column in self.runs)))

    def with_formations(self, allowed: Flags) -> tuple["Railway", Ints]:
        """The railway on which each trip has just those of its formations, which must be at least one; and
        the runs that it keeps."""
        trips, size = self.trips, self.trips.units.sum(axis=1)
        kept = np.flatnonzero(allowed | (size == 0))
        first, units, size = np.searchsorted(kept, trips.first), trips.units[kept], size[kept]
        least = np.minimum.reduceat(np.where(size, size, UNLIMITED), first[:-1])
        most = np.maximum.reduceat(size, first[:-1])
        times = trips.split_time * (most > 1), trips.join_time * (most > 1)
        run = np.flatnonzero(np.add.reduceat(units, first[:-1])[self.runs.trip, self.runs.choice])
        narrowed = Trips(first, least, most, *times, trips.plain, units, trips.missing_seats[kept])
        return self.only(run)._replace(trips=narrowed), run

    def replanning(self, previous: Ints) -> "Railway":
        """The railway on which these pairs of trips are worth keeping."""
        earlier, later = np.divmod(previous, PAIR)
        alone = np.bincount(earlier, minlength=len(self.trips.plain)) == 1
        simple, by_trip = (alone & (self.trips.most_units == 1))[earlier], np.full(len(alone), NONE)
        by_trip[earlier[simple]] = later[simple]
        return self._replace(
            runs=self.runs._replace(previous=by_trip[self.runs.trip]),
            trips=self.trips._replace(
                plain=self.trips.plain & ~np.isin(np.arange(len(alone)), earlier[~simple])
            ),
            connections=self.connections._replace(previous=previous[~simple]),
        )


@dataclass(frozen=True)
class Roster:
    """What the calls and stays of a dated problem stand for."""

    units: tuple[str, ...]
    entry: Ints  # by run: its index in the problem's units, bookings or hand-overs
    slot: Ints  # by stay: its index in its depot's slots, or NONE
    berths: dict[int, tuple[int, int]]  # by a unit's own station: the one it stands for, and its wait
    chains_in: Chains
    chains_out: Chains


@dataclass(frozen=True)
class Problem:
    """The railway, with the names and clock times that plans and findings are written in."""

    railway: Railway
    trains: tuple[str, ...]
    stations: tuple[str, ...]
    depots: tuple[str, ...]  # by site
    fleets: tuple[tuple[str, str], ...]  # (type, company)
    night: int  # the night instant of day 0, in seconds after midnight of the first day
    timetabled_departure: Ints  # by train, in seconds after midnight
    roster: Roster | None = None

    def trip_names(self) -> list[tuple[str, int]]:
        """The train and day of each trip that is no call."""
        runs, run = self.railway.runs, self.railway.one_run_a_trip()
        run = run[runs.kind[run] == TRAIN]
        return list(
            zip([self.trains[train] for train in runs.train[run]], runs.day[run].tolist(), strict=True)
        )
