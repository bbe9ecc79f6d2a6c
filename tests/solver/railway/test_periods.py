"""A plan of a shorter period serves as the previous plan of a longer one."""

import pytest

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_solver import check, solve
from emuplan_solver.railway.periods import rotations_in
from tests.oracle.optimum import connections
from tests.oracle.planted import planted_formation_problem
from tests.oracle.sketches import depot, plan, problem, rotation


def of_period(days, *rotations):
    return plan(*rotations, figures={"depots": [{"day": day} for day in range(days)]})


@pytest.mark.parametrize(("own", "period"), [(1, 2), (1, 3), (1, 7), (2, 4), (3, 6)])
def test_a_repeated_plan_keeps_the_rules_with_the_same_units(own, period):
    message, planted = planted_formation_problem(period, 50 * own, period_days=own)
    message.rules.period_days = period
    repeated = plan(*rotations_in(period, of_period(own, *planted.rotations)), units=planted.units)
    assert check(message, repeated) == []
    assert connections(repeated, own) == connections(planted, own)


@pytest.mark.parametrize("own", [0, 2, 3, 7])
def test_a_plan_whose_period_is_unknown_or_no_shorter_divisor_stays_as_it_is(own):
    earlier = of_period(own, rotation(2, "D a@0 D", "D b@1 D"))
    assert list(rotations_in(3, earlier)) == list(earlier.rotations)


def test_a_daily_plan_changes_nothing_in_a_week_of_the_same_days():
    message = problem([f"{name} A A 08:00 20:00 3000" for name in "abc"], [depot("D", "A 10 5")])
    daily = of_period(1, rotation(2, "D a@0 D", "D b@1 D"), rotation(1, "D c@0 D"))
    message.rules.period_days = 7
    changes = solve(message, SolveOptions(goal_order=[pb.GOAL_CHANGES]), previous_plan=daily).changes
    assert (changes.kept_connections, changes.removed_connections, changes.added_connections) == (21, [], [])
