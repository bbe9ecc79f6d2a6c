"""Column generation as curves: the master's value and its bound, round by round."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from math import isfinite
from typing import NamedTuple

from emuplan.v1 import plan_pb2
from emuplan.v1.plan_pb2 import Milestone
from emuplan.v1.solve_pb2 import Progress
from emuplan_cli.schedule.goals import (
    BOOKINGS,
    BUFFER,
    CHANGES,
    COUPLINGS,
    HAND_OVERS,
    PLAIN,
    SEATS,
    STRANDED,
    Scope,
)
from emuplan_cli.schedule.model import amount

# Those that are called the same in every problem.
_GOALS = {
    plan_pb2.GOAL_UNCOVERED_TRAINS: "uncovered trains",
    plan_pb2.GOAL_STRANDED_UNITS: STRANDED.short,
    plan_pb2.GOAL_MISSED_BOOKINGS: BOOKINGS.short,
    plan_pb2.GOAL_MISSED_HAND_OVERS: HAND_OVERS.short,
    plan_pb2.GOAL_MISSING_SEATS: SEATS.short,
    plan_pb2.GOAL_CHANGES: CHANGES.short,
    plan_pb2.GOAL_BUFFER: BUFFER.short,
    plan_pb2.GOAL_COUPLINGS: COUPLINGS.short,
}


class Round(NamedTuple):
    number: int
    series: int
    value: float
    bound: float | None


class Curve(NamedTuple):
    """The rounds spent on one goal. Its lines break where a new series begins."""

    goal: str
    rounds: list[Round]

    @property
    def series(self) -> list[list[Round]]:
        return [list(rounds) for _, rounds in groupby(self.rounds, lambda one: one.series)]

    @property
    def later_half(self) -> "Curve":
        """The first rounds swing so widely that they hide how the last ones close in."""
        return Curve(self.goal, self.rounds[len(self.rounds) // 2 :])

    @property
    def extent(self) -> tuple[float, float]:
        levels = [level for one in self.rounds for level in (one.value, one.bound) if level is not None]
        return min(levels), max(levels)

    def __str__(self) -> str:
        """Where the last round left it."""
        number, _, value, bound = self.rounds[-1]
        below = "no bound yet" if bound is None else f"bound {fractional(bound)}"
        return f"{self.goal} at round {number:,}: master {fractional(value)}, {below}"


def curves(moments: Iterable[Milestone | Progress], scope: Scope = PLAIN) -> list[Curve]:
    """A curve for each goal, from a plan's history or a stream. The goal worked on last comes last."""
    by_goal: dict[str, dict[int, Round]] = {}
    for goal, one in _rounds(moments, scope):
        by_goal[goal] = by_goal.pop(goal, {})
        by_goal[goal][one.number] = one
    return [Curve(goal, sorted(rounds.values())) for goal, rounds in by_goal.items()]


def _rounds(moments: Iterable[Milestone | Progress], scope: Scope) -> Iterator[tuple[str, Round]]:
    for moment in moments:
        state = moment.relaxation
        if state.HasField("value") and drawable([moment.iteration, state.value]):
            bound = state.bound if state.HasField("bound") and drawable([state.bound]) else None
            yield goal_name(state.goal, scope), Round(moment.iteration, state.series, state.value, bound)


def goal_name(goal: "plan_pb2.Goal.ValueType", scope: Scope = PLAIN) -> str:
    # A newer server may know more goals.
    return scope.goals[goal].short if goal in scope.goals else _GOALS.get(goal, "another goal")


def drawable(values: Sequence[float]) -> bool:
    """The checker does not read the history, so a hand's edit may have left anything there."""
    return all(isfinite(value) and 0 <= value < 2**40 for value in values)


def fractional(value: float) -> str:
    """A relaxed count keeps two decimals, since it is rounded up to give a bound."""
    return f"{value:,.2f}" if value < 10_000 else amount(round(value))
