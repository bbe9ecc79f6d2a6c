"""What a caller of `solve` can count on, however the search ends."""

import threading

import pytest

from benchmarks.problems.changes import with_changed_trains
from benchmarks.problems.network import generate_network
from emuplan.v1 import plan_pb2 as pb
from emuplan.v1 import solve_pb2
from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_solver import InvalidProblemError, check, solve
from tests.oracle.sketches import depot, problem

SHUTTLE = ["out A B 06:00 11:00 1000", "back B A 12:00 17:00 1000"]


def counts(goals):
    uncovered = goals.uncovered_trains
    return uncovered if isinstance(uncovered, int) else len(uncovered), goals.units, goals.maintenance_tasks


def test_the_plan_depends_on_the_seed_and_not_on_the_threads():
    network = generate_network(130, seed=1)
    plans = [
        solve(network, SolveOptions(seed=seed, threads=threads)) for seed, threads in [(1, 1), (1, 2), (2, 2)]
    ]
    for plan in plans:
        assert plan.stop_reason == pb.STOP_REASON_COMPLETED
        plan.ClearField("search")
    assert plans[0] == plans[1] != plans[2]
    assert counts(plans[0]) == counts(plans[2])


def test_cancelling_returns_a_plan_no_worse_than_the_one_reported():
    network, cancel, seen = generate_network(1500, seed=1), threading.Event(), []

    def on_plan(plan):
        seen.append(plan)
        cancel.set()

    plan = solve(network, on_plan=on_plan, cancel=cancel)
    assert plan.stop_reason == pb.STOP_REASON_CANCELLED
    assert check(network, plan) == check(network, seen[0]) == []
    assert plan.rotations and counts(plan) <= counts(seen[0])


def test_a_search_stopped_at_once_claims_nothing():
    network = generate_network(1500, seed=1)
    plan = solve(network, SolveOptions(time_limit_seconds=0.001))
    assert (plan.stop_reason, plan.status) == (pb.STOP_REASON_TIME_LIMIT, pb.PLAN_STATUS_INCOMPLETE)
    assert plan.bounds.uncovered_trains == 0
    assert check(network, plan) == []


def test_a_gap_limit_ends_the_search_within_that_gap():
    plan = solve(generate_network(300, seed=1), SolveOptions(gap_limit=1.0))
    assert (plan.stop_reason, plan.status) == (pb.STOP_REASON_GAP_LIMIT, pb.PLAN_STATUS_FEASIBLE)
    assert plan.bounds.maintenance_tasks < plan.maintenance_tasks


def test_progress_ends_on_the_plan_and_its_best_never_worsens():
    messages = []
    plan = solve(generate_network(130, seed=1), on_progress=messages.append)
    best = [counts(message.best) for message in messages if message.HasField("best")]
    assert best == sorted(best, reverse=True) and best[-1] == counts(plan)
    assert messages[-1].stage == solve_pb2.STAGE_CHECKING and messages[-1].bounds == plan.bounds
    assert sum(message.columns_added for message in messages) == plan.search.columns_total > 0


def test_an_error_in_a_callback_reaches_the_caller():
    def fail(progress):
        if progress.HasField("best"):
            raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        solve(generate_network(300, seed=1), on_progress=fail)


@pytest.mark.parametrize("argument", ["start_plan", "previous_plan"])
def test_a_valid_earlier_plan_is_never_made_worse(argument):
    network = generate_network(130, seed=1)
    earlier = solve(network)
    plan = solve(network, SolveOptions(time_limit_seconds=0.001), **{argument: earlier})
    assert counts(plan) == counts(earlier) and plan.empty_km <= earlier.empty_km


def test_planning_an_unchanged_problem_again_changes_no_connection():
    network = generate_network(130, seed=1)
    changes = solve(network, SolveOptions(seed=5), previous_plan=solve(network)).changes
    assert not changes.removed_connections and not changes.added_connections
    assert changes.kept_connections == changes.most_kept_connections == len(network.timetable.trains)


def test_planning_a_changed_problem_again_keeps_most_connections_at_the_same_counts():
    network = generate_network(130, seed=1)
    changed = with_changed_trains(network, seed=0, count=6)
    plan = solve(changed, previous_plan=solve(network))
    assert counts(plan) == counts(solve(changed))
    assert 90 < plan.changes.kept_connections <= plan.changes.most_kept_connections


@pytest.mark.parametrize(("days", "tasks"), [(1, 1), (2, 1), (3, 2), (14, 7)])
def test_a_longer_period_lets_a_unit_run_its_trains_again_before_maintenance(days, tasks):
    plan = solve(problem(SHUTTLE, [depot("D", "A 10 5")], rules={"period_days": days}))
    assert (plan.status, counts(plan)) == (pb.PLAN_STATUS_OPTIMAL, (0, 1, tasks))


@pytest.mark.parametrize(
    "hopeless",
    [
        problem(SHUTTLE),
        problem(SHUTTLE, [depot("far away", "C 10 5")]),
        problem(SHUTTLE, [depot("D", "A 10 5", maintenance_capacity=0)]),
        problem(SHUTTLE, [depot("D", "A 10 5")], rules={"max_hours": 0}),
        problem(SHUTTLE, [depot("D", "A 10 5")], rules={"max_distance_km": 0}),
    ],
)
def test_a_problem_without_any_route_is_proven_infeasible(hopeless):
    plan = solve(hopeless)
    assert (plan.status, counts(plan), counts(plan.bounds)) == (
        pb.PLAN_STATUS_INFEASIBLE,
        (2, 0, 0),
        (2, 0, 0),
    )


def test_maintenance_by_day_is_timed_right_before_the_first_night():
    trains = ["early A A 00:10 00:40 10"]
    sketch = problem(
        trains, [depot("D", "A 5 1", daytime_maintenance=True)], rules={"maintenance_minutes": 30}
    )
    activities = solve(sketch).rotations[0].routes[0].activities
    (task,) = [one for one in activities if one.kind == pb.ACTIVITY_KIND_MAINTENANCE]
    assert (task.start_seconds, task.end_seconds) == (45 * 60, 75 * 60)


def test_the_ideal_routes_hold_every_train_once():
    network = generate_network(130, seed=1)
    plan = solve(network, SolveOptions(time_limit_seconds=0.001))
    chained = [run.train for route in plan.ideal_routes for run in route.runs]
    assert sorted(chained) == sorted(train.id for train in network.timetable.trains)
    assert len(plan.ideal_routes) == plan.ideal_units


def test_ideal_units_stay_a_bound_where_only_daytime_maintenance_joins_two_trains():
    trains = ["one A B 06:00 07:00 100", "two C A 15:00 16:00 100"]
    plan = solve(problem(trains, [depot("D", "A 5 1", "B 5 1", "C 5 1", daytime_maintenance=True)]))
    assert plan.ideal_units == plan.units == 1


def test_bad_input_is_refused_with_its_fields():
    with pytest.raises(InvalidProblemError) as refused:
        solve(problem(["one A B 6 07:00 100"]))
    assert [fault.field for fault in refused.value.faults] == ["problem.timetable.trains[0].departure"]
