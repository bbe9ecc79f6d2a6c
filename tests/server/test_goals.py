"""The server knows a plan by all of its goals."""

from itertools import pairwise

import pytest
from prometheus_client import REGISTRY

from emuplan.v1.plan_pb2 import Goals, Plan
from emuplan_server.jobs.attempts import goals_of
from emuplan_server.jobs.runner import _is_stopped_with_nothing, _is_worse
from emuplan_server.metrics import observe_gaps

ORDER = ["GOAL_MISSING_SEATS", "GOAL_UNITS", "GOAL_MAINTENANCE_TASKS", "GOAL_EMPTY_KM", "GOAL_COUPLINGS"]
GOALS = {"missing_seats": 10, "units": 4, "fleet_cost": 15, "maintenance_tasks": 3}
GOALS |= {"empty_km": 22, "coupled_km": 280, "couplings": 4}


def test_a_job_states_every_goal_of_its_plan():
    assert goals_of(Plan(uncovered_trains=["a"], **GOALS)) == Goals(uncovered_trains=1, **GOALS)


@pytest.mark.parametrize(
    ("change", "is_worse"),
    [
        ({"missing_seats": 11, "units": 3, "fleet_cost": 11}, True),
        ({"missing_seats": 9, "units": 5, "fleet_cost": 18}, False),
        ({"fleet_cost": 16}, True),
        ({"units": 5, "fleet_cost": 14}, False),
        ({"coupled_km": 300, "couplings": 6}, False),
    ],
)
def test_a_resumed_search_keeps_the_better_plan_by_seats_and_then_cost(change, is_worse):
    assert _is_worse(Plan(goal_order=ORDER, **GOALS | change), Plan(goal_order=ORDER, **GOALS)) == is_worse


@pytest.mark.parametrize(
    ("goal", "more"),
    [
        ("GOAL_BUFFER", {"buffer_shortfall_minutes": 1}),
        ("GOAL_CHANGES", {"changes": {"dropped_connections": 1}}),
    ],
)
def test_buffer_and_changes_rank_a_plan_only_where_they_come_before_a_count(goal, more):
    def is_worse(order, tasks):
        return _is_worse(Plan(goal_order=order, maintenance_tasks=tasks, **more), Plan(maintenance_tasks=3))

    assert is_worse(["GOAL_UNITS", goal, "GOAL_MAINTENANCE_TASKS", "GOAL_EMPTY_KM"], tasks=2)
    assert not is_worse(["GOAL_UNITS", "GOAL_MAINTENANCE_TASKS", goal, "GOAL_EMPTY_KM"], tasks=3)


def test_a_plan_saved_without_a_cost_is_ranked_by_its_units():
    saved = Plan(units=4, goal_order=ORDER[1:4])
    assert [_is_worse(Plan(units=n, fleet_cost=n, goal_order=ORDER), saved) for n in (3, 5)] == [False, True]


def test_a_dated_plan_states_what_it_misses_and_is_ranked_by_that_first():
    def dated(**fields):
        return Plan(first_date="2021-10-11", goal_order=ORDER, **fields)

    goals = goals_of(dated(missed_hand_overs=[0, 3]))
    assert (goals.missed_hand_overs, goals.HasField("missed_bookings")) == (2, True)
    worst_first = [
        dated(stranded_units=["u"]),
        dated(missed_bookings=[0, 1]),
        dated(uncovered_trains=["a"] * 3),
        dated(missed_hand_overs=[0, 1, 2, 3]),
        dated(missing_seats=5),
    ]
    assert all(_is_worse(a, b) and not _is_worse(b, a) for a, b in pairwise(worst_first))


def test_a_stopped_search_keeps_duties_that_run_a_train():
    def is_nothing(activity, **fields):
        duties = [{"unit": "u", "activities": [activity]}]
        return _is_stopped_with_nothing(Plan(stop_reason="STOP_REASON_TIME_LIMIT", duties=duties, **fields))

    assert is_nothing({"depot": "D"}, uncovered_trains=["b"])
    assert not is_nothing({"train": "a"}, uncovered_trains=["b"])
    assert not is_nothing({"depot": "D"})


def test_a_proven_fleet_cost_counts_as_no_gap():
    def total():
        return REGISTRY.get_sample_value("emuplan_plan_gap_sum", {"goal": "units"}) or 0

    before = total()
    observe_gaps(Plan(units=5, fleet_cost=15, bounds={"units": 4, "fleet_cost": 15}))
    assert total() == before
    observe_gaps(Plan(units=4, fleet_cost=16, bounds={"units": 4, "fleet_cost": 12}))
    assert total() == pytest.approx(before + 0.25)
