"""With buffers and platform limits, and in any order of the goals, the solver agrees with the oracle."""

import random
from bisect import bisect_left

import pytest

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1.solve_pb2 import ROTATION_SHAPE_LONG, ROTATION_SHAPE_SHORT, SolveOptions
from emuplan_solver import check, solve
from emuplan_solver.railway.goals import Goal
from emuplan_solver.railway.reading import read_problem
from emuplan_solver.state.circulation import Circulation
from emuplan_solver.state.earlier_plan import read_earlier_plan
from tests.oracle.lines import peak_line
from tests.oracle.optimum import connections, optimum, stated_goals
from tests.oracle.planted import planted_formation_problem
from tests.oracle.random_formations import random_formation_problem
from tests.oracle.random_problems import disturbed, mixed_problem, with_station_times, without_maintenance
from tests.oracle.seeds import seeds

GOALS = [pb.GOAL_UNITS, pb.GOAL_MAINTENANCE_TASKS, pb.GOAL_CHANGES, pb.GOAL_BUFFER, pb.GOAL_EMPTY_KM]
SHAPES = [ROTATION_SHAPE_SHORT, ROTATION_SHAPE_LONG]
COUNTS = ["uncovered_trains", "missing_seats", "fleet_cost", "maintenance_tasks"]


def solved_as_the_oracle_does(message, previous_plan=None, **options):
    options = SolveOptions(time_limit_seconds=60, threads=1, **options)
    plan = solve(message, options, previous_plan=previous_plan)
    assert check(message, plan) == [] and plan.stop_reason == pb.STOP_REASON_COMPLETED
    unit_limit = plan.unit_limit if plan.HasField("unit_limit") else None
    true = optimum(message, options, unit_limit=unit_limit, previous_plan=previous_plan)
    assert check(message, true.plan) == []
    best, reached = true.all_goals, stated_goals(message, plan, previous_plan)
    bounds = {goal: getattr(plan.bounds, goal) for goal in COUNTS} | {
        "dropped_connections": plan.bounds.dropped_connections,
        "shortfall_seconds": plan.bounds.buffer_shortfall_minutes * 60,
        "distance": plan.bounds.empty_km + plan.bounds.coupled_km,
        "couplings": plan.bounds.couplings,
    }
    if previous_plan is not None:  # connections of cancelled trains are no goal of the solver's
        bounds["dropped_connections"] += reached["dropped_connections"] - plan.changes.dropped_connections
    order = list(best)
    proven = max(map(order.index, COUNTS)) + 1
    proven += order[proven] == "dropped_connections"
    for goal in order[:proven]:
        assert (reached[goal], bounds[goal]) == pytest.approx((best[goal], best[goal]), abs=0.01), goal
    # A bound holds for all plans that are no worse in the goals before it, and the optimum is one of them.
    for place, goal in enumerate(order):
        if all(best[earlier] <= reached[earlier] + 0.01 for earlier in order[:place]):
            assert bounds[goal] - 0.01 <= best[goal], goal
    assert plan.uncovered_trains or plan.ideal_units <= plan.units
    assert {name for finding in plan.findings for name in finding.trains} >= set(plan.uncovered_trains)
    return plan


def solved_in_some_order(message, seed, goals):
    chance = random.Random(seed)
    if seed % 5 == 4:
        without_maintenance(message)
    with_station_times(message, seed, buffers=seed % 3 != 0, platforms=seed % 3 != 1)
    order, previous = chance.sample(goals, chance.choice([0, 1, 2, 3, 4])), None
    if chance.random() < 0.4:
        previous = optimum(message, SolveOptions(goal_order=[chance.choice(goals)])).plan
        message = disturbed(message, seed)
    options = {"extra_units": chance.choice([None, None, None, 2]), "rotation_shape": chance.choice(SHAPES)}
    if previous and chance.random() < 0.4:
        previous = as_blocks(previous)
    solved_as_the_oracle_does(message, previous, goal_order=order, **options)


