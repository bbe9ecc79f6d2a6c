"""The exhaustive model is the judge of the solver, so it is held to known optima and to the checker."""

import csv

import pytest
from google.protobuf.json_format import Parse

from emuplan.v1 import plan_pb2, problem_pb2
from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_solver.checker import check
from tests.oracle.optimum import goal_order, optimum
from tests.oracle.random_problems import mixed_problem, without_maintenance
from tests.oracle.seeds import seeds
from tests.oracle.sketches import depot, plan, problem, rotation


@pytest.mark.parametrize("name", ["small/09", "small/21", "small/27", "small/51"])
def test_it_finds_the_known_optima(shared, name):
    with (shared / "problems/expected.csv").open() as table:
        expected = next(row for row in csv.DictReader(table) if row["problem"] == name)
    goals = optimum(Parse((shared / f"problems/{name}.json").read_text(), problem_pb2.Problem())).goals
    assert goals == {goal: float(expected[goal]) for goal in goals}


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
