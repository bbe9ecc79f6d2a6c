import pytest

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1.solve_pb2 import Progress
from emuplan_solver import InvalidProblemError, check
from emuplan_solver.dating import aligned, disrupted, rolled, split_history, unrolled
from emuplan_solver.dating.totals import written_out
from tests.oracle.planted import planted_formation_problem
from tests.oracle.sketches import depot, train
from tests.solver.dating.small_railway import checked, daily, duty, railway, runs, unit

TODAY = "2026-03-02"


def split_at(time, problem=None, **events):
    problem = problem or railway()
    plan, moment = daily(problem), f"{TODAY}T{time}"
    changed = disrupted(problem, plan, moment, **events)
    return changed, split_history(changed, plan, moment)


def joined(changed, split, *duties):
    plan = split.joined(checked(split.problem, *duties))
    assert check(changed, plan) == []
    return plan


@pytest.mark.parametrize("moment", ["02T06:55", "02T12:34", "03T02:00", "03T19:00"])
def test_the_rest_of_a_plan_joins_its_history_to_the_same_plan(moment):
    dated = unrolled(*planted_formation_problem(3, 50), TODAY, 2)
    split = split_history(dated.problem, dated.plan, f"2026-03-{moment}")
    rest = written_out(split.problem, split.previous_plan)
    assert check(split.problem, rest) == []
    whole = split.joined(rest)
    assert (runs(whole), whole.figures) == (runs(dated.plan), dated.plan.figures)
    assert (whole.empty_km, whole.couplings) == (dated.plan.empty_km, dated.plan.couplings)


def test_a_failed_unit_is_booked_where_it_can_be_and_another_takes_over():
    changed, split = split_at("08:30", failed={"one": None})
    assert [(one.depot, one.start) for one in changed.bookings] == [("D", f"{TODAY}T09:30")]
    plan = joined(changed, split, duty("one", "D? D"), duty("two", "back@0 D out@1 back@1 D"))
    assert runs(plan) == {"one": ["out@0"], "two": ["back@0", "out@1", "back@1"]}
    assert (split.used_units, plan.units, plan.missed_bookings, plan.fixed_until[-5:]) == (
        {"one"},
        2,
        [],
        "08:30",
    )


def test_a_unit_that_fails_on_its_leg_out_does_not_take_the_train():
    assert split_at("07:50", failed={"one": None})[1].problem.units[0].station == "A"
    assert split_at("07:50", failed={"two": None})[1].problem.units[0].last_train == "out"


def test_a_late_train_brings_its_unit_late_on_that_date_alone():
    changed, split = split_at("08:30", late=[(("out", TODAY), 3600)])
    assert split.problem.units[0].available == f"{TODAY}T10:00"
    plan = joined(changed, split, duty("one", "D out@1 back@1 D"), duty("two", "back@0 D"))
    assert runs(plan)["one"] == [f"out@{TODAY}@0", "out@1", "back@1"] and not plan.uncovered_runs


def test_a_train_that_now_leaves_after_the_moment_has_not_begun():
    changed, _ = split_at("07:00", late=[(("out", TODAY), 3600)])
    split = split_history(changed, daily(railway()), f"{TODAY}T08:30")
    assert (split.problem.units[0].depot, split.used_units) == ("D", set())


def test_history_that_no_longer_fits_is_kept():
    changed, split = split_at("10:30", late=[(("out", TODAY), 5400)], cancelled=[("back", TODAY)])
    plan = joined(changed, split, duty("one", "D out@1 back@1 D"), duty("two"))
    assert runs(plan)["one"][1] == "back@0"


def test_the_train_before_a_cancelled_through_train_does_not_wait_a_day():
    changed, split = split_at("08:30", railway(through=["out back"]), cancelled=[("back", TODAY)])
    assert not joined(changed, split, duty("one", "D out@1 back@1 D"), duty("two")).uncovered_runs


