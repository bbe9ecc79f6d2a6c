import pytest

from emuplan.v1.problem_pb2 import MAINTENANCE_MODE_COLLABORATIVE, MAINTENANCE_MODE_NONE
from emuplan_solver import InvalidProblemError, check
from emuplan_solver.dating import unrolled
from tests.oracle.planted import planted_formation_problem
from tests.oracle.sketches import depot, plan, problem, rotation, train

DEPOTS = [depot("D", "A 20 5", "B 30 10")]


def followed(cyclic, rotations, days, first_day=0):
    dated = unrolled(cyclic, rotations, "2026-03-02", days, first_day)
    assert check(dated.problem, dated.plan) == []
    return dated


@pytest.mark.parametrize(
    ("period_days", "mode"), [(1, None), (2, MAINTENANCE_MODE_COLLABORATIVE), (3, MAINTENANCE_MODE_NONE)]
)
def test_a_plan_with_formations_is_followed_in_full(period_days, mode):
    cyclic, rotations = planted_formation_problem(1, 60, period_days=period_days, maintenance_mode=mode)
    dated = followed(cyclic, rotations, 3, period_days - 1)
    assert (
        len(dated.problem.hand_overs) == len(dated.problem.units) == sum(r.units for r in rotations.rotations)
    )
    assert not dated.plan.uncovered_runs and not dated.plan.missed_hand_overs and not dated.plan.missing_seats


def test_units_and_hand_overs_have_the_counters_of_their_routes():
    cyclic = problem(["out A B 08:00 09:00 100", "back B A 07:00 08:00 100"], DEPOTS)
    dated = followed(cyclic, plan(rotation(2, "D out@0 D back@1 D")), 1).problem
    assert [
        (
            u.available,
            u.km_since_maintenance,
            round(u.hours_since_maintenance * 60),
            u.just_maintained,
            u.home_depot,
        )
        for u in dated.units
    ] == [("2026-03-02T03:00", 0, 0, True, "D"), ("2026-03-01T09:30", 115, 110, False, "D")]
    assert [(h.time, h.km_left, round(h.hours_left * 60)) for h in dated.hand_overs] == [
        ("2026-03-03T06:15", 115, 125),
        ("2026-03-03T07:40", 230, 24 * 60 + 40),
    ]


@pytest.mark.parametrize(("arrival", "is_turning"), [("23:15", False), ("23:16", True)])
def test_a_unit_that_pulls_in_late_has_yet_to_stand_for_the_turnaround(arrival, is_turning):
    cyclic = problem([f"out A B 22:00 {arrival} 100", "back B A 07:00 08:00 100"], DEPOTS)
    dated = followed(cyclic, plan(rotation(2, "D out@0 D back@1 D")), 1).problem
    assert [unit.just_pulled_in for unit in dated.units] == [False, is_turning]


def test_the_turnaround_holds_also_for_a_leg_that_leaves_before_midnight():
    cyclic = problem(["out A B 22:00 23:10 100", "back B A 00:20 01:20 100"], DEPOTS)
    dated = followed(cyclic, plan(rotation(3, "D out@0 D back@2 D")), 1).problem
    assert [unit.available for unit in dated.units if unit.just_pulled_in] == ["2026-03-01T23:40"]


def test_a_unit_that_turns_over_the_horizons_end_has_no_hand_over_and_ends_in_a_depot():
    cyclic = problem(["night A B 22:00 06:00 500", "on B A 06:02 08:00 100"], DEPOTS, through=["night on"])
    dated = followed(cyclic, plan(rotation(2, "D night@0 on@1 D")), 2)
    assert [(u.station, u.available) for u in dated.problem.units if u.last_train] == [
        ("B", "2026-03-02T06:00")
    ]
    assert len(dated.without_hand_over) == len(dated.problem.hand_overs) == 1
    assert not dated.plan.uncovered_runs and not dated.plan.stranded_units


def test_a_run_after_which_no_depot_is_reached_is_given_up():
    cyclic = problem(["late A C 23:00 23:50 50", "early C A 00:10 01:00 50"], DEPOTS)
    dated = followed(cyclic, plan(rotation(1, "D late@0 early@1 D")), 2)
    assert dated.given_up == [("late", 1)] == [(run.train, run.day) for run in dated.plan.uncovered_runs]


def test_trains_after_midnight_move_to_their_date_where_the_horizon_would_part_them():
    cyclic = problem(["first A B 00:10 00:40 50", "last B A 25:10 25:40 50"], DEPOTS)
    dated = followed(cyclic, plan(rotation(1, "D first@1 last@0 D")), 2)
    assert dated.problem.timetable.trains[1].departure == "01:10" and not dated.plan.uncovered_runs


def test_the_first_day_picks_the_trains_and_a_broken_plan_is_refused():
    trains = [train(f"t{day} A A 08:00 09:00 50", days=[day]) for day in range(3)]
    cyclic = problem(trains, DEPOTS, rules={"period_days": 3})
    dated = followed(cyclic, plan(rotation(1, "D t0@0 D", "D t1@1 D", "D t2@2 D")), 2, first_day=2)
    assert {t.id: list(t.days) for t in dated.problem.timetable.trains} == {"t0": [1], "t2": [0]}
    with pytest.raises(InvalidProblemError, match="plan.uncovered_trains"):
        unrolled(cyclic, plan(rotation(1, "D t0@0 D")), "2026-03-02", 2)
