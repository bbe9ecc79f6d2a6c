"""The solves of a comparison: one for each variant of the rules, then those of the trade-off curves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

from emuplan.v1 import plan_pb2, problem_pb2
from emuplan.v1.plan_pb2 import Plan
from emuplan.v1.problem_pb2 import Problem
from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_cli.schedule.model import amount
from emuplan_cli.schedule.outcome import goal_order
from emuplan_cli.schedule.reading import route_limits

# The paper's third mode raises 4,000 km to 5,000 km.
_RAISED_LIMIT = 1.25
_CURVE_GOALS = (plan_pb2.GOAL_MAINTENANCE_TASKS, plan_pb2.GOAL_EMPTY_KM)
_MODES = {
    "home": problem_pb2.MAINTENANCE_MODE_HOME_DEPOT,
    "collaborative": problem_pb2.MAINTENANCE_MODE_COLLABORATIVE,
    "none": problem_pb2.MAINTENANCE_MODE_NONE,
}


class Variant(NamedTuple):
    mode: str
    max_distance_km: float
    max_hours: float

    @property
    def maintained(self) -> bool:
        return self.mode != "none"

    def __str__(self) -> str:
        limits = f"{amount(self.max_distance_km)} km, {amount(self.max_hours)} h"
        return f"{self.mode}, {limits}" if self.maintained else "no maintenance"

    @property
    def file_name(self) -> str:
        limits = f"{self.max_distance_km:.10g}km-{self.max_hours:.10g}h"
        return f"{self.mode}-{limits}" if self.maintained else self.mode

    @staticmethod
    def of(problem: Problem) -> "Variant":
        names = {mode: name for name, mode in _MODES.items()}
        return Variant(names.get(problem.rules.maintenance_mode, "home"), *route_limits(problem))

    def applied_to(self, problem: Problem) -> Problem:
        varied = Problem()
        varied.CopyFrom(problem)
        varied.rules.maintenance_mode = _MODES[self.mode]
        if self.maintained:
            varied.rules.max_distance_km, varied.rules.max_hours = self.max_distance_km, self.max_hours
        return varied


def variants(
    own: Variant, modes: Sequence[str], distances: Sequence[float], hours: Sequence[float]
) -> list[Variant]:
    """Every combination of the given values, or with none given the paper's three modes.

    Mode none has no limits to vary. As the input's own mode it goes first, to show what maintenance costs.
    """
    if modes or distances or hours:
        choices = product(modes or [own.mode], distances or [own.max_distance_km], hours or [own.max_hours])
        wanted = (Variant(*choice) for choice in choices)
        return list(dict.fromkeys(one if one.maintained else own._replace(mode="none") for one in wanted))
    shared = own._replace(mode="collaborative")
    return [
        *([] if own.maintained else [own]),
        own._replace(mode="home"),
        shared,
        shared._replace(max_distance_km=own.max_distance_km * _RAISED_LIMIT),
    ]


class CurvePoint(NamedTuple):
    """The least of one goal that was found with at most `unit_limit` units."""

    extra_units: int
    unit_limit: int
    uncovered: int
    value: float
    proven: bool


# Solves a problem. The text says which solve it is, in a form fit for a file's name.
Solve = Callable[[str, Problem, SolveOptions], Plan]


@dataclass
class Study:
    """Filled in as the solves end, so that an interrupted study keeps what it has."""

    problem: Problem
    plans: dict[Variant, Plan] = field(default_factory=dict)
    curves: dict[str, list[CurvePoint]] = field(default_factory=dict)  # by the goal's name

    def solve_variants(self, wanted: Sequence[Variant], options: SolveOptions, solve: Solve) -> None:
        for variant in wanted:
            self.plans[variant] = solve(variant.file_name, variant.applied_to(self.problem), options)

    def solve_curves(self, steps: int, options: SolveOptions, solve: Solve) -> None:
        """Under the problem's own rules, from the fewest units upward: with fewer, trains go uncovered."""
        plain = SolveOptions()
        plain.CopyFrom(options)
        plain.ClearField("extra_units")
        plain.ClearField("goal_order")
        fewest = self.plans.get(Variant.of(self.problem)) if plain == options else None
        found = [fewest or solve("fewest-units", self.problem, plain)]
        least_extra = max(found[0].units - found[0].ideal_units, 0)
        goals = _CURVE_GOALS if Variant.of(self.problem).maintained else (plan_pb2.GOAL_EMPTY_KM,)
        for extra, goal in product(range(least_extra, least_extra + steps + 1), goals):
            title, goal_field = goal_order(Plan(goal_order=[goal]))[0]
            limited = SolveOptions(extra_units=extra, goal_order=[goal])
            limited.MergeFrom(plain)
            found.append(solve(f"least-{goal_field.replace('_', '-')}-extra-{extra}", self.problem, limited))
            self.curves.setdefault(title, []).append(curve_point(found, goal_field, extra))


def curve_point(found: Sequence[Plan], goal_field: str, extra_units: int) -> CurvePoint:
    """The point for the last plan's limit. A search that a clock stopped may be beaten by an earlier plan."""
    last = found[-1]
    uncovered, value = min(
        (len(plan.uncovered_trains), getattr(plan, goal_field))
        for plan in found
        if plan.units <= last.unit_limit
    )
    proven = (
        uncovered <= last.bounds.uncovered_trains and round(value - getattr(last.bounds, goal_field), 3) <= 0
    )
    return CurvePoint(extra_units, last.unit_limit, uncovered, value, proven)
