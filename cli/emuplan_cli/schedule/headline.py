"""The verdict on a plan, and its goals with their proof or gap."""

from collections.abc import Iterator
from statistics import fmean
from typing import Literal, NamedTuple

from emuplan.v1 import plan_pb2
from emuplan_cli.console.terminal import counted
from emuplan_cli.schedule.model import Kind, Schedule, amount
from emuplan_cli.schedule.outcome import goal_order, present_units, status_sentence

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
    optimal = schedule.plan.status == plan_pb2.PLAN_STATUS_OPTIMAL
    return Verdict(word, sentence[0].upper() + sentence[1:], "good" if optimal else "warn")


def figures(schedule: Schedule) -> list[Figure]:
    """Coverage, the other goals in their order, and the mean distance at maintenance."""
    uncovered = len(schedule.uncovered)
    runs = sum(len(train.days) or schedule.period_days for train in schedule.problem.timetable.trains)
    of_all = f"of {counted(runs, 'train')}"
    if schedule.period_days > 1:
        of_all = f"of {counted(runs, 'train run')} in {schedule.period_days} days"
    goals = [("Uncovered trains", "uncovered_trains"), *goal_order(schedule.plan, schedule.problem)]
    values = {
        "uncovered_trains": (uncovered, of_all),
        "units": (sum(rotation.units for rotation in schedule.rotations), "; ".join(_unit_notes(schedule))),
        "maintenance_tasks": (len(schedule.tasks), _for_the_period(schedule)),
        "empty_km": (sum(s.km for s in schedule.steps if s.kind != Kind.TRAIN), _for_the_period(schedule)),
    }
    found: list[Figure] = []
    for name, field in goals:
        value, note = values[field]
        # Keeping a previous plan's connections is a goal too, which may come before empty km.
        conditional = any(figure.tone != "good" for figure in found) or (
            field == "empty_km" and schedule.plan.HasField("changes")
        )
        found.append(Figure(name, round(value, 6), *_proof(schedule, field, value, conditional), note))
    if routes := schedule.tasks:
        mean, limit = fmean(route.km for route in routes), schedule.max_distance_km
        note = f"{mean / limit:.0%} of the limit" if limit else ""
        found.append(Figure("Mean km at maintenance", round(mean), "", "", note))
    return found


def _proof(schedule: Schedule, field: str, value: float, conditional: bool) -> tuple[str, Tone]:
    bound = getattr(schedule.plan.bounds, field)
    if schedule.breaches:
        return "Fails the check", "bad"
    if field == "uncovered_trains" and value == 0:
        return "All are covered", "good"
    if round(value - bound, 3) <= 0:
        return ("Least for the goals before it", "") if conditional else ("Proven least", "good")
    if bound == 0:
        return "Not proven least", "" if field == "empty_km" else "warn"
    return f"Gap {max((value - bound) / value, 0.001):.1%}: at least {amount(bound)}", "warn"


def _for_the_period(schedule: Schedule) -> str:
    return "a day" if schedule.period_days == 1 else f"in {schedule.period_days} days"


def _unit_notes(schedule: Schedule) -> Iterator[str]:
    plan = schedule.plan
    if (present := present_units(schedule.problem)) is not None:
        partly = not all(train.block for train in schedule.problem.timetable.trains)
        yield f"{present:,} at present" + (", for only some trains" if partly else "")
    if plan.HasField("unit_limit"):
        yield f"{plan.unit_limit:,} allowed"
    if plan.HasField("ideal_units") and not schedule.breaches:
        yield f"ideally {plan.ideal_units:,}" + (" for all trains" if schedule.uncovered else "")
