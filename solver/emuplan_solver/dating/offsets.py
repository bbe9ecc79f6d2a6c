"""What history adds to every plan's goals, and so to every bound."""

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1.solve_pb2 import Progress

_FIELDS = {
    pb.GOAL_MISSED_BOOKINGS: "missed_bookings",
    pb.GOAL_UNCOVERED_TRAINS: "uncovered_trains",
    pb.GOAL_MISSING_SEATS: "missing_seats",
    pb.GOAL_UNITS: "fleet_cost",
    pb.GOAL_MAINTENANCE_TASKS: "maintenance_tasks",
    pb.GOAL_BUFFER: "buffer_shortfall_minutes",
    pb.GOAL_EMPTY_KM: "empty_km",
    pb.GOAL_COUPLINGS: "couplings",
}


class Offsets:
    def __init__(self, history: pb.Plan, *, uncovered: int, missed_bookings: int) -> None:
        self._values = {
            field: getattr(history, field) for field in (*_FIELDS.values(), "units", "coupled_km")
        }
        self._values |= {"uncovered_trains": uncovered, "missed_bookings": missed_bookings}

    def add_to_plan(self, plan: pb.Plan, status: "pb.PlanStatus.ValueType") -> None:
        """The plan has the whole problem's goals, but still the bounds of the rest."""
        bounds = plan.bounds
        self._add(bounds)
        if bounds.HasField("coupled_km"):
            distance = bounds.empty_km + bounds.coupled_km
            bounds.empty_km = min(distance, plan.empty_km)
            bounds.coupled_km = round(distance - bounds.empty_km, 6)
        if plan.uncovered_runs and (bounds.uncovered_trains or self._values["uncovered_trains"]):
            plan.status = pb.PLAN_STATUS_INFEASIBLE
        elif status:
            plan.status = status

    def add_to_search(self, plan: pb.Plan) -> None:
        for milestone in plan.search.history:
            self._add_to_state(milestone)

    def add_to_progress(self, progress: Progress) -> None:
        before = self._value(progress.best, progress.gap_goal)
        self._add_to_state(progress)
        if progress.gap and (after := self._value(progress.best, progress.gap_goal)):
            progress.gap *= before / after

    def _add_to_state(self, state: Progress | pb.Milestone) -> None:
        self._add(state.bounds)
        self._add(state.best)
        relaxation = state.relaxation
        offset = self._values.get(_FIELDS.get(relaxation.goal, ""), 0)
        offset += self._values["coupled_km"] * (relaxation.goal == pb.GOAL_EMPTY_KM)
        for field in "value", "bound":
            if relaxation.HasField(field):
                setattr(relaxation, field, getattr(relaxation, field) + offset)

    def _add(self, values: pb.Bounds | pb.Goals) -> None:
        for field, value in values.ListFields():
            setattr(values, field.name, value + self._values.get(field.name, 0))

    @staticmethod
    def _value(goals: pb.Goals, goal: "pb.Goal.ValueType") -> float:
        return (
            float(getattr(goals, _FIELDS[goal]) + goals.coupled_km * (goal == pb.GOAL_EMPTY_KM))
            if goal in _FIELDS
            else 0
        )
