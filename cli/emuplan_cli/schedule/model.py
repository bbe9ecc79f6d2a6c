"""The parts of a schedule.

Times are seconds from the night instant of the rotation's day 0, so that `time // DAY` is the day.
"""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from emuplan.v1.plan_pb2 import Breach, Plan
from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.schedule.names import TrainCell, TrainNames

DAY = 86_400


class Kind(StrEnum):
    TRAIN = "train"
    EMPTY_RUN = "empty run"
    LEG_OUT = "leg out"
    LEG_IN = "leg in"
    STABLING = "stabling"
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
    def in_depot(self) -> bool:
        return self.kind in (Kind.STABLING, Kind.MAINTENANCE)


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
    max_distance_km: float
    rules: list[tuple[str, str]]  # each rule's name and its value, in words
    uncovered: list[Uncovered]
    names: TrainNames
    through: dict[str, str]  # the train as which each goes on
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

    def is_through(self, connection: Connection) -> bool:
        return self.through.get(connection.earlier.train) == connection.later.train and not connection.between

    def run_cell(self, run: Run) -> TrainCell:
        return self.names.cell(run.train, run.day if self.period_days > 1 else None)


def amount(value: float) -> str:
    """Gives a count or a distance with thousands marked, to one decimal at most."""
    return f"{value:,.1f}".removesuffix(".0")