def test_a_unit_whose_train_has_split_needs_the_time_for_that():
    problem = railway([train("out A B 08:00 09:00 100", max_units=2), "back B A 10:00 11:00 100"], days=1)
    plan = checked(problem, duty("one", "out@0 back@0 D"), duty("two", "out@0 D"))
    split = split_history(problem, plan, f"{TODAY}T09:05")
    assert split.problem.units[0].available == f"{TODAY}T09:10"
    assert (
        joined(problem, split, duty("one"), duty("two")).duties[0].activities[3].start_seconds
        == 9 * 3600 + 300
    )


def test_history_counts_in_bounds_progress_and_capacities_and_indexes_map_back():
    slots = [{"start": f"2026-03-0{day}T12:00", "end": f"2026-03-0{day}T16:00"} for day in (2, 3)]
    bookings = [
        {"unit": "two", "depot": "D", "start": f"2026-03-0{day}T05:00", "end": f"2026-03-0{day}T06:00"}
        for day in (2, 3)
    ]
    trains = [
        "out A B 08:00 09:00 100",
        "back B A 10:00 11:00 100",
        train("lost A B 06:00 07:00 9", days=[0]),
    ]
    problem = railway(trains, depots=[depot("D", "A 20 5", slots=slots)], bookings=bookings)
    plan = checked(problem, duty("one", "out@0 back@0 D! out@1 back@1 D! D"), duty("two", "D? D? D"))
    split = split_history(problem, plan, f"{TODAY}T20:00")
    rest = checked(split.problem, duty("one", "out@1 back@1 D! D"), duty("two", "D? D"))
    rest.bounds.CopyFrom(
        pb.Bounds(uncovered_trains=0, units=0, maintenance_tasks=1, empty_km=10, coupled_km=0)
    )
    whole = split.joined(rest)
    assert whole.bounds == pb.Bounds(
        uncovered_trains=1, units=1, maintenance_tasks=2, empty_km=20, coupled_km=0
    )
    assert (whole.status, split.used_tasks) == (pb.PLAN_STATUS_INFEASIBLE, {("D", 0): 1})
    assert [one.slot for one in whole.duties[0].activities if one.HasField("slot")] == [0, 1]
    assert [one.booking for one in whole.duties[1].activities if one.HasField("booking")] == [0, 1]
    assert "too late for train lost" in whole.findings[0].message
    progress = Progress(best={"maintenance_tasks": 1}, gap=1, gap_goal=pb.GOAL_MAINTENANCE_TASKS)
    assert (split.progress(progress).best.maintenance_tasks, split.progress(progress).gap) == (2, 0.5)


def test_a_plan_of_earlier_dates_or_with_few_words_is_a_previous_plan_too():
    plan = daily(problem := railway())
    later, _ = rolled(problem, plan, "2026-03-03T03:00")
    assert runs(aligned(plan, later))["one"] == ["out@0", "back@0"]
    assert split_history(later, plan, "2026-03-03T08:30").problem.units[0].km_since_maintenance == 315
    sketch = pb.Plan(duties=[duty("one", "out@0 back@0 D")])
    assert split_history(problem, sketch, f"{TODAY}T08:30").problem.units[0].km_since_maintenance == 105


@pytest.mark.parametrize(
    ("previous", "place"),
    [
        (None, "options.fixed_until"),
        (pb.Plan(rotations=[{}]), "previous_plan"),
        (pb.Plan(first_date="soon"), "previous_plan.first_date"),
        (pb.Plan(duties=[duty("one", "unknown@0 D")]), "previous_plan.duties[0]"),
    ],
)
def test_a_useless_previous_plan_is_refused_with_its_place(previous, place):
    with pytest.raises(InvalidProblemError) as error:
        split_history(railway(), previous, f"{TODAY}T08:30")
    assert [fault.field for fault in error.value.faults] == [place]


