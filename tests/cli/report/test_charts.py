"""The bounds over time."""

from emuplan.v1.plan_pb2 import Plan
from emuplan_cli.report.charts import Axis, bounds_over_time


def test_each_goal_with_a_history_has_its_best_and_its_bound_until_the_end():
    history = [
        {"elapsed_seconds": 1, "bounds": {"units": 8}},
        {"elapsed_seconds": 2, "bounds": {"units": 9}, "best": {"units": 12}},
        {"elapsed_seconds": float("nan"), "best": {"units": 1}},
    ]
    (chart,) = bounds_over_time(Plan(search={"elapsed_seconds": 5, "history": history}))
    assert chart.title == "Units"
    assert chart.series == {"best": [(2, 12), (5, 12)], "bound": [(1, 8), (2, 9), (5, 9)]}


def test_an_axis_has_round_ticks_around_its_values_even_a_single_one():
    assert Axis.around([81, 97], 0, 100, least_step=1).ticks == [80, 85, 90, 95, 100]
    assert Axis.around([17], 0, 100, least_step=1).at(17) == 50
