"""Which solves a comparison makes, and what it takes from them."""

from emuplan.v1.plan_pb2 import Plan
from emuplan_cli.comparing.study import Variant, curve_point, variants
from emuplan_cli.schedule.goals import TASKS
from tests.cli.small_plans import portions

OWN = Variant("collaborative", 4400, 48)


def test_with_nothing_asked_the_variants_are_the_papers_three():
    assert variants(OWN, [], [], []) == [Variant("home", 4400, 48), OWN, Variant("collaborative", 5500, 48)]


def test_lists_are_combined_and_the_rest_is_the_problems_own():
    assert variants(OWN, [], [3000, 5000], [72]) == [Variant("collaborative", km, 72) for km in (3000, 5000)]


def test_a_point_takes_an_earlier_plan_that_is_better_and_within_the_limit():
    last = Plan(units=11, unit_limit=11, maintenance_tasks=9, bounds={"maintenance_tasks": 6})
    too_many_units = Plan(units=12, maintenance_tasks=5)
    partial = Plan(units=9, maintenance_tasks=4, uncovered_trains=["G1"])
    found = [Plan(units=10, maintenance_tasks=7), too_many_units, partial, last]
    assert curve_point(found, TASKS, 1)[:5] == (1, 11, 0, 7, False)
    last.bounds.maintenance_tasks = 7
    assert curve_point(found, TASKS, 1).proven


def test_a_plan_that_misses_more_seats_gives_no_point_for_another_goal():
    last = Plan(units=11, unit_limit=11, maintenance_tasks=9, bounds={"maintenance_tasks": 9})
    point = curve_point([Plan(units=8, maintenance_tasks=5, missing_seats=1), last], TASKS, 1)
    assert (point.value, point.proven) == (9, True)


def test_the_limit_of_a_type_changes_with_that_of_the_rules():
    varied = Variant("home", 5500, 48).applied_to(portions()[0])
    assert [one.max_distance_km for one in varied.unit_types] == [725, 0]
