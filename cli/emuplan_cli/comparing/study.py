"""The solves of a comparison: one for each variant of the rules, then those of the trade-off curves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from typing import NamedTuple

from emuplan.v1 import plan_pb2, problem_pb2
from emuplan.v1.plan_pb2 import Plan
from emuplan.v1.problem_pb2 import Problem
from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_cli.schedule.goals import SEATS, UNCOVERED, Goal, Scope
from emuplan_cli.schedule.model import amount
from emuplan_cli.schedule.reading import route_limits

# The paper's third mode raises 4,000 km to 5,000 km.
_RAISED_LIMIT = 1.25
_CURVE_GOALS = (plan_pb2.GOAL_MAINTENANCE_TASKS, plan_pb2.GOAL_EMPTY_KM)
_USUAL_STEPS = 2
# With more, the curve of seats shows single units of a larger fleet, and takes a solve longer for each.
_MOST_SEAT_STEPS = 8
_MODES = {
    "home": problem_pb2.MAINTENANCE_MODE_HOME_DEPOT,
    "collaborative": problem_pb2.MAINTENANCE_MODE_COLLABORATIVE,
    "none": problem_pb2.MAINTENANCE_MODE_NONE,
}


class Variant(NamedTuple):
    mode: str
    max_distance_km: float
    max_hours: float
    buffer_minutes: float = 0
    max_platform_minutes: float | None = None

    @property
    def maintained(self) -> bool:
        return self.mode != "none"

    def __str__(self) -> str:
        limits = f"{amount(self.max_distance_km)} km, {amount(self.max_hours)} h"
        name = f"{self.mode}, {limits}" if self.maintained else "no maintenance"
        return name + "".join(f", {rule} {amount(minutes)} min" for rule, minutes in self._turn_rules)

    @property
    def file_name(self) -> str:
        limits = f"{self.max_distance_km:.10g}km-{self.max_hours:.10g}h"
        name = f"{self.mode}-{limits}" if self.maintained else self.mode
        return name + "".join(f"-{rule}-{minutes:.10g}min" for rule, minutes in self._turn_rules)

    @property
    def _turn_rules(self) -> list[tuple[str, float]]:
        rules = ("buffer", self.buffer_minutes or None), ("platform", self.max_platform_minutes)
        return [(rule, minutes) for rule, minutes in rules if minutes is not None]

    @staticmethod
    def of(problem: Problem) -> "Variant":
        names = {mode: name for name, mode in _MODES.items()}
        rules, mode = problem.rules, names.get(problem.rules.maintenance_mode, "home")
        platform = rules.max_platform_minutes if rules.HasField("max_platform_minutes") else None
        return Variant(mode, *route_limits(problem), rules.buffer_minutes, platform)

    def applied_to(self, problem: Problem) -> Problem:
        varied = Problem()
        varied.CopyFrom(problem)
        varied.rules.maintenance_mode = _MODES[self.mode]
        if self.buffer_minutes != problem.rules.buffer_minutes:
            varied.rules.buffer_minutes = self.buffer_minutes
        varied.rules.ClearField("max_platform_minutes")
        if self.max_platform_minutes is not None:
            varied.rules.max_platform_minutes = self.max_platform_minutes
        if self.maintained:
            varied.rules.max_distance_km, varied.rules.max_hours = self.max_distance_km, self.max_hours
            km, hours = route_limits(problem)
            # A type's own limits keep their proportion to the rule's.
            for unit_type in varied.unit_types:
                if unit_type.HasField("max_distance_km") and km:
                    unit_type.max_distance_km *= self.max_distance_km / km
                if unit_type.HasField("max_hours") and hours:
                    unit_type.max_hours *= self.max_hours / hours
        return varied


def variants(
    own: Variant,
    modes: Sequence[str],
    distances: Sequence[float],
    hours: Sequence[float],
    buffers: Sequence[float] = (),
    platforms: Sequence[float | None] = (),
) -> list[Variant]:
    """Every combination of the given values, or with none given the paper's three modes.

    Mode none has no limits to vary. As the input's own mode it goes first, to show what maintenance costs.
    """
    if modes or distances or hours or buffers or platforms:
        choices = product(
            modes or [own.mode],
            distances or [own.max_distance_km],
            hours or [own.max_hours],
            buffers or [own.buffer_minutes],
            platforms or [own.max_platform_minutes],
        )
        wanted = (Variant(*choice) for choice in choices)
        unlimited = partial(Variant._replace, max_distance_km=own.max_distance_km, max_hours=own.max_hours)
        return list(dict.fromkeys(one if one.maintained else unlimited(one) for one in wanted))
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
    fleet_cost: int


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

    def solve_curves(self, steps: int | None, options: SolveOptions, solve: Solve) -> None:
        """Under the problem's own rules, from the fewest units upward: with fewer, trains go uncovered."""
        plain, scope = SolveOptions(), Scope.of(self.problem)
        plain.CopyFrom(options)
        plain.ClearField("extra_units")
        plain.ClearField("goal_order")
        usual = self.plans.get(Variant.of(self.problem)) if plain == options else None
        found = [usual or solve("most-seats" if scope.demand else "fewest-units", self.problem, plain)]

        def add_point(key: "plan_pb2.Goal.ValueType", extra: int) -> CurvePoint:
            goal, limited = scope.goals[key], SolveOptions(extra_units=extra, goal_order=[key])
            limited.MergeFrom(plain)
            name = f"least-{goal.fields[0].replace('_', '-')}-extra-{extra}"
            found.append(solve(name, self.problem, limited))
            self.curves.setdefault(goal.name, []).append(point := curve_point(found, goal, extra))
            return point

        usual_extra = _extra_units(found[0])
        if scope.demand:
            fewest = min(_extra_units(self._solve_for_fewest_units(plain, solve)), usual_extra)
            for extra in _spread(fewest, usual_extra) if steps is None else range(fewest, fewest + steps + 1):
                point = add_point(plan_pb2.GOAL_MISSING_SEATS, extra)
                if point.value == 0:
                    break
        goals = _CURVE_GOALS if Variant.of(self.problem).maintained else (plan_pb2.GOAL_EMPTY_KM,)
        for step, key in product(range((_USUAL_STEPS if steps is None else steps) + 1), goals):
            add_point(key, usual_extra + step)

    def _solve_for_fewest_units(self, plain: SolveOptions, solve: Solve) -> Plan:
        """A limit counts units, whatever they cost and however many they seat."""
        bare = Problem()
        bare.CopyFrom(self.problem)
        for unit_type in bare.unit_types:
            unit_type.ClearField("cost")
        for train in bare.timetable.trains:
            train.ClearField("demand")
        return solve("fewest-units", bare, plain)


def _extra_units(plan: Plan) -> int:
    return max(plan.units - plan.ideal_units, 0)


def _spread(least: int, most: int) -> list[int]:
    """Every number between the two, or as many at even steps as the curve of seats may have."""
    steps = min(most - least, _MOST_SEAT_STEPS)
    return [least + (most - least) * k // max(steps, 1) for k in range(steps + 1)]


def curve_point(found: Sequence[Plan], goal: Goal, extra_units: int) -> CurvePoint:
    """The point for the last plan's limit. A search that a clock stopped may be beaten by an earlier plan."""
    last, goals = found[-1], (UNCOVERED, SEATS, goal)
    best = min(
        (plan for plan in found if plan.units <= last.unit_limit),
        key=lambda plan: [*(one.of(plan) for one in goals), plan.fleet_cost],
    )
    proven = all(one.is_least(one.of(best), last.bounds) for one in goals)
    return CurvePoint(
        extra_units, last.unit_limit, len(best.uncovered_trains), goal.of(best), proven, best.fleet_cost
    )
