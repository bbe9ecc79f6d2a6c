"""Advice on the timetable, for people and as JSON."""

import json
from collections.abc import Iterator
from typing import Any

from emuplan.v1 import plan_pb2
from emuplan.v1.plan_pb2 import Plan
from emuplan.v1.problem_pb2 import Problem, Train
from emuplan_cli.console.terminal import counted, table
from emuplan_cli.schedule.goals import Scope
from emuplan_cli.schedule.names import TrainNames
from emuplan_solver.advice.adviser import Advice, Entry
from emuplan_solver.advice.trials import is_proven

_TRACKS = "Track capacity is not checked: a moved train may have no path or platform."
_STOPS = {
    plan_pb2.STOP_REASON_TIME_LIMIT: "The search ran out of time, so there may be more. See --time-limit.",
    plan_pb2.STOP_REASON_CANCELLED: "The search was cancelled, so there may be more.",
}


def news_line(advice: Advice, problem: Problem) -> str:
    assert advice.base is not None
    if not advice.entries:
        return f"Looking for retimings that beat {_figures(advice.base, problem)}"
    return f"Confirmed {counted(len(advice.entries), 'retiming')}"


def advice_lines(advice: Advice, problem: Problem, max_shift: int) -> Iterator[str]:
    base, within = advice.base, f"of up to {counted(max_shift, 'minute')} a train"
    assert base is not None
    standing = "proven least" if is_proven(base) else "the best found, and not proven least"
    yield f"The timetable as it is: {_figures(base, problem)} ({standing})."
    yield ""
    if advice.entries:
        yield f"Retimings {within}, smallest first:"
        yield from table(
            [("", "Train", "From", "To", "Leaves", "Move", "Gain"), *_rows(advice, problem)], "  "
        )
        yield ""
    elif advice.exhaustive:
        yield f"No retiming {within} saves a unit or covers a train."
    else:
        yield f"No retiming {within} was found that saves a unit or covers a train."
    if advice.stop_reason in _STOPS:
        yield _STOPS[advice.stop_reason]
    elif not advice.exhaustive:
        yield "The search could not rule out every other retiming."
    if not all(entry.proven for entry in advice.entries):
        yield "A gain that is not proven may also be had with no retiming, by a longer search."
    if len(advice.entries) > 1:
        yield "Each entry stands alone. Two may save the same unit, so their gains need not add up."
    yield _TRACKS
    if advice.entries:
        yield "Each entry has a plan of the changed timetable that passed the check of every rule."


def advice_json(advice: Advice, problem: Problem, max_shift: int) -> str:
    base = advice.base
    assert base is not None
    entries = [
        {
            "number": number,
            "minutes": entry.minutes,
            "shifts": [
                {
                    "train": new.id,
                    "minutes": entry.shifts[new.id],
                    "departure": new.departure,
                    "arrival": new.arrival,
                    "days": list(new.days),
                }
                for _, new in _moved(entry, problem)
            ],
            "gain": _gain(base, entry.plan),
            "result": _counts(entry.plan),
            "proven": entry.proven,
        }
        for number, entry in enumerate(advice.entries, 1)
    ]
    document: dict[str, Any] = {
        "max_shift_minutes": max_shift,
        "base": {**_counts(base), "proven": is_proven(base)},
        "entries": entries,
        "exhaustive": advice.exhaustive,
        "stop_reason": plan_pb2.StopReason.Name(advice.stop_reason),
        "track_capacity_checked": False,
    }
    return json.dumps(document, indent=2)


def _rows(advice: Advice, problem: Problem) -> Iterator[tuple[str, ...]]:
    names, costs = TrainNames(problem), Scope.of(problem).costs
    assert advice.base is not None
    for number, entry in enumerate(advice.entries, 1):
        label, gain = str(number), _gain_text(_gain(advice.base, entry.plan), costs)
        gain += "" if entry.proven else " (not proven)"
        for old, new in _moved(entry, problem):
            shift = entry.shifts[old.id]
            move = f"{abs(shift)} min {'later' if shift > 0 else 'earlier'}, at {new.departure}"
            yield label, names.name(old.id), old.origin, old.destination, old.departure, move, gain
            label = gain = ""


def _moved(entry: Entry, problem: Problem) -> list[tuple[Train, Train]]:
    pairs = zip(problem.timetable.trains, entry.problem.timetable.trains, strict=True)
    return [(old, new) for old, new in pairs if old.id in entry.shifts]


def _counts(plan: Plan) -> dict[str, int]:
    return {
        "uncovered_trains": len(plan.uncovered_trains),
        "missing_seats": plan.missing_seats,
        "fleet_cost": plan.fleet_cost,
        "units": plan.units,
    }


def _gain(base: Plan, plan: Plan) -> dict[str, int]:
    after = _counts(plan)
    return {name: before - after[name] for name, before in _counts(base).items()}


def _gain_text(gain: dict[str, int], costs: bool) -> str:
    """The first is the gain. What follows may be its price."""
    wordings = [
        ("uncovered_trains", "covers {} more", "covers {} fewer", "train"),
        ("missing_seats", "seats {} more", "seats {} fewer", "passenger"),
        *[("fleet_cost", "saves {} of fleet cost", "adds {} of fleet cost", "")] * costs,
        ("units", "saves {}", "takes {} more", "unit"),
    ]
    return ", ".join(
        (better if gain[name] > 0 else worse).format(
            counted(abs(gain[name]), noun) if noun else abs(gain[name])
        )
        for name, better, worse, noun in wordings
        if gain[name]
    )


def _figures(plan: Plan, problem: Problem) -> str:
    figures = [counted(len(plan.uncovered_trains), "uncovered train")] * bool(plan.uncovered_trains)
    figures += [counted(plan.missing_seats, "missing seat")] * bool(plan.missing_seats)
    figures += [f"a fleet cost of {plan.fleet_cost:,}"] * Scope.of(problem).costs
    return ", ".join([*figures, counted(plan.units, "unit")])
