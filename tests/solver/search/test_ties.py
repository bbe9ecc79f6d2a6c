"""The goals that break ties: more time for them, their scale, and the threads."""

import pytest

from benchmarks.problems.network import generate_network
from emuplan.v1 import plan_pb2 as pb
from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_solver import solve
from tests.oracle.optimum import optimum, stated_goals
from tests.oracle.random_problems import mixed_problem, with_station_times, without_maintenance
from tests.oracle.seeds import seeds


def scaled(message, factor):
    copy = type(message).FromString(message.SerializeToString())
    legs = [access for depot in copy.depots for access in depot.access]
    for way in *copy.timetable.trains, *copy.empty_runs, *legs:
        way.distance_km *= factor
    copy.rules.max_distance_km *= factor
    return copy


def counts(plan):
    return len(plan.uncovered_trains), plan.units, plan.maintenance_tasks


@pytest.mark.parametrize("seed", seeds(2))
def test_the_unit_of_distance_changes_nothing(seed):
    message = generate_network(60, seed, home_depot=seed % 2)
    message.rules.max_distance_km = 4000
    options = SolveOptions(threads=1, time_limit_seconds=60)
    usual = solve(message, options)
    for factor in 0.001, 10:
        plan = solve(scaled(message, factor), options)
        assert counts(plan) == counts(usual)
        # Rounding may send the search another way, and it leaves a gap of 2.5% alone.
        assert plan.empty_km / factor == pytest.approx(usual.empty_km, rel=0.03)
        assert plan.bounds.empty_km / factor <= usual.empty_km + 1
        assert usual.bounds.empty_km <= plan.empty_km / factor + 1


@pytest.mark.parametrize("seed", seeds(16))
def test_keep_improving_ends_by_itself_with_every_goal_proven(seed):
    message = mixed_problem(810_000 + seed)
    if seed % 5 == 4:
        without_maintenance(message)
    with_station_times(message, seed, platforms=seed % 2)
    plan = solve(message, SolveOptions(keep_improving=True, threads=1, time_limit_seconds=60))
    best, reached = optimum(message).all_goals, stated_goals(message, plan)
    assert plan.stop_reason == pb.STOP_REASON_COMPLETED
    assert reached == pytest.approx(best, abs=0.01)
    assert plan.bounds.buffer_shortfall_minutes == plan.buffer_shortfall_minutes
    assert plan.bounds.empty_km == plan.empty_km


@pytest.mark.parametrize("seed", seeds(1))
def test_the_threads_do_not_change_the_plan(seed):
    message = generate_network(150, 1 + seed, home_depot=seed % 2 == 0)
    message.rules.buffer_minutes = 15
    plans = [solve(message, SolveOptions(seed=seed, threads=n, time_limit_seconds=120)) for n in (1, 2)]
    for plan in plans:
        assert plan.stop_reason == pb.STOP_REASON_COMPLETED
        plan.ClearField("search")
    assert plans[0] == plans[1]
