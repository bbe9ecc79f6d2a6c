"""The parts of a schedule.

Times are seconds from the night instant of the rotation's day 0, so that `time // DAY` is the day. A dated
plan's duty is a rotation of one named unit that does not close.
"""

from collections import Counter
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from emuplan.v1.plan_pb2 import ActivityKind, Breach, Plan
from emuplan.v1.problem_pb2 import Problem, Unit
from emuplan_cli.importing.clocks import clock_text
from emuplan_cli.schedule.dates import Dates
from emuplan_cli.schedule.goals import Scope
from emuplan_cli.schedule.names import TrainCell, TrainNames
from emuplan_solver.validate import moment_seconds

DAY = 86_400


class Kind(StrEnum):
    TRAIN = "train"
    EMPTY_RUN = "empty run"
    LEG_OUT = "leg out"
    LEG_IN = "leg in"
    STABLING = "stabling"
    DAY_STABLING = "day stabling"
    MAINTENANCE = "maintenance"
    BOOKING = "booking"

    @staticmethod
    def of(stated: "ActivityKind.ValueType", nights: int) -> "Kind":
        kind = Kind[ActivityKind.Name(stated).removeprefix("ACTIVITY_KIND_")]
        return Kind.DAY_STABLING if kind == Kind.STABLING and not nights else kind


class Fleet(NamedTuple):
    emu_type: str
    company: str

    def __str__(self) -> str:
        return ", ".join(filter(None, self)) or "(no type)"


class Run(NamedTuple):
    """A train on one day of the period or the horizon."""

    train: str
    day: int


@dataclass(frozen=True)
class Rotation:
    number: int
    fleet: Fleet
    units: int
    first_unit: int  # units are numbered through the whole plan, from 1
    period_days: int
    unit_id: str | None = None  # of a duty

    @property
    def closes(self) -> bool:
        return self.unit_id is None

    def unit_name(self, unit: int) -> int | str:
        return unit if self.unit_id is None else self.unit_id

    def unit_on(self, day: int) -> tuple[int, int]:
        """The unit that works this day of the rotation in the first period, and the period's day."""
        if not self.closes:
            return self.first_unit, day
        periods, period_day = divmod(day % (self.units * self.period_days), self.period_days)
        return self.first_unit + periods, period_day


@dataclass(frozen=True)
class Route:
    number: int
    rotation: Rotation
    end_depot: str  # empty unless it ends in a task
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
    restarts_km: bool = False

    @property
    def run(self) -> Run:
        return Run(self.train, self.route.rotation.unit_on(self.train_day)[1])

    @property
    def unit(self) -> int:
        return self.route.rotation.unit_on(self.start // DAY)[0]

    @property
    def unit_name(self) -> int | str:
        return self.route.rotation.unit_name(self.unit)

    @property
    def km_after(self) -> float:
        """With which the next step begins."""
        return 0 if self.restarts_km else self.km_since_maintenance

    @property
    def in_depot(self) -> bool:
        return self.kind in (Kind.STABLING, Kind.DAY_STABLING, Kind.MAINTENANCE, Kind.BOOKING)


class Connection(NamedTuple):
    """Two trains that a unit runs one after the other, and what it does between them."""

    earlier: Step
    between: list[Step]
    later: Step

    @property
    def seconds(self) -> int:
        """From the arrival to the departure, also where the rotation closes between them."""
        rotation, gap = self.earlier.route.rotation, self.later.start - self.earlier.end
        return gap % (rotation.units * rotation.period_days * DAY) if rotation.closes else gap


class Duty(NamedTuple):
    """How a real unit begins and ends."""

    unit: Unit
    limit_km: float
    end_depot: str  # empty if it is stranded or withdrawn
    hand_over: int | None  # in the problem's list, as are the bookings that it meets
    bookings: frozenset[int]
    first_km: float  # since its maintenance, before its first step and after its last
    final_km: float

    @property
    def is_withdrawn(self) -> bool:
        """The problem no longer has the unit, and the plan has only its history."""
        return not self.unit.available

    @property
    def is_stranded(self) -> bool:
        return not (self.end_depot or self.is_withdrawn)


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
    """A depot's tasks and places on each of `days`. A capacity of None is unlimited."""

    depot: str
    days: range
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
    duties: dict[Rotation, Duty] = field(default_factory=dict)

    @property
    def dates(self) -> Dates:
        """False unless the problem is dated."""
        return self.names.dates

    @property
    def units(self) -> dict[Rotation, int]:
        """Those that count: a real unit that runs no train does not."""
        return {
            rotation: rotation.units * (rotation.closes or any(step.train for step in steps))
            for rotation, steps in self.rotations.items()
        }

    @property
    def steps(self) -> list[Step]:
        return [step for steps in self.rotations.values() for step in steps]

    @property
    def routes(self) -> list[Route]:
        return list(dict.fromkeys(step.route for step in self.steps))

    @property
    def tasks(self) -> list[Route]:
        """The routes that end in maintenance."""
        return [route for route in self.routes if route.end_depot]

    @property
    def connections(self) -> list[Connection]:
        """A rotation's last train is followed by its first, and a duty's by none."""
        found = []
        for rotation, steps in self.rotations.items():
            twice = steps * 2
            trains = [k for k, step in enumerate(twice) if step.kind == Kind.TRAIN]
            once = trains[: len(trains) // 2]
            pairs = zip(once, (trains if rotation.closes else once)[1:], strict=False)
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

    @property
    def history_until(self) -> int | None:
        try:
            return self.time_of(self.plan.fixed_until)
        except ValueError:  # there is none, or the checker names its fault
            return None

    def in_period(self, time: int) -> int:
        return time if self.dates else time % (self.period_days * DAY)

    def time_of(self, moment: str) -> int:
        return moment_seconds(self.dates.first_date, moment) - self.night

    def moment(self, time: int) -> str:
        return f"{self.dates.name((time + self.night) // DAY)} {self.clock(time)}"

    def clock(self, time: int) -> str:
        return clock_text((time + self.night) % DAY)

    def run_cell(self, run: Run) -> TrainCell:
        return self.names.cell(run.train, run.day if self.period_days > 1 else None)


def amount(value: float) -> str:
    """Gives a count or a distance with thousands marked, to one decimal at most."""
    return f"{value:,.1f}".removesuffix(".0")
