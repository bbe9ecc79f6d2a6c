"""The goals, and the order in which they count."""

from dataclasses import dataclass
from enum import IntEnum

from emuplan.v1 import plan_pb2, solve_pb2
from emuplan_solver.arrays import Ints


class Goal(IntEnum):
    """A goal's place in a vector of goals, which is also its row in the master."""

    UNCOVERED = 0
    UNITS = 1
    TASKS = 2
    CHANGES = 3  # connections of the previous plan that are dropped
    EMPTY = 4  # in millimetres; the master's row holds km


GOAL_MESSAGES = {
    Goal.UNITS: plan_pb2.GOAL_UNITS,
    Goal.TASKS: plan_pb2.GOAL_MAINTENANCE_TASKS,
    Goal.EMPTY: plan_pb2.GOAL_EMPTY_KM,
}


@dataclass(frozen=True)
class GoalOrder:
    goals: tuple[Goal, ...]

    @staticmethod
    def of(options: solve_pb2.SolveOptions, replanning: bool) -> "GoalOrder":
        named = {message: goal for goal, message in GOAL_MESSAGES.items()}
        asked = [named[message] for message in options.goal_order]
        if not asked and options.HasField("extra_units"):
            asked = [Goal.TASKS]
        goals = list(dict.fromkeys([Goal.UNCOVERED, *asked, Goal.UNITS, Goal.TASKS, Goal.EMPTY]))
        if replanning:
            goals.insert(max(goals.index(Goal.UNITS), goals.index(Goal.TASKS)) + 1, Goal.CHANGES)
        return GoalOrder(tuple(goals))

    @property
    def to_prove(self) -> tuple[Goal, ...]:
        """All goals but empty km in last place, which gets a bounded effort."""
        return self.goals[:-1] if self.goals[-1] == Goal.EMPTY else self.goals

    @property
    def ranked(self) -> tuple[Goal, ...]:
        """The goals on which a plan's status rests. The others break ties."""
        return tuple(goal for goal in self.to_prove if goal != Goal.CHANGES)

    def before(self, goal: Goal) -> tuple[Goal, ...]:
        return self.goals[: self.goals.index(goal)]

    def rank(self, values: Ints) -> tuple[int, ...]:
        """A key by which the better plan sorts first."""
        return tuple(int(values[goal]) for goal in self.goals)
