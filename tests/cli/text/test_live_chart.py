"""The chart of characters."""

import pytest

from emuplan.v1.plan_pb2 import Milestone
from emuplan_cli.schedule.convergence import Curve, Round, curves
from emuplan_cli.text.live_chart import draw_curve
from tests.cli.small_plans import converging


def test_the_value_falls_and_the_bound_rises_until_they_meet():
    (curve,) = curves(Milestone(**one) for one in converging())
    *rows, rounds, legend = draw_curve(curve, 40, ascii_only=True).plain.splitlines()
    assert (rows[0].split()[0], rows[-1].split()[0]) == ("20.00", "2.00")
    assert "*" in rows[0] and "=" in rows[-1]
    assert sum(row[-1] != " " for row in rows) == 1
    assert rounds.split() == ["round", "1", "7"]
    assert legend == "  Tasks: * master 8.50, = bound 8.50"
    assert max(map(len, rows)) <= 40


@pytest.mark.parametrize("width", [1, 80])
def test_a_flat_line_without_a_bound_is_drawn_at_any_width(width):
    text = draw_curve(Curve("units", [Round(1, 1, 0, None), Round(2, 1, 0, None)]), width, ascii_only=False)
    assert "⣀" in text.plain and text.plain.endswith("no bound yet")


def test_rounds_that_a_hand_has_spoilt_are_left_out():
    history = [Milestone(**one) for one in converging()]
    history[-1].relaxation.value = history[-2].relaxation.bound = float("nan")
    assert [str(curve) for curve in curves(history)] == ["tasks at round 6: master 8.60, no bound yet"]
