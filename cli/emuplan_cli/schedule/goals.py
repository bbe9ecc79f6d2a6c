"""The goals as people read them. Their names, and which of them are shown, follow from the problem."""

from typing import NamedTuple

from emuplan.v1 import plan_pb2
from emuplan.v1.plan_pb2 import Bounds, Goals, Plan
from emuplan.v1.problem_pb2 import Problem


class Goal(NamedTuple):
    name: str
    short: str
    fields: tuple[str, ...]  # of Plan, Goals and Bounds; the goal is their sum
    parts: tuple[tuple[str, str], ...] = ()  # figures shown beside it, by name and field
    is_count: bool = True  # the others get only a bounded effort, unless they come before a count

    def of(self, stated: object) -> float:
        """Its value in anything that has its fields. A plan has lists of what it leaves unmet."""
        if self == CHANGES and isinstance(stated, Plan):
            changes = stated.changes
            if stated.first_date:
                return changes.dropped_connections
            return self.of(stated.bounds) + changes.most_kept_connections - changes.kept_connections
        values = (getattr(stated, field) for field in self.fields)
        total: float = sum(value if isinstance(value, int | float) else len(value) for value in values)
        return round(total, 6)

    def is_least(self, value: float, bounds: Bounds) -> bool:
        return round(value - self.of(bounds), 3) <= 0


STRANDED = Goal("Stranded units", "stranded units", ("stranded_units",))
BOOKINGS = Goal("Missed bookings", "missed bookings", ("missed_bookings",))
UNCOVERED = Goal("Uncovered trains", "uncovered", ("uncovered_trains",))
HAND_OVERS = Goal("Missed hand-overs", "missed hand-overs", ("missed_hand_overs",))
SEATS = Goal("Missing seats", "missing seats", ("missing_seats",))
UNITS = Goal("Units", "units", ("units",))
FLEET_COST = Goal("Fleet cost", "fleet cost", ("fleet_cost",), (("units", "units"),))
TASKS = Goal("Maintenance tasks", "tasks", ("maintenance_tasks",))
CHANGES = Goal("Dropped connections", "dropped connections", ("dropped_connections",), is_count=False)
BUFFER = Goal("Buffer shortfall, min", "buffer shortfall", ("buffer_shortfall_minutes",), is_count=False)
EMPTY_KM = Goal("Empty km", "empty km", ("empty_km",), is_count=False)
DISTANCE = Goal(
    "Empty and coupled km",
    "empty and coupled km",
    ("empty_km", "coupled_km"),
    (("empty", "empty_km"), ("coupled", "coupled_km")),
    is_count=False,
)
COUPLINGS = Goal("Couplings", "couplings", ("couplings",), is_count=False)


class Scope(NamedTuple):
    """What a problem has beyond one unit for each train, and whether it has a previous plan."""

    demand: bool = False
    costs: bool = False
    coupling: bool = False
    buffer: bool = False
    replanning: bool = False
    bookings: bool = False
    hand_overs: bool = False
    stranding: bool = False

    @staticmethod
    def of(problem: Problem) -> "Scope":
        trains, usual = problem.timetable.trains, problem.rules.max_units
        buffers = {s.id: s.buffer_minutes for s in problem.stations if s.HasField("buffer_minutes")}
        return Scope(
            demand=any(any(train.demand.values()) for train in trains),
            costs=any(unit_type.cost > 1 for unit_type in problem.unit_types),
            coupling=any((train.max_units or max(train.min_units, usual)) > 1 for train in trains),
            buffer=any(buffers.get(train.origin, problem.rules.buffer_minutes) > 0 for train in trains),
            bookings=bool(problem.bookings),
            hand_overs=bool(problem.hand_overs),
        )

    @staticmethod
    def seen_in(*results: Plan | Goals) -> "Scope":
        """As much of it as results give away, for where the problem is not at hand."""
        return Scope(
            demand=any(one.missing_seats for one in results),
            costs=any(one.fleet_cost > one.units for one in results),
            coupling=any(one.coupled_km or one.couplings for one in results),
            buffer=any(one.HasField("buffer_shortfall_minutes") for one in results),
        ).widened_by(*results)

    def widened_by(self, *results: Plan | Goals) -> "Scope":
        """Only a result tells of a previous plan, or of a stranded unit."""
        stated = (one.bounds if isinstance(one, Plan) else one for one in results)
        return self._replace(
            replanning=self.replanning or any(s.HasField("dropped_connections") for s in stated),
            bookings=self.bookings or any(one.missed_bookings for one in results),
            hand_overs=self.hand_overs or any(one.missed_hand_overs for one in results),
            stranding=self.stranding or any(one.stranded_units for one in results),
        )

    @property
    def coverage(self) -> list[Goal]:
        """The goals that always come first: the trains, and what else a dated problem asks for."""
        before = [STRANDED] * self.stranding + [BOOKINGS] * self.bookings
        return [*before, UNCOVERED, *[HAND_OVERS] * self.hand_overs]

    @property
    def goals(self) -> dict["plan_pb2.Goal.ValueType", Goal]:
        """Those after coverage in which plans can differ, in the usual order."""
        goals = {
            plan_pb2.GOAL_MISSING_SEATS: SEATS if self.demand else None,
            plan_pb2.GOAL_UNITS: FLEET_COST if self.costs else UNITS,
            plan_pb2.GOAL_MAINTENANCE_TASKS: TASKS,
            plan_pb2.GOAL_CHANGES: CHANGES if self.replanning else None,
            plan_pb2.GOAL_BUFFER: BUFFER if self.buffer else None,
            plan_pb2.GOAL_EMPTY_KM: DISTANCE if self.coupling else EMPTY_KM,
            plan_pb2.GOAL_COUPLINGS: COUPLINGS if self.coupling else None,
        }
        return {key: goal for key, goal in goals.items() if goal}


PLAIN = Scope()
