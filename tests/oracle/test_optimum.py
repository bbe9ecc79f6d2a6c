"""The exhaustive model is the judge of the solver, so it is held to known optima and to the checker."""

import csv
import os

import pytest
from google.protobuf.json_format import Parse

from emuplan.v1 import plan_pb2, problem_pb2
from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_solver.checker import check
from tests.oracle.optimum import full_goal_order, goal_order, optimum, stated_goals
from tests.oracle.planted import planted_formation_problem
from tests.oracle.random_formations import random_formation_problem
from tests.oracle.random_problems import mixed_problem, without_maintenance
from tests.oracle.seeds import seeds
from tests.oracle.sketches import depot, plan, problem, rotation


@pytest.mark.parametrize("name", ["small/09", "small/21", "small/27", "small/51"])
def test_it_finds_the_known_optima(shared, name):
    with (shared / "problems/expected.csv").open() as table:
        expected = next(row for row in csv.DictReader(table) if row["problem"] == name)
    goals = optimum(Parse((shared / f"problems/{name}.json").read_text(), problem_pb2.Problem())).goals
    assert goals == {goal: float(expected[goal]) for goal in goals}


def test_it_finds_the_known_optima_with_formations(shared):
    """All of them take half a minute, so that is left to runs with more seeds."""
    folder, quick = shared / "problems/formations", ("05", "09", "15", "21", "29", "41", "55", "57")
    with (folder / "expected.csv").open() as table:
        rows = [row for row in csv.DictReader(table) if row["problem"].startswith("small/")]
    for row in rows:
        if (name := row.pop("problem")).endswith(quick) or "EMUPLAN_SEEDS" in os.environ:
            message = Parse((folder / f"{name}.json").read_text(), problem_pb2.Problem())
            best = optimum(message)
            assert list(best.goals.values()) == [float(value) for value in row.values()], name
            assert check(message, best.plan) == [], name


@pytest.mark.parametrize("seed", seeds(20))
def test_its_plans_with_formations_pass_the_checker(seed):
    message = random_formation_problem(seed)
    best = optimum(message)
    assert check(message, best.plan) == []
    assert stated_goals(message, best.plan) == pytest.approx(best.all_goals, abs=0.01)


@pytest.mark.parametrize("seed", seeds(6))
def test_it_counts_dropped_connections_and_limits_units_with_formations(seed):
    message = random_formation_problem(1000 + seed)
    previous = optimum(message, SolveOptions(goal_order=[plan_pb2.GOAL_MAINTENANCE_TASKS])).plan
    best = optimum(message, unit_limit=2, previous_plan=previous)
    best.plan.unit_limit = 2
    assert check(message, best.plan) == []
    assert stated_goals(message, best.plan, previous) == pytest.approx(best.all_goals, abs=0.01)


@pytest.mark.parametrize("seed", seeds(12))
def test_planted_plans_pass_the_checker(seed):
    runs, mode = (
        (50, 120, 300)[seed % 3],
        (None, None, None, None, problem_pb2.MAINTENANCE_MODE_NONE)[seed % 5],
    )
    days = (1, 1, 2, 3)[seed % 4]
    message, planted = planted_formation_problem(seed, runs, period_days=days, maintenance_mode=mode)
    assert check(message, planted) == []
    assert len(message.timetable.trains) * days == pytest.approx(runs, rel=0.1)


def test_missing_seats_come_first_unless_named_and_couplings_last():
    rest = ["maintenance_tasks", "dropped_connections", "distance", "couplings"]
    assert full_goal_order(replanning=True) == ["uncovered_trains", "missing_seats", "fleet_cost", *rest]
    named = SolveOptions(goal_order=[plan_pb2.GOAL_UNITS, plan_pb2.GOAL_MISSING_SEATS])
    assert full_goal_order(named, True) == ["uncovered_trains", "fleet_cost", "missing_seats", *rest]


def test_its_plans_pass_the_checker():
    for seed in seeds(20):
        message = mixed_problem(seed)
        assert check(message, optimum(message).plan) == [], seed
        assert check(without_maintenance(message), optimum(message).plan) == [], seed


def test_a_period_of_two_days_lets_a_shuttle_skip_a_maintenance():
    trains, depots = ["out A B 08:00 12:00 1000", "back B A 13:00 17:00 1000"], [depot("D", "A 0 0")]
    for days in (1, 2):
        goals = optimum(problem(trains, depots, rules={"period_days": days})).goals
        assert (goals["units"], goals["maintenance_tasks"]) == (1, 1)


def test_among_equal_plans_it_keeps_the_previous_connections():
    trains = ["a A B 08:00 09:00 1", "b A B 08:00 09:00 1", "c B A 12:00 13:00 1", "d B A 12:00 13:00 1"]
    message = problem(trains, [depot("D", "A 0 0")], rules={"max_hours": 12})
    for first, second in ("cd", "dc"):
        previous = plan(rotation(1, f"D a@0 {first}@0 D"), rotation(1, f"D b@0 {second}@0 D"))
        assert optimum(message, previous_plan=previous).goals["dropped_connections"] == 0


def test_the_goals_are_ordered_as_the_options_say():
    assert goal_order(SolveOptions(extra_units=0))[1:] == ["maintenance_tasks", "units", "empty_km"]
    assert goal_order(SolveOptions(extra_units=0, goal_order=[plan_pb2.GOAL_EMPTY_KM]), replanning=True) == [
        "uncovered_trains",
        "empty_km",
        "units",
        "maintenance_tasks",
        "dropped_connections",
    ]
