"""The problem as the search sees it: frozen arrays in whole seconds and millimetres.

Times count from the night instant of day 0, so that `time // DAY` is the day and every multiple of
DAY is a night.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from emuplan_solver.railway.measures import UNLIMITED
from emuplan_solver.railway.ways import Ways
from emuplan_solver.support.arrays import NONE, Flags, Ints


class Runs(NamedTuple):
    """Each train on each day of the period on which it runs, train by train."""

    train: Ints
    day: Ints
    fleet: Ints
    origin: Ints
    destination: Ints
    departure: Ints  # within the period
    arrival: Ints
    distance: Ints
    turnaround: Ints  # needed before this departure


class Depots(NamedTuple):
    maintenance_capacity: Ints
    stabling_capacity: Ints
    daytime: Flags
    maintains: Flags  # by fleet and depot


class Rules(NamedTuple):
    period_days: int
    max_distance: int
    max_duration: int
    maintenance: int
    max_night_turn: int
    home_depot: bool
    maintained: bool  # without maintenance there are no limits, and a rotation is one endless route


class Connections(NamedTuple):
    """What may follow a run."""

    required: Ints  # by run: the next run of the train that must follow, or NONE
    through: Flags  # by run: whether it goes on as just that run
    previous: Ints  # by run: the run that followed it in the previous plan, or NONE
    forbidden: Ints  # sorted; from_train * TRAIN_BASE + to_train


TRAIN_BASE = 2**31


class Railway(NamedTuple):
    """All that the rules of a plan depend on, in the form that compiled kernels take."""

    runs: Runs
    depots: Depots
    rules: Rules
    turns: Ways  # from a station to itself, or over one empty run
    legs_in: Ways  # from a station to a depot
    legs_out: Ways  # to a station from a depot
    connections: Connections
    fleet_limit: Ints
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

    def renumbering(self, kept: Ints) -> Ints:
        """By run: its place among those kept, or NONE. A last entry takes NONE to NONE."""
        number = np.full(self.run_count + 1, NONE)
        number[kept] = np.arange(len(kept))
        return number

    def only(self, kept: Ints) -> "Railway":
        """The railway with just these runs, which must include those that they require."""
        number, (required, through, previous, forbidden) = self.renumbering(kept), self.connections
        return self._replace(
            runs=Runs(*(column[kept] for column in self.runs)),
            connections=Connections(number[required[kept]], through[kept], number[previous[kept]], forbidden),
        )


@dataclass(frozen=True)
class Problem:
    """The railway, with the names and clock times that plans and findings are written in."""

    railway: Railway
    trains: tuple[str, ...]
    stations: tuple[str, ...]
    depots: tuple[str, ...]
    fleets: tuple[tuple[str, str], ...]  # (type, company)
    night: int  # seconds after midnight
    timetabled_departure: Ints  # by train, in seconds after midnight

    def run_names(self) -> list[tuple[str, int]]:
        """Each run's train and day of the period."""
        runs = self.railway.runs
        return list(zip([self.trains[train] for train in runs.train], runs.day.tolist(), strict=True))
