"""The true optimum of a small dated problem. It shares nothing with the search or the checker."""

from collections import Counter
from dataclasses import dataclass

from pyscipopt import quicksum

from emuplan.v1 import plan_pb2
from tests.oracle.dated.duties import Duties, Duty, Stay
from tests.oracle.dated.railway import DatedRailway
from tests.oracle.formations import unit_type
from tests.oracle.optimum import full_goal_order, stated_goals
from tests.oracle.program import Program
from tests.oracle.routes import Run, Turn

_LISTS = "stranded_units", "missed_bookings", "missed_hand_overs"


@dataclass(frozen=True)
class DatedOptimum:
    goals: dict  # by name, most important first
    plan: plan_pb2.Plan


def dated_optimum(problem, options=None):
    """The problem's times must share a coarse step, such as an hour. Only the goal order is read."""
    railway = DatedRailway(problem)
    uncovered, *later = full_goal_order(options, buffered=any(railway.buffer.values()))
    order = [*_LISTS[:2], uncovered, _LISTS[2], *later]
    program = _DatedProgram(railway, order)
    goals = {goal: program.minimise(goal) for goal in order}
    return DatedOptimum(goals, _written_plan(railway, program.solution, goals))


def stated_dated_goals(problem, plan):
    """What a plan says that it reaches, under the names of `DatedOptimum.goals`."""
    return stated_goals(problem, plan) | {name: len(getattr(plan, name)) for name in _LISTS}


class _DatedProgram(Program):
    """Each unit takes one of its duties, or is stranded. The formations and couplings are a cyclic plan's."""

    def __init__(self, railway, order):
        self.duties = Duties(railway, order)
        super().__init__(railway)

    def _add_work(self):
        railway, stranded_by_arrival = self.railway, {}
        for unit in railway.problem.units:
            stranded = self._variable()
            choices = [self._add_duty(unit, duty) for duty in self.duties.of(unit)]
            self.model.addCons(quicksum(choices) + stranded == 1)
            self.terms["stranded_units"].append(stranded)
            if arrival := railway.arrivals.get(unit.id):
                self.model.addCons(stranded - stranded_by_arrival.setdefault(arrival, stranded) == 0)
        for arrival, stranded in stranded_by_arrival.items():
            for later in railway.through[arrival]:
                turn = Turn(arrival, later, railway.least_gap(arrival, later), None)
                self.model.addCons(quicksum(self.ways["out", arrival].get(turn, ())) + stranded >= 1)
        for name in "bookings", "hand_overs":
            for index in range(len(getattr(railway.problem, name))):
                self.terms[f"missed_{name}"].append(missed := self._variable())
                self.model.addCons(self._sum((name, index)) + missed == 1)

    def _add_duty(self, unit, duty):
        fleet = unit.emu_type, unit.company
        chosen = self.routes[unit.id, duty] = self._variable()
        rows = sorted(row for row, _ in duty.uses) + [("bookings", index) for index in duty.bookings]
        rows.append(("hand_overs", duty.hand_over))
        rows += [(side, run, fleet) for run in duty.runs for side in ("in", "out")]
        amounts = {
            "maintenance_tasks": duty.tasks,
            "shortfall_seconds": duty.shortfall,
            "empty_km": duty.empty / 1e6,
        }
        if duty.runs:
            rows += ["units", ("units", fleet)]
            amounts["fleet_cost"] = unit_type(self.railway.problem, unit.emu_type).cost or 1
        for row, amount in (dict(Counter(rows)) | amounts).items():
            if amount:
                self.terms[row].append(amount * chosen)
        for side, run, way in duty.ways:
            self.ways[side, run][way].append(chosen)
        return chosen

    def _add_limits(self, unit_limit):
        fleets = {("units", (f.emu_type, f.company)): f.units for f in self.railway.problem.fleet_limits}
        for row, limit in (fleets | self.railway.capacities).items():
            if self.terms[row]:
                self.model.addCons(self._sum(row) <= limit)


def _written_plan(railway, solution, goals):
    problem, duties = railway.problem, dict(solution.routes.keys())
    left = [run for run in railway.runs if run not in solution.formations]
    booked = {index for duty in duties.values() for index in duty.bookings}
    handed_over = {duty.hand_over for duty in duties.values()}
    plan = plan_pb2.Plan(
        first_date=problem.horizon.first_date,
        uncovered_trains=[run.train for run in left],
        uncovered_runs=[{"train": run.train, "day": run.day} for run in left],
        stranded_units=[unit.id for unit in problem.units if unit.id not in duties],
        missed_bookings=[index for index in range(len(problem.bookings)) if index not in booked],
        missed_hand_overs=[index for index in range(len(problem.hand_overs)) if index not in handed_over],
        bounds={name: goals[name] for name in (*_LISTS, "uncovered_trains")},
        units=round(solution.totals["units"]),
        **{name: solution.totals[name] for name in ("empty_km", "coupled_km")},
        **{name: goals[name] for name in ("missing_seats", "fleet_cost", "maintenance_tasks", "couplings")},
    )
    if "shortfall_seconds" in goals:
        plan.buffer_shortfall_minutes = goals["shortfall_seconds"] / 60
    for unit in problem.units:
        plan.duties.append(written_duty(unit, duties.get(unit.id, Duty())))
    uses = Counter(row for duty in duties.values() for row, _ in duty.uses)
    for row, depot, day in railway.capacities:
        if row != "slot" and 0 <= day < railway.days:
            field = "stabling_places" if row == "places" else "maintenance_tasks"
            plan.figures.depots.add(depot=depot, day=day, **{field: uses[row, depot, day]})
    return plan


def written_duty(unit, duty):
    activities = map(_activity, duty.trail)
    return plan_pb2.Duty(
        unit=unit.id, activities=activities, end_depot=duty.end_depot, hand_over=duty.hand_over
    )


def _activity(step):
    if isinstance(step, Run):
        return plan_pb2.Activity(kind=plan_pb2.ACTIVITY_KIND_TRAIN, train=step.train, day=step.day)
    if isinstance(step, Stay):
        return plan_pb2.Activity(kind=plan_pb2.ACTIVITY_KIND_BOOKING, booking=step.booking)
    kind, depot, start, end, slot = step
    # A move's leg in begins later than the move does.
    start = None if kind == "LEG_IN" else start
    return plan_pb2.Activity(
        kind=f"ACTIVITY_KIND_{kind}", depot=depot, start_seconds=start, end_seconds=end, slot=slot
    )
