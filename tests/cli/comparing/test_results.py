"""A study's tables."""

from emuplan.v1.plan_pb2 import Plan
from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.comparing.results import remarks, variants_table
from emuplan_cli.comparing.study import Study, Variant


def test_a_bound_that_is_not_reached_is_shown_and_empty_km_counts_only_before_a_count():
    goals = {"units": 5, "maintenance_tasks": 3, "empty_km": 90}
    bounds = {"units": 5, "maintenance_tasks": 3, "empty_km": 70}
    plans = [
        Plan(**goals, bounds=bounds),
        Plan(**goals, bounds=bounds | {"maintenance_tasks": 2}),
        Plan(**goals, bounds=bounds, goal_order=["GOAL_EMPTY_KM"]),
    ]
    study = Study(Problem(), {Variant("home", 4400, hours): plan for hours, plan in enumerate(plans)})
    assert [row[-1] for row in variants_table(study).rows] == [
        "counts proven",
        "tasks >= 2",
        "empty km >= 70",
    ]
    assert any("the search's limit" in remark for remark in remarks(study))
