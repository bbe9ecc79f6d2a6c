"""Which solves a comparison makes, and what it takes from them."""

from emuplan.v1.plan_pb2 import Plan
from emuplan_cli.comparing.study import Variant, curve_point, variants

OWN = Variant("collaborative", 4400, 48)


def test_with_nothing_asked_the_variants_are_the_papers_three():
    assert variants(OWN, [], [], []) == [("home", 4400, 48), OWN, ("collaborative", 5500, 48)]


def test_lists_are_combined_and_the_rest_is_the_problems_own():
    assert variants(OWN, [], [3000, 5000], [72]) == [("collaborative", 3000, 72), ("collaborative", 5000, 72)]


def test_a_point_takes_an_earlier_plan_that_is_better_and_within_the_limit():
    last = Plan(units=11, unit_limit=11, maintenance_tasks=9, bounds={"maintenance_tasks": 6})
    too_many_units = Plan(units=12, maintenance_tasks=5)
    partial = Plan(units=9, maintenance_tasks=4, uncovered_trains=["G1"])
    found = [Plan(units=10, maintenance_tasks=7), too_many_units, partial, last]
    assert curve_point(found, "maintenance_tasks", 1) == (1, 11, 0, 7, False)
    last.bounds.maintenance_tasks = 7
    assert curve_point(found, "maintenance_tasks", 1).proven
