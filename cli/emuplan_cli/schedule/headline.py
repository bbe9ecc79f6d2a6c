"""The verdict on a plan, and its goals with their proof or gap."""

from collections.abc import Iterator
from statistics import fmean
from typing import Literal, NamedTuple

from emuplan.v1 import plan_pb2
from emuplan_cli.console.terminal import counted
from emuplan_cli.schedule.changes import dropped_connections
from emuplan_cli.schedule.duties import missed_bookings, missed_hand_overs
from emuplan_cli.schedule.goals import (
    BOOKINGS,
    BUFFER,
    CHANGES,
    COUPLINGS,
    FLEET_COST,
    HAND_OVERS,
    SEATS,
    STRANDED,
    UNCOVERED,
    UNITS,
    Goal,
)
from emuplan_cli.schedule.model import Kind, Schedule, amount
from emuplan_cli.schedule.outcome import goal_order, hides_changes, present_units, status_sentence, unmet
from emuplan_cli.schedule.turns import shortfall_note

Tone = Literal["good", "warn", "bad", ""]


class Verdict(NamedTuple):
    word: str
    sentence: str
    tone: Tone


class Figure(NamedTuple):
    name: str
    value: float
    proof: str
    tone: Tone
    note: str


def verdict(schedule: Schedule) -> Verdict:
    """What the plan claims, unless the checker refutes it."""
    if schedule.breaches:
        return Verdict("Fails the check", "Do not use this plan. What it claims to prove is left out.", "bad")
    word, _, sentence = status_sentence(schedule.plan, schedule.problem).partition(": ")
    if not sentence:
        coverage = "Trains are uncovered" if schedule.uncovered else "Every train is covered"
        return Verdict("Not proven", f"{coverage}. {word}", "warn")
    optimal = schedule.plan.status == plan_pb2.PLAN_STATUS_OPTIMAL and not unmet(totals_of(schedule))
    return Verdict(word, sentence[0].upper() + sentence[1:], "good" if optimal else "warn")


def figures(schedule: Schedule) -> list[Figure]:
    """Coverage, the other goals in their order, and the mean distance at maintenance."""
    runs = len(schedule.formations)
    of_all = f"of {counted(runs, 'train')}"
    if schedule.period_days > 1:
        of_all = f"of {counted(runs, 'train run')} in {schedule.period_days} days"
    totals, period = totals_of(schedule), _for_the_period(schedule)
    found: list[Figure] = []
    for goal in [*schedule.scope.coverage, *goal_order(schedule.plan, schedule.problem)]:
        value = goal.of(totals)
        parts = ", ".join(f"{amount(getattr(totals, field))} {name}" for name, field in goal.parts)
        notes = {
            STRANDED: [f"of {len(schedule.problem.units):,}"],
            BOOKINGS: [f"of {len(schedule.problem.bookings):,}"],
            UNCOVERED: [of_all],
            HAND_OVERS: [f"of {len(schedule.problem.hand_overs):,}"],
            SEATS: _seat_notes(schedule),
            UNITS: _unit_notes(schedule),
            FLEET_COST: [f"for {counted(totals.units, 'unit')}", *_unit_notes(schedule)],
            CHANGES: [f"and {schedule.plan.changes.kept_connections:,} kept"],
            BUFFER: [period, shortfall_note(schedule)],
            COUPLINGS: [f"splits and joins {period}"],
        }
        note = "; ".join(notes.get(goal, [f"{period}: {parts}" if parts else period]))
        conditional = any(figure.tone != "good" for figure in found) or (
            not goal.is_count and hides_changes(schedule.plan)
        )
        found.append(Figure(goal.name, value, *_proof(schedule, goal, value, conditional), note))
    if routes := schedule.tasks:
        mean, shares = fmean(route.km for route in routes), [r.km / r.limit_km for r in routes if r.limit_km]
        note = f"{fmean(shares):.0%} of the limit" if shares else ""
        found.append(Figure("Mean km at maintenance", round(mean), "", "", note))
    return found


class Totals(NamedTuple):
    """The goals as the checker drives the plan. A faulty plan's may not fit the fields of a message."""

    stranded_units: int
    missed_bookings: int
    uncovered_trains: int
    missed_hand_overs: int
    missing_seats: int
    units: int
    fleet_cost: int
    maintenance_tasks: int
    dropped_connections: int
    buffer_shortfall_minutes: float
    empty_km: float
    coupled_km: float
    couplings: int


def totals_of(schedule: Schedule) -> Totals:
    formations = schedule.formations.values()
    costs = {name: unit_type.cost for name, unit_type in schedule.unit_types.items()}
    return Totals(
        stranded_units=sum(duty.is_stranded for duty in schedule.duties.values()),
        missed_bookings=len(missed_bookings(schedule)),
        uncovered_trains=len(schedule.uncovered),
        missed_hand_overs=len(missed_hand_overs(schedule)),
        missing_seats=sum(formation.missing_seats for formation in formations),
        units=sum(schedule.units.values()),
        fleet_cost=sum(units * costs.get(one.fleet.emu_type, 1) for one, units in schedule.units.items()),
        maintenance_tasks=len(schedule.tasks),
        dropped_connections=dropped_connections(schedule),
        buffer_shortfall_minutes=sum(spare.lacking for spare in schedule.spares.values()) / 60,
        empty_km=sum(step.km for step in schedule.steps if step.kind != Kind.TRAIN),
        coupled_km=sum(step.km for formation in formations for step in formation.steps[1:]),
        couplings=sum(formation.joins + formation.splits for formation in formations),
    )


def _proof(schedule: Schedule, goal: Goal, value: float, conditional: bool) -> tuple[str, Tone]:
    bound = goal.of(schedule.plan.bounds)
    if schedule.breaches:
        return "Fails the check", "bad"
    if goal == UNCOVERED and value == 0:
        return "All are covered", "good"
    if goal in (BOOKINGS, HAND_OVERS) and value == 0:
        return "All are met", "good"
    if goal == SEATS and value == 0:
        return "All are seated", "good"
    if goal == BUFFER and value == 0:
        return "Every turn has its buffer", "good"
    if goal.is_least(value, schedule.plan.bounds):
        return ("Least for the goals before it", "") if conditional else ("Proven least", "good")
    if bound == 0:
        return "Not proven least", "warn" if goal.is_count else ""
    return f"Gap {max((value - bound) / value, 0.001):.1%}: at least {amount(bound)}", "warn"


def _for_the_period(schedule: Schedule) -> str:
    days = schedule.period_days
    return "a day" if days == 1 and not schedule.dates else f"in {counted(days, 'day')}"


def _seat_notes(schedule: Schedule) -> Iterator[str]:
    formations = schedule.formations.values()
    yield f"of {sum(sum(one.demand.values()) for one in formations):,} wanted {_for_the_period(schedule)}"
    if lost := sum(one.missing_seats for one in formations if not one.steps):
        yield f"{lost:,} on uncovered trains"


def _unit_notes(schedule: Schedule) -> Iterator[str]:
    plan = schedule.plan
    if schedule.dates:
        yield f"of {len(schedule.duties):,} run a train"
        return
    if (present := present_units(schedule.problem)) is not None:
        partly = not all(train.block for train in schedule.problem.timetable.trains)
        yield f"{present:,} at present" + (", for only some trains" if partly else "")
    if plan.HasField("unit_limit"):
        yield f"{plan.unit_limit:,} allowed"
    if plan.HasField("ideal_units") and not schedule.breaches:
        ideal = f"ideally {plan.ideal_units:,}" + (" for all trains" if schedule.uncovered else "")
        yield ideal + " with demand ignored" * schedule.scope.demand