def as_blocks(plan):
    """Each route as an order of trains that does not close."""
    routes = (route for rotation in plan.rotations for route in rotation.routes)
    return pb.Plan(rotations=[pb.Rotation(units=0, routes=[route]) for route in routes])


@pytest.mark.parametrize("seed", seeds(24))
def test_one_unit_a_train(seed):
    solved_in_some_order(mixed_problem(700_000 + seed), seed, GOALS)


@pytest.mark.parametrize("seed", seeds(12))
def test_formations(seed):
    rules = {"connection_rules": seed % 4 == 0, "through": seed % 2 == 0, "period_days": 1 + (seed % 7 == 0)}
    message = random_formation_problem(40_000 + seed, **rules)
    solved_in_some_order(message, seed, [pb.GOAL_MISSING_SEATS, *GOALS])


@pytest.mark.parametrize("seed", seeds(2))
def test_no_bound_rules_out_a_planted_plan(seed):
    message, planted = peak_line(seed, units=8)
    assert check(message, planted) == []
    first, field = [(pb.GOAL_UNITS, "units"), (pb.GOAL_BUFFER, "buffer_shortfall_minutes")][seed % 2]
    plan = solve(message, SolveOptions(goal_order=[first], gap_limit=0.5, time_limit_seconds=60, threads=1))
    assert not plan.uncovered_trains and getattr(plan.bounds, field) <= getattr(planted, field)


def planted_with_station_times(seed):
    """With formations, and the least platform limit that the planted plan keeps. It states its shortfall."""
    days = 1 + seed % 2
    message, planted = planted_formation_problem(
        seed, 50 * days, period_days=days, maintenance_mode=1 + seed % 3
    )
    message.rules.buffer_minutes = 12

    def keeps(limit):
        message.rules.max_platform_minutes = limit
        return not check(message, planted, most=1)

    assert keeps(bisect_left(range(1440), True, key=keeps))
    problem = read_problem(message)
    taken = Circulation.of(problem.railway, read_earlier_plan(problem, planted).routes)
    planted.buffer_shortfall_minutes = taken.goals[Goal.BUFFER] / 60
    assert planted.buffer_shortfall_minutes and check(message, planted) == []
    return message, planted


@pytest.mark.parametrize("seed", seeds(2))
def test_no_bound_rules_out_a_planted_plan_with_formations(seed):
    message, planted = planted_with_station_times(seed)
    goal, field, known = [
        (pb.GOAL_BUFFER, "buffer_shortfall_minutes", planted.buffer_shortfall_minutes),
        (pb.GOAL_UNITS, "fleet_cost", planted.fleet_cost),
        (pb.GOAL_CHANGES, "dropped_connections", 0),
    ][seed // 2 % 3]
    options = SolveOptions(goal_order=[goal], time_limit_seconds=2, threads=1)
    bounds = solve(message, options, previous_plan=as_blocks(planted)).bounds
    assert (bounds.uncovered_trains, bounds.missing_seats) == (0, 0) and getattr(bounds, field) <= known


@pytest.mark.parametrize("seed", seeds(2))
def test_with_changes_first_a_planted_plan_is_kept_whole(seed):
    message, planted = planted_with_station_times(seed)
    options = SolveOptions(
        goal_order=[pb.GOAL_CHANGES], rotation_shape=SHAPES[seed // 2 % 2], time_limit_seconds=1, threads=1
    )
    plan, days = solve(message, options, previous_plan=planted), message.rules.period_days
    assert connections(plan, days) >= connections(planted, days)
    assert plan.changes.dropped_connections == 0 and plan.fleet_cost <= planted.fleet_cost


def test_a_plan_that_stables_by_day_is_taken_up_whole_as_a_start():
    message, planted = peak_line(0, units=3)
    problem = read_problem(message)
    taken = Circulation.of(problem.railway, read_earlier_plan(problem, planted).routes)
    assert (taken.units, taken.goals[Goal.BUFFER]) == (3, planted.buffer_shortfall_minutes * 60)
