"""What someone who watches a search gets to see."""

from itertools import groupby

import pytest
from google.protobuf import json_format

from benchmarks.problems.network import generate_network
from emuplan.v1 import plan_pb2 as pb
from emuplan.v1 import solve_pb2
from emuplan.v1.problem_pb2 import Problem
from emuplan_solver import solve
from tests.programs import EXAMPLES


def watched(problem):
    messages = []
    return solve(problem, on_progress=messages.append), messages


@pytest.fixture(scope="module")
def network():
    return watched(generate_network(300, seed=1))


def test_a_search_of_a_moment_shows_each_stage_and_keeps_its_curve():
    plan, messages = watched(json_format.Parse((EXAMPLES / "table11.json").read_text(), Problem()))
    stages = [solve_pb2.Stage.Name(stage)[6:] for stage, _ in groupby(m.stage for m in messages)]
    assert stages[:3] == ["IDEAL_ROUTES", "NETWORK", "FIRST_PLAN"] and stages[-1] == "CHECKING"
    assert "COLUMN_GENERATION" in stages
    curve = [m.relaxation for m in plan.search.history if m.HasField("relaxation")]
    assert len(curve) > 10 and {point.goal for point in curve} == {pb.GOAL_MAINTENANCE_TASKS}
    assert min(point.least_reduced_cost for point in curve) < -0.1 < curve[-1].least_reduced_cost <= 0
    assert curve[0].value == 9
    assert curve[-1].value == pytest.approx(8.5, abs=0.05) and curve[-1].bound == pytest.approx(8.5, abs=0.05)


def test_a_series_bound_rises_and_never_passes_the_plan():
    plan = solve(json_format.Parse((EXAMPLES / "table11.json").read_text(), Problem()))
    curve = [m.relaxation for m in plan.search.history if m.relaxation.HasField("bound")]
    reached = {pb.GOAL_UNITS: plan.units, pb.GOAL_MAINTENANCE_TASKS: plan.maintenance_tasks}
    assert curve and all(point.bound <= reached[point.goal] + 1e-6 for point in curve)
    assert all(a.bound <= b.bound for a, b in zip(curve, curve[1:], strict=False) if a.series == b.series)


def test_the_gap_is_that_of_the_first_open_goal_and_closes(network):
    _, messages = network
    fields = {pb.GOAL_UNITS: "units", pb.GOAL_MAINTENANCE_TASKS: "maintenance_tasks"}
    with_gap = [m for m in messages if m.gap]
    assert with_gap and messages[-1].HasField("gap") and not messages[-1].gap and not messages[-1].gap_goal
    for m in with_gap:
        best, bound = (getattr(goals, fields[m.gap_goal]) for goals in (m.best, m.bounds))
        assert m.gap == pytest.approx(1 - bound / best)
    assert [m.elapsed_seconds for m in messages] == sorted(m.elapsed_seconds for m in messages)
