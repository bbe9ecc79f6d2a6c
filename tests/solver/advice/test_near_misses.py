"""Near misses, planted in small timetables, are found at their size."""

import pytest

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_solver import check
from emuplan_solver.advice.adviser import advise
from emuplan_solver.advice.by_flow import FlowSearchParams
from tests.oracle.sketches import depot, problem, train

DEPOT = depot("D", "A 5 1", "B 5 1", "C 5 1")
# `back` leaves 4 minutes too soon for the unit of `out`.
OUT, BACK = "out A B 08:00 09:00 100", "back B A 09:11 10:11 100"
EITHER = [{"out": -4}, {"back": 4}]


def advised(case, max_shift=5, **settings):
    advice = advise(case, max_shift, SolveOptions(threads=1), **settings)
    assert advice.stop_reason == pb.STOP_REASON_COMPLETED
    for entry in advice.entries:
        assert check(entry.problem, entry.plan) == []
        assert entry.proven
    return advice


def saves_a_unit(case, *expected, **settings):
    advice = advised(case, **settings)
    assert sorted(sorted(entry.shifts.items()) for entry in advice.entries) == sorted(
        sorted(shifts.items()) for shifts in expected
    )
    assert all(entry.plan.units == advice.base.units - 1 for entry in advice.entries)
    return advice


@pytest.mark.parametrize("mode", ["HOME_DEPOT", "COLLABORATIVE", "NONE"])
def test_either_train_of_a_tight_turn(mode):
    case = problem([OUT, BACK], [DEPOT], rules={"maintenance_mode": f"MAINTENANCE_MODE_{mode}"})
    assert saves_a_unit(case, *EITHER).exhaustive


def test_a_miss_beyond_the_shifts_is_ruled_out():
    assert saves_a_unit(problem([OUT, BACK], [DEPOT]), max_shift=1).exhaustive


def test_two_trains_share_a_miss_that_is_too_wide_for_one():
    saves_a_unit(problem([OUT, BACK], [DEPOT]), {"out": -2, "back": 2}, max_shift=2)


def test_a_moved_train_pushes_its_neighbour():
    trains = ["first C A 07:00 07:45 100", OUT, BACK, "last A C 10:27 11:00 100"]
    case = problem(trains, [DEPOT])
    saves_a_unit(case, {"back": 4, "last": 3}, {"first": -4, "out": -4})


def test_both_peaks_must_fall():
    evening = ["out2 A B 18:00 19:00 100", "back2 B A 19:13 20:13 100"]
    far = depot("D", "A 5 1", "B 200 1")
    advice = advised(problem([OUT, BACK, *evening], [far], ["A B 60 100", "B A 60 100"]))
    assert [(entry.minutes, len(entry.shifts)) for entry in advice.entries] == [(6, 2), (6, 2)]


def test_across_midnight_a_train_changes_its_day():
    trains = [
        train("out A B 00:01 01:00 100", days=[0]),
        train("back B A 01:11 02:11 100", days=[0]),
        train("other A A 12:00 13:00 100", days=[1]),
    ]
    advice = saves_a_unit(problem(trains, [DEPOT], rules={"period_days": 3}), *EITHER)
    moved = next(entry for entry in advice.entries if "out" in entry.shifts).problem.timetable.trains[0]
    assert (moved.departure, moved.arrival, moved.days) == ("23:57", "24:56", [2])


def test_a_turn_over_midnight():
    saves_a_unit(problem(["out A B 22:50 23:47 100", "back B A 23:58 00:50 100"], [DEPOT]), *EITHER)


def test_through_an_empty_run():
    saves_a_unit(problem([OUT, "back C A 09:31 10:31 100"], [DEPOT], ["B C 20 30"]), *EITHER)


def test_through_a_maintenance():
    """Only the limit on distance sends the unit to the depot between the two."""
    trains = ["out A A 06:00 09:00 1000", "back A A 13:06 16:00 1000"]
    case = problem(trains, [depot("D", "A 5 1", daytime_maintenance=True)], rules={"max_distance_km": 1500})
    assert not saves_a_unit(case, *EITHER).exhaustive
    saves_a_unit(case, {"out": -2, "back": 2}, max_shift=2)


def test_a_route_that_lasts_too_long_covers_its_trains():
    trains = ["out A B 08:00 09:00 100", "back B A 12:00 12:53 100"]
    advice = advised(problem(trains, [depot("D", "A 5 1")], rules={"max_hours": 5}))
    assert [entry.shifts for entry in advice.entries] == [{"out": 3}, {"back": -3}]
    assert [len(plan.uncovered_trains) for plan in (advice.base, advice.entries[0].plan)] == [2, 0]


def test_a_wait_that_is_too_long_for_the_night():
    trains = ["out A B 01:00 02:00 100", "back B A 03:33 04:30 100"]
    advice = advised(problem(trains, [depot("D", "A 5 1")]))
    assert sorted(sorted(entry.shifts.items()) for entry in advice.entries) == [[("back", -3)], [("out", 3)]]


def test_a_fleet_that_is_one_short_covers_more():
    advice = advised(problem([OUT, BACK], [DEPOT], fleet_limits=[{"units": 1}]))
    assert [(entry.minutes, len(entry.plan.uncovered_trains)) for entry in advice.entries] == [(4, 0)] * 2


def test_a_through_train_moves_as_a_whole():
    trains = ["head C A 07:00 07:58 100", OUT, BACK]
    advice = saves_a_unit(
        problem(trains, [DEPOT], through=["head out"]), {"head": -4, "out": -4}, {"back": 4}
    )
    assert [entry.minutes for entry in advice.entries] == [4, 4]


def test_connection_rules_hold_for_moved_trains():
    assert saves_a_unit(problem([OUT, BACK], [DEPOT], forbidden=["out back"])).exhaustive
    saves_a_unit(problem([OUT, BACK], [DEPOT], required=["out back"]), *EITHER)


@pytest.mark.parametrize("params", [None, FlowSearchParams(small=0, quick=10)])
def test_the_time_for_a_split(params):
    """The turn would do for a train that stays whole."""
    trains = [train(OUT, min_units=2), "back B A 09:21 10:21 100", "late B A 09:40 10:40 100"]
    saves_a_unit(problem(trains, [DEPOT], rules={"max_units": 2}), *EITHER, params=params)


def test_a_round_of_short_shifts_does_not_hide_a_move_of_one_train():
    """Shifts of up to 3 minutes come first, and share the miss between both trains."""
    params = FlowSearchParams(quick=10)
    assert saves_a_unit(problem([OUT, BACK], [DEPOT]), *EITHER, max_shift=9, params=params).exhaustive


def test_shifts_too_long_for_the_memory_are_still_tried():
    advice = saves_a_unit(problem([OUT, BACK], [DEPOT]), *EITHER, params=FlowSearchParams(largest=1))
    assert not advice.exhaustive


def test_a_buffer_is_not_worth_a_unit():
    advice = saves_a_unit(problem([OUT, BACK], [DEPOT], rules={"buffer_minutes": 10}), *EITHER)
    assert [entry.plan.buffer_shortfall_minutes for entry in advice.entries] == [10, 10]


def test_a_wait_that_is_too_long_for_the_platform():
    trains = [OUT, "back B A 09:33 10:33 100"]
    advice = advised(problem(trains, [depot("D", "A 5 1")], rules={"max_platform_minutes": 30}))
    assert sorted(sorted(entry.shifts.items()) for entry in advice.entries) == [[("back", -3)], [("out", 3)]]
    assert [len(plan.uncovered_trains) for plan in (advice.base, advice.entries[0].plan)] == [2, 0]
