"""The solver agrees with the exhaustive model on random small problems.

tests/oracle/seeds.py says how to run more seeds.
"""

import random

import pytest

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_solver import solve
from emuplan_solver.checker import check
from tests.oracle.optimum import connections, needs_branching, optimum
from tests.oracle.random_problems import disturbed, mixed_problem, random_problem, without_maintenance
from tests.oracle.seeds import seeds

GOALS = [pb.GOAL_UNITS, pb.GOAL_MAINTENANCE_TASKS, pb.GOAL_EMPTY_KM]


def solved_as_the_oracle_does(problem, previous_plan=None, **options):
    options = SolveOptions(time_limit_seconds=60, threads=1, **options)
    plan = solve(problem, options, previous_plan=previous_plan)
    assert check(problem, plan) == []
    assert plan.stop_reason == pb.STOP_REASON_COMPLETED

    unit_limit = plan.ideal_units + options.extra_units if options.HasField("extra_units") else None
    assert (plan.unit_limit if plan.HasField("unit_limit") else None) == unit_limit
    best = optimum(problem, options, unit_limit=unit_limit, previous_plan=previous_plan).goals
    reached = {
        "uncovered_trains": len(plan.uncovered_trains),
        "units": plan.units,
        "maintenance_tasks": plan.maintenance_tasks,
        "empty_km": plan.empty_km,
    }
    if previous_plan is not None:
        days = problem.rules.period_days
        earlier, kept = connections(previous_plan, days), connections(plan, days)
        reached["dropped_connections"] = len(earlier - kept)
        assert plan.changes.kept_connections == len(earlier & kept)

    # In last place, empty km gets a bounded effort and no proof.
    proven = list(best)[:-1] if list(best)[-1] == "empty_km" else list(best)
    expected = {goal: best[goal] for goal in proven}
    assert {goal: reached[goal] for goal in proven} == pytest.approx(expected, abs=0.01)
    expected.pop("dropped_connections", None)
    assert {goal: getattr(plan.bounds, goal) for goal in expected} == pytest.approx(expected, abs=0.01)
    assert plan.bounds.empty_km - 0.01 <= best["empty_km"] <= plan.empty_km + 0.01

    assert plan.status == (pb.PLAN_STATUS_INFEASIBLE if best["uncovered_trains"] else pb.PLAN_STATUS_OPTIMAL)
    assert plan.uncovered_trains or plan.ideal_units <= plan.units
    assert {name for finding in plan.findings for name in finding.trains} == set(plan.uncovered_trains)
    return plan


@pytest.mark.parametrize("seed", seeds(40))
def test_daily_problems(seed):
    solved_as_the_oracle_does(random_problem(seed))


@pytest.mark.parametrize("seed", [1017, 1040, 1185, 1200, 1208, 1281, 1320, 1339])
def test_problems_that_need_branching(seed):
    """About one problem in fifty is such that no bound from the root alone can prove it."""
    problem = mixed_problem(seed)
    assert needs_branching(problem, optimum(problem).goals)
    assert solved_as_the_oracle_does(problem).search.nodes_explored > 1


@pytest.mark.parametrize("seed", seeds(20))
def test_longer_periods(seed):
    solved_as_the_oracle_does(random_problem(100_000 + seed, period_days=(2, 2, 3, 7)[seed % 4]))


@pytest.mark.parametrize("seed", seeds(20))
def test_required_and_forbidden_connections(seed):
    solved_as_the_oracle_does(
        random_problem(200_000 + seed, period_days=1 + (seed % 3 == 0), connection_rules=True)
    )


@pytest.mark.parametrize("seed", seeds(25))
def test_through_connections(seed):
    solved_as_the_oracle_does(
        random_problem(250_000 + seed, period_days=1 + seed % 3, connection_rules=seed % 4 == 0, through=True)
    )


@pytest.mark.parametrize("seed", seeds(30))
def test_without_maintenance(seed):
    chance, problem = random.Random(seed), without_maintenance(mixed_problem(260_000 + seed))
    previous = optimum(disturbed(problem, seed)).plan if seed % 4 == 0 else None
    order, extra_units = chance.sample(GOALS, chance.choice([0, 0, 2])), chance.choice([None, None, None, 1])
    assert (
        solved_as_the_oracle_does(
            problem, previous, goal_order=order, extra_units=extra_units
        ).maintenance_tasks
        == 0
    )


@pytest.mark.parametrize("seed", seeds(10))
def test_limits_of_many_days(seed):
    problem = random_problem(270_000 + seed)
    del problem.timetable.trains[4:]
    problem.rules.max_hours = 24 * (6, 9)[seed % 2]
    solved_as_the_oracle_does(problem)


@pytest.mark.parametrize("seed", seeds(15))
def test_fleet_limits(seed):
    solved_as_the_oracle_does(
        random_problem(300_000 + seed, period_days=1 + (seed % 3 == 0), fleet_limits=True)
    )


@pytest.mark.parametrize("seed", seeds(15))
def test_extra_units(seed):
    solved_as_the_oracle_does(mixed_problem(400_000 + seed), extra_units=random.Random(seed).randint(0, 3))


@pytest.mark.parametrize("seed", seeds(20))
def test_goal_orders(seed):
    chance = random.Random(seed)
    order = chance.sample(GOALS, chance.randint(1, 3))
    solved_as_the_oracle_does(
        mixed_problem(500_000 + seed), goal_order=order, extra_units=chance.choice([None, None, 2])
    )


@pytest.mark.parametrize("seed", seeds(20))
def test_replanning(seed):
    problem = mixed_problem(600_000 + seed)
    # A plan made for another goal differs from what the solver would find by itself.
    previous = optimum(problem, SolveOptions(goal_order=[GOALS[seed % 3]])).plan
    solved_as_the_oracle_does(disturbed(problem, seed), previous)
