"""The parts of a schedule.

Times are seconds from the night instant of the rotation's day 0, so that `time // DAY` is the day.
"""

from collections import Counter
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from emuplan.v1.plan_pb2 import Breach, Plan
from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.importing.clocks import clock_text
from emuplan_cli.schedule.goals import Scope
from emuplan_cli.schedule.names import TrainCell, TrainNames

DAY = 86_400


class Kind(StrEnum):
    TRAIN = "train"
    EMPTY_RUN = "empty run"
    LEG_OUT = "leg out"
    LEG_IN = "leg in"
    STABLING = "stabling"
    DAY_STABLING = "day stabling"
    MAINTENANCE = "maintenance"


class Fleet(NamedTuple):
    emu_type: str
    company: str

    def __str__(self) -> str:
        return ", ".join(filter(None, self)) or "(no type)"


class Run(NamedTuple):
    """A train on one day of the period."""

    train: str
    day: int


@dataclass(frozen=True)
class Rotation:
    number: int
    fleet: Fleet
    units: int
    first_unit: int  # units are numbered through the whole plan, from 1
    period_days: int

    def unit_on(self, day: int) -> tuple[int, int]:
        """The unit that works this day of the rotation in the first period, and the period's day."""
        periods, period_day = divmod(day % (self.units * self.period_days), self.period_days)
        return self.first_unit + periods, period_day


@dataclass(frozen=True)
class Route:
    number: int
    rotation: Rotation
    end_depot: str  # empty without maintenance
    depots: frozenset[str]  # where it starts, stables or ends
    km: float
    limit_km: float  # its type's own, or else the rule's


@dataclass(frozen=True, eq=False)
class Step:
    """One activity of a unit."""

    kind: Kind
    route: Route
    origin: str
    destination: str
    start: int
    end: int
    km: float
    km_since_maintenance: float  # at its end
    nights: int = 0
    train: str = ""
    train_day: int = 0  # days after its timetabled departure

    @property
    def run(self) -> Run:
        return Run(self.train, self.train_day % self.route.rotation.period_days)

    @property
    def unit(self) -> int:
        return self.route.rotation.unit_on(self.start // DAY)[0]

    @property
    def in_depot(self) -> bool:
        return self.kind in (Kind.STABLING, Kind.DAY_STABLING, Kind.MAINTENANCE)


class Connection(NamedTuple):
    """Two trains that a unit runs one after the other, and what it does between them."""

    earlier: Step
    between: list[Step]
    later: Step

    @property
    def seconds(self) -> int:
        """From the arrival to the departure, also where the rotation closes between them."""
        rotation = self.earlier.route.rotation
        return (self.later.start - self.earlier.end) % (rotation.units * rotation.period_days * DAY)


class Spare(NamedTuple):
    """The seconds that a connection has beyond what it needs, and what they lack of the buffer."""

    seconds: int
    lacking: int
    is_turn: bool  # or a stabling by day: those of which a buffer is wanted


class Formation(NamedTuple):
    """The units on one run, by their numbers. An uncovered run has none."""

    steps: list[Step]
    demand: dict[str, int]  # by class, where it has any
    seats: Counter[str]
    joins: bool
    splits: bool

    @property
    def emu_types(self) -> list[str]:
        return [step.route.rotation.fleet.emu_type for step in self.steps]

    @property
    def missing_seats(self) -> int:
        return sum(max(demand - self.seats[name], 0) for name, demand in self.demand.items())


class UnitType(NamedTuple):
    """A type's own figures, or else those of the rules. None is no limit."""

    emu_type: str
    seats: str
    length_m: float | None
    cost: int
    family: str | None
    max_units: int | None
    max_distance_km: float
    max_hours: float
    maintenance_minutes: float


class Uncovered(NamedTuple):
    run: Run
    fleet: Fleet
    origin: str
    destination: str
    start: int
    end: int
    km: float


class DepotLoad(NamedTuple):
    """A depot's tasks and places on each day of the period. A capacity of None is unlimited."""

    depot: str
    tasks: list[int]
    maintenance_capacity: int | None
    places: list[int]
    stabling_capacity: int | None


@dataclass(frozen=True)
class Schedule:
    problem: Problem
    plan: Plan
    breaches: list[Breach]
    period_days: int
    night: int  # seconds after midnight
    maintained: bool  # false in mode none, where a rotation is one route with no task
    scope: Scope
    max_distance_km: float  # the highest of any type
    unit_types: dict[str, UnitType]  # those that are listed
    rules: list[tuple[str, str]]  # each rule's name and its value, in words
    uncovered: list[Uncovered]
    names: TrainNames
    through: dict[str, list[str]]  # the trains as which each goes on
    formations: dict[Run, Formation]  # of every run, in the timetable's order
    spares: dict[Step, Spare]  # by the train that a connection leads to, unless it cannot be made
    depots: list[DepotLoad] = field(default_factory=list)
    rotations: dict[Rotation, list[Step]] = field(default_factory=dict)

    @property
    def steps(self) -> list[Step]:
        return [step for steps in self.rotations.values() for step in steps]

    @property
    def routes(self) -> list[Route]:
        return list(dict.fromkeys(step.route for step in self.steps))

    @property
    def tasks(self) -> list[Route]:
        """The routes that end in maintenance."""
        return self.routes if self.maintained else []

    @property
    def connections(self) -> list[Connection]:
        """One for each train that is run. A rotation's last train is followed by its first."""
        found = []
        for steps in self.rotations.values():
            twice = steps * 2
            trains = [k for k, step in enumerate(twice) if step.kind == Kind.TRAIN]
            pairs = zip(trains[: len(trains) // 2], trains[1:], strict=False)
            found += [Connection(twice[i], twice[i + 1 : j], twice[j]) for i, j in pairs]
        return found

    @property
    def through_pairs(self) -> list[tuple[str, str]]:
        return [(earlier, later) for earlier, portions in self.through.items() for later in portions]

    def is_through(self, connection: Connection) -> bool:
        onward = self.through.get(connection.earlier.train, ())
        return connection.later.train in onward and not connection.between

    @property
    def has_formations(self) -> bool:
        """Whether a plan has any choice in what runs a train, or seats to fill."""
        trains, several = self.problem.timetable.trains, len(self.unit_types) > 1
        choice = any(len(train.emu_types) > 1 or (several and not train.emu_type) for train in trains)
        return self.scope.demand or self.scope.coupling or choice

    def clock(self, time: int) -> str:
        return clock_text((time + self.night) % DAY)

    def run_cell(self, run: Run) -> TrainCell:
        return self.names.cell(run.train, run.day if self.period_days > 1 else None)


def amount(value: float) -> str:
    """Gives a count or a distance with thousands marked, to one decimal at most."""
    return f"{value:,.1f}".removesuffix(".0")