def test_a_unit_that_is_available_only_later_starts_from_its_own_row():
    plan = daily(railway())
    changed = railway(units=[unit("one", available=f"{TODAY}T12:00", km_since_maintenance=7), "two"])
    split = split_history(changed, plan, f"{TODAY}T08:30")
    assert split.problem.units[0] == changed.units[0]
    plan = joined(changed, split, duty("one", "out@1 back@1 D"), duty("two", "back@0 D"))
    assert runs(plan)["one"] == ["out@0", "out@1", "back@1"] and not plan.uncovered_runs


@pytest.mark.parametrize("available", ["11:30", "13:00"])
def test_a_unit_keeps_its_history_when_its_row_is_brought_up_to_date(available):
    changed = railway(units=[unit("one", available=f"{TODAY}T{available}"), "two"])
    plan = daily(railway())
    for moment in "12:00", "14:00":
        split = split_history(changed, plan, f"{TODAY}T{moment}")
        plan = joined(changed, split, duty("one", "out@1 back@1 D"), duty("two"))
        assert runs(plan)["one"] == ["out@0", "back@0", "out@1", "back@1"] and not plan.uncovered_runs


@pytest.mark.parametrize("is_timed", [True, False])
def test_a_unit_that_is_removed_keeps_its_history_and_hands_on_its_connections(is_timed):
    changed = railway(units=["two"])
    plan = daily(railway()) if is_timed else pb.Plan(duties=[duty("one", "out@0 back@0 D out@1 back@1 D")])
    for moment in "08:30", "08:45":
        split = split_history(changed, plan, f"{TODAY}T{moment}")
        assert ["back@0", "out@1", "back@1"] in runs(split.previous_plan).values()
        plan = joined(changed, split, duty("two", "back@0 D out@1 back@1 D"))
        assert runs(plan)["one"] == ["out@0"]
        assert (plan.units, plan.uncovered_runs, plan.stranded_units) == (2, [], [])


def test_a_repair_lasts_beyond_the_horizon_until_it_is_given_an_end():
    changed, split = split_at("11:30", failed={"one": None})
    plan = joined(changed, split, duty("one", "D? D"), duty("two", "out@1 back@1 D"))
    later, _ = rolled(changed, plan, "2026-03-03T03:00", into=railway(days=9))
    assert [(one.unit, one.end[:7]) for one in later.bookings] == [("one", "2027-03")]
    mended = disrupted(changed, plan, f"{TODAY}T15:00", failed={"one": f"{TODAY}T18:00"})
    assert [(one.start, one.end) for one in mended.bookings] == [(f"{TODAY}T11:30", f"{TODAY}T18:00")]


def test_a_unit_that_fails_where_no_leg_begins_stays_there():
    problem = railway(depots=[depot("D", "A 20 5")])
    changed, split = split_at("08:30", problem, failed={"one": "2026-03-03T09:00"})
    assert (changed.units[0].station, changed.units[0].km_since_maintenance) == ("B", 105)
    assert runs(joined(changed, split, duty("one", "back@1 D"), duty("two")))["one"] == ["out@0", "back@1"]


def test_an_earlier_plans_hand_overs_are_found_by_their_times():
    wanted = [{"depot": "D", "time": f"2026-03-04T0{hour}:00"} for hour in (1, 2)]
    plan = checked(railway(hand_overs=wanted), duty("one", hand_over=0), duty("two", hand_over=1))
    assert [one.hand_over for one in aligned(plan, railway(hand_overs=wanted[::-1])).duties] == [1, 0]


def test_a_train_without_a_date_is_the_one_that_is_under_way():
    problem = railway(["night A B 22:00 06:00 500"])
    plan, moment = checked(problem, duty("one", "night@0 D")), "2026-03-03T01:00"
    late = disrupted(problem, plan, moment, late=[(("night", None), 60)])
    assert late.timetable.trains[-1].id == f"night@{TODAY}"
    assert disrupted(problem, plan, moment, cancelled=[("night", None)]).timetable.trains[0].days == [0]
