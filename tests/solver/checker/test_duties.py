"""Each rule of dated plans is met exactly by one plan, and broken alone by another."""

import pytest

from emuplan.v1 import plan_pb2
from emuplan_solver.checker import check
from emuplan_solver.dating.totals import written_out
from tests.oracle.sketches import (
    depot,
    duty,
    hand_over,
    horizon,
    plan,
    problem,
    rotation,
    seconds,
    stay,
    train,
    unit,
)

OUT, BACK = "out A B 08:00 10:00 300", "back B A 11:00 13:00 300"
HOME, YARD = depot("D", "A 10 5"), depot("Y", "B 20 2", maintenance_capacity=0)
WORKS = depot("W", "A 30 7", daytime_maintenance=True)
ROUND = "u out@0 back@0 D"


def dated(trains=(OUT, BACK), depots=(HOME, YARD, WORKS), days=1, start=None, u=None, others=(), **fields):
    own = {"depot": "" if "station" in (u or {}) else "D"} | (u or {})
    fields.setdefault("empty_runs", ["A B 60 100", "B A 60 100"])
    return problem(trains, depots, horizon=horizon(days, start), units=[unit("u", **own), *others], **fields)


def written(message, *duties, **fields):
    """The runs that no duty has are listed as uncovered."""
    duties = [duty(one) if isinstance(one, str) else one for one in duties]
    run = {(activity.train, activity.day) for one in duties for activity in one.activities}
    days, trains = range(message.horizon.days), message.timetable.trains
    left = [one.id for one in trains for day in one.days or days if (one.id, day) not in run]
    return plan_pb2.Plan(duties=duties, **{"uncovered_trains": left} | fields)


def kinds(message, sketch):
    breaches = check(message, sketch)
    assert all(breach.place and breach.message for breach in breaches)
    return [plan_pb2.BreachKind.Name(breach.kind).removeprefix("BREACH_KIND_") for breach in breaches]


def broken(message, *duties, **fields):
    return kinds(message, written(message, *duties, **fields))


def test_the_totals_follow_from_trains_and_depots_alone():
    message = dated(others=[unit("idle", depot="Y")])
    totals = {"units": 1, "fleet_cost": 1, "maintenance_tasks": 1, "empty_km": 5 + 5 + 12}
    assert broken(message, "u out@0 back@0 +D W", **totals) == []
    for field, value in totals.items():
        assert broken(message, "u out@0 back@0 +D W", **totals | {field: value + 1}) == ["STATED_FIGURE"]


@pytest.mark.parametrize("sketch", ["x D", "u ghost@0 D", "u X D", "u X", duty("u D", hand_over=0)])
def test_a_malformed_duty_is_named(sketch):
    assert broken(dated(), sketch) == ["MALFORMED"]


def test_a_plan_is_of_its_problems_kind_and_dates():
    assert broken(dated(), "u D", "u D") == ["MALFORMED"]
    assert broken(dated(), first_date="2021-10-12") == broken(dated(), fixed_until="noon") == ["MALFORMED"]
    assert kinds(dated(), plan(rotation(1, "D out@0 back@0 D"))) == ["MALFORMED"]
    assert kinds(problem([OUT], [HOME]), plan_pb2.Plan(duties=[duty("u D")])) == ["MALFORMED"]


def test_runs_are_those_of_the_horizon():
    assert broken(dated(), "u out@1 D") == ["COVERAGE"]
    assert broken(dated(), ROUND, uncovered_trains=["out"]) == ["COVERAGE"]
    assert broken(dated(others=[unit("v", depot="D")]), ROUND, "v out@0 D") == ["COVERAGE"]
    assert broken(dated(start="08:01"), uncovered_trains=["back"]) == []
    assert broken(dated(start="08:00"), uncovered_trains=["back"]) == ["COVERAGE"]


def test_a_unit_keeps_to_its_fleet_and_its_fleets_limit():
    assert broken(dated(u={"company": "other"}), "u out@0 Y") == ["FLEET"]
    limited = dated(others=[unit("v", depot="Y")], fleet_limits=[{"units": 1}])
    assert broken(limited, ROUND, "v D") == []
    assert broken(limited, "u out@0 Y", "v back@0 D") == ["UNIT_LIMIT"]
    assert broken(dated([train(OUT, min_units=2)]), "u out@0 Y") == ["FORMATION"]


@pytest.mark.parametrize(
    ("fields", "latest", "later", "kind"),
    [
        ({}, "07:50", "07:51", "DUTY"),
        ({"just_pulled_in": True}, "07:35", "07:36", "STABLING"),
        ({"just_maintained": True}, "07:50", "07:51", "DUTY"),
        ({"station": "A"}, "07:45", "07:46", "TURN"),
        ({"station": "B"}, "06:45", "06:46", "TURN"),
    ],
)
def test_a_unit_is_available_in_time(fields, latest, later, kind):
    assert broken(dated(u=fields | {"available": latest}), ROUND) == []
    assert broken(dated(u=fields | {"available": later}), ROUND) == [kind]


def test_no_move_begins_before_the_start():
    assert broken(dated(start="07:50"), ROUND) == []
    assert broken(dated(start="07:51"), ROUND) == ["DUTY"]
    assert broken(dated(start="06:00"), "u D//05:59 W") == ["DUTY"]


def test_the_wait_for_the_start_is_part_of_the_way():
    def waits(station, start, **rules):
        return dated(start=start, u={"station": station}, rules=rules)

    assert broken(waits("B", "06:45", max_platform_minutes=15), "u out@0 Y") == []
    assert broken(waits("B", "06:46"), ROUND) == ["TURN"]
    assert broken(waits("A", "08:00"), ROUND) == []
    assert broken(waits("A", "07:25"), "u >D/07:25 out@0 Y") == []
    assert broken(waits("A", "07:26"), "u >D/07:26 out@0 Y") == ["STABLING"]
    for station, start, sketch in ("B", "06:40", "u out@0 Y"), ("A", "07:20", "u D out@0 Y"):
        assert broken(waits(station, start, buffer_minutes=30), sketch, buffer_shortfall_minutes=25) == []


def in_full(message, sketch):
    """The stays of a duty that passes the checker once it is written out, each with its nights."""
    full = written_out(message, written(message, sketch))
    assert check(message, full) == []
    assert written_out(message, full) == full
    stays = (one for one in full.duties[0].activities if one.depot and one.origin == one.destination)
    marks = ((one, one.nights if one.HasField("nights") else "!") for one in stays)
    return " ".join(f"({one.depot})" if one.passed else f"{one.depot}{mark}" for one, mark in marks)


def moving(sketch, *starts, **fields):
    """Each ">" is a move that begins at the next of these times, or with None a leg from a train."""
    stated, starts = duty(sketch, **fields), list(starts)
    for k, one in reversed(list(enumerate(stated.activities))):
        if one.kind == plan_pb2.ACTIVITY_KIND_LEG_IN and (start := starts.pop()):
            leg = plan_pb2.Activity(kind=plan_pb2.ACTIVITY_KIND_LEG_OUT, start_seconds=seconds(start))
            stated.activities.insert(k, leg)
    return stated


def test_a_depot_that_is_passed_is_no_stay():
    passes = moving("u D >W out@0 Y", "06:50")
    assert in_full(dated(u={"available": "06:35", "just_pulled_in": True}), passes) == "D0 (W) Y1"
    assert broken(dated(u={"available": "06:36", "just_pulled_in": True}), passes) == ["STABLING"]
    assert broken(dated(), moving("u D >W W out@0 Y", "06:50")) == ["STABLING"]
    maintained = dated(u={"available": "03:10", "depot": "W"})
    assert in_full(maintained, moving("u +W >D out@0 Y", "07:10")) == "W! (D) Y1"
    no_turnaround = dated(rules={"turnaround_minutes": 0}, u={"available": "06:50", "just_pulled_in": True})
    assert in_full(no_turnaround, moving("u >W out@0 Y", "06:50")) == "W0 Y1"


def test_the_stays_alone_tell_the_way_through_a_depot_that_is_passed():
    message = dated(u={"available": "06:35", "just_pulled_in": True})
    full = written_out(message, written(message, moving("u D >W out@0 Y", "06:50")))
    activities = full.duties[0].activities
    for leg in [one for one in activities if one.depot and one.origin != one.destination]:
        activities.remove(leg)
    assert check(message, full) == []
    next(one for one in activities if one.passed).end_seconds += 60
    assert kinds(message, full) == ["STATED_FIGURE"]


def test_a_unit_needs_no_turnaround_until_its_next_stay():
    prompt = dated(u={"available": "06:50"})
    assert in_full(prompt, moving("u >W out@0 Y", "06:50")) == "D0 (W) Y1"
    assert broken(prompt, moving("u >W W out@0 Y", "06:50")) == ["STABLING"]
    booked = dated(bookings=[stay("06:00", "07:36", unit="u", depot="D")])
    assert broken(booked, "u #D out@0 Y") == ["STABLING"]


def test_no_depot_is_passed_beside_a_station_without_coupling():
    stations = [{"id": "A", "no_coupling": True}]
    assert broken(dated(stations=stations), moving("u D >W out@0 Y", "06:50")) == ["STABLING"]
    late, sketch = ["late A A 25:00 26:55 10"], moving("u late@0 >D >W W", None, "27:05")
    assert in_full(dated(late), sketch) == "D0 (D) W1"
    assert in_full(dated(late, stations=stations), sketch) == "D0 D1 W0"


def test_a_unit_may_stand_in_a_depot_by_day_if_there_is_time():
    assert broken(dated(), "u out@0 Y back@0 D", empty_km=14) == []
    assert broken(dated(rules={"turnaround_minutes": 21}), "u out@0 Y back@0 D") == ["STABLING"]
    assert broken(dated(days=2), "u out@0 back@1 D") == ["TURN"]


def test_a_move_takes_the_quickest_way():
    depots = [depot("D", "A 10 5", "B 80 1"), YARD]
    moved = duty("u D/05:00/06:00 >Y/06:10/07:30 Y/07:30 Y")
    assert broken(dated(depots=depots), moved, empty_km=107) == []
    moved.activities[1].origin = "B"
    assert broken(dated(depots=depots), moved) == ["LEG"]
    assert broken(dated(empty_runs=[]), "u Y") == broken(dated(), "u >D D") == ["LEG"]
    assert broken(dated(), "u >Y >W D", empty_km=107 + 109 + 12) == []


def test_a_duty_does_not_jump_and_ends_in_a_depot():
    assert broken(dated(), "u Y/05:00 Y") == broken(dated(), "u out@0 -") == ["DUTY"]
    assert broken(dated(), "u D/05:00/07:00 out@0 Y") == ["STATED_FIGURE"]
    with_empty_run = duty(ROUND)
    with_empty_run.activities.insert(1, plan_pb2.Activity(kind=plan_pb2.ACTIVITY_KIND_EMPTY_RUN))
    assert broken(dated(), with_empty_run) == ["DUTY"]


def test_no_move_ends_past_a_limit():
    assert broken(dated(u={"km_since_maintenance": 3790, "hours_since_maintenance": 39.75}), ROUND) == []
    assert broken(dated(u={"km_since_maintenance": 3790.001}), ROUND) == ["DISTANCE_LIMIT"]
    assert broken(dated(u={"hours_since_maintenance": 40}), ROUND) == ["TIME_LIMIT"]
    assert broken(dated(u={"hours_since_maintenance": 40}, rules={"maintenance_mode": 3}), ROUND) == []


def test_the_hours_run_from_the_pull_out_or_a_booking():
    fields = {"days": 2, "rules": {"max_hours": 5.4}}
    assert broken(dated(**fields), "u +D out@1 back@1 D") == []
    repair = [stay("30:00", "31:00", unit="u", depot="D")]
    assert broken(dated(**fields, bookings=repair), "u +D #D out@1 back@1 D") == ["TIME_LIMIT"]
    repair[0]["maintains"] = True
    assert broken(dated(**fields, bookings=repair), "u #D out@1 back@1 D", maintenance_tasks=0) == []


def test_a_unit_past_a_limit_makes_one_move_to_its_maintenance():
    worn = {"km_since_maintenance": 5000}
    assert broken(dated(u=worn, days=2), "u +W out@1 Y") == []
    assert broken(dated(u=worn), "u Y") == broken(dated(u=worn), "u W D") == ["DISTANCE_LIMIT"]
    overhaul = [stay("12:00", "13:00", unit="u", depot="Y", maintains=True)]
    assert broken(dated(u=worn, bookings=overhaul), "u #Y D") == []


def test_a_task_needs_a_depot_that_maintains_the_unit():
    assert broken(dated(u={"home_depot": "W"}), "u +W W") == []
    assert broken(dated(u={"home_depot": "W"}, rules={"maintenance_mode": 2}), "u +D D") == []
    for message, sketch in (
        (dated(u={"home_depot": "W"}), "u +D D"),
        (dated(depots=[HOME | {"emu_types": ["other"]}]), "u +D D"),
        (dated(rules={"maintenance_mode": 3}), "u +D D"),
    ):
        assert broken(message, sketch) == ["MAINTENANCE_DEPOT"]


def test_one_task_follows_each_event_and_each_night():
    assert broken(dated(), "u +W/05:40/09:40 W +W/27:00/31:00 W") == []
    assert broken(dated(), "u +W/22:50 +D/27:30 D") == ["DUTY"]
    assert broken(dated(), "u +W +W/10:00 W") == ["DUTY"]
    assert broken(dated(u={"just_maintained": True}), "u +D/05:00 D") == ["DUTY"]


def test_a_booking_that_maintains_gives_no_task():
    for maintains, faults in (False, []), (True, ["DUTY"]):
        bookings = [stay("06:00", "07:00", unit="u", depot="W", maintains=maintains)]
        assert broken(dated(bookings=bookings), "u #W +W/07:00 W") == faults


def test_no_task_begins_before_the_start():
    early = {"u": {"available": "01:00"}, "start": "06:00"}
    assert broken(dated(**early), "u +D/06:00/27:00 D") == []
    assert broken(dated(**early), "u +D/05:59 D") == ["DUTY"]
    assert broken(dated(u={"available": "01:00", "station": "A"}, start="06:00"), "u +D/06:10/27:00 D") == []
    slots = [stay("05:59", "07:00"), stay("06:00", "08:00")]
    assert in_full(dated(depots=[HOME | {"slots": slots}], **early), "u +D D") == "D1 D! D1"
    assert broken(dated(depots=[HOME | {"slots": slots}], **early), "u +D/05:59 D") == ["SLOT"]


def test_a_task_lasts_until_the_night_after_its_event():
    assert broken(dated(), "u +D/06:00/27:00 D") == broken(dated(), "u D +D/27:00/51:00 D") == []
    assert broken(dated(), "u +D out@0 Y") == ["DUTY"]


def test_a_task_counts_on_the_day_of_its_event_or_night():
    message = dated(depots=[HOME | {"maintenance_capacity": 1}], others=[unit("v", depot="D")])
    assert broken(message, "u +D D", "v D +D D") == []
    assert broken(message, "u +D D", "v +D D") == ["MAINTENANCE_CAPACITY"]


def test_a_depot_with_slots_maintains_only_in_them():
    def slotted(**fields):
        home = HOME | {"maintenance_capacity": 0, "slots": [stay("06:00", "07:50", **fields)]}
        return dated(depots=[home], others=[unit("v", depot="D")])

    assert broken(slotted(units=2), "u +D out@0 D", "v +D/06:00/07:50 D") == []
    assert broken(slotted(), "u +D D", "v +D D") == ["SLOT"]
    assert broken(slotted(), "u +D/06:00/07:00 D") == broken(slotted(), "u out@0 +D D") == ["SLOT"]


def test_a_booking_is_met_by_its_unit_in_time_or_is_missed():
    def booked(start):
        return dated(bookings=[stay(start, "20:00", unit="u", depot="W")], others=[unit("v", depot="W")])

    met = "u out@0 back@0 #W W"
    assert broken(booked("13:30"), met) == broken(booked("13:29"), ROUND, missed_bookings=[0]) == []
    assert broken(booked("13:29"), met) == broken(booked("13:30"), "v #W W") == ["BOOKING"]
    assert broken(booked("13:30"), met, missed_bookings=[0]) == ["BOOKING"]
    assert broken(booked("13:30"), ROUND, bounds={"missed_bookings": 0}) == ["BOOKING"]
    assert broken(booked("13:30"), "u out@0 back@0 W/13:30 W", bounds={"missed_bookings": 0}) == []


def test_the_turnaround_follows_a_booking_that_does_not_maintain():
    for maintains, faults in (True, []), (False, ["STABLING"]):
        bookings = [stay("06:00", "07:40", unit="u", depot="D", maintains=maintains)]
        assert broken(dated(bookings=bookings), "u #D out@0 Y") == faults


@pytest.mark.parametrize(
    "change",
    [{"depot": "W"}, {"time": "13:09"}, {"emu_type": "other"}, {"km_left": 3790.001}, {"hours_left": 39.01}],
)
def test_a_unit_has_what_its_hand_over_needs(change):
    wanted = {"depot": "D", "time": "14:00", "km_left": 3790, "hours_left": 39}
    assert broken(dated(hand_overs=[hand_over(**wanted)]), duty(ROUND, hand_over=0)) == []
    assert broken(dated(hand_overs=[hand_over(**wanted | change)]), duty(ROUND, hand_over=0)) == ["HAND_OVER"]


def test_a_hand_over_is_met_once_or_is_missed():
    message = dated(hand_overs=[hand_over("D", "20:00")] * 2, others=[unit("v", depot="D")])
    first = duty("u D", hand_over=0)
    assert broken(message, first, missed_hand_overs=[1]) == []
    assert broken(message, first, duty("v D", hand_over=0)) == ["HAND_OVER"]
    assert broken(message, missed_hand_overs=[1]) == ["HAND_OVER"]
    proven = {"status": plan_pb2.PLAN_STATUS_OPTIMAL, "missed_hand_overs": [0, 1]}
    assert broken(message, ROUND, **proven, bounds={"missed_hand_overs": 2}) == []
    assert broken(message, ROUND, **proven, bounds={"missed_hand_overs": 1}) == ["STATED_FIGURE"]


def test_a_unit_takes_a_place_from_its_start_until_its_hand_over():
    def full(available="05:00", time="26:59"):
        depots = [HOME | {"stabling_capacity": 0}, WORKS]
        return dated(depots=depots, u={"available": available}, hand_overs=[hand_over("D", time)])

    leaves = duty("u D", hand_over=0)
    assert broken(full(), leaves) == broken(full(), "u +D D") == broken(full(), "u -") == []
    assert broken(full(), "u D") == broken(full()) == ["STABLING_CAPACITY"]
    assert broken(full(time="27:00"), leaves) == broken(full("02:59"), leaves) == ["STABLING_CAPACITY"]
    assert broken(full("27:00", "60:00"), leaves) == []


@pytest.mark.parametrize(
    ("sketch", "places"),
    [
        ("u W//26:50 D", {"W": 1}),
        ("u +W/22:50 D", {"W": 1}),
        ("u late@0 D", {"D": 1}),
        ("u late@0 >D Y", {"Y": 1}),
        ("u late@0 +D D", {}),
    ],
)
def test_a_night_on_the_way_counts_beside_a_stabling(sketch, places):
    message = dated(["late A A 25:00 26:55 10"], u={"depot": "W"})
    figures = {
        "depots": [{"depot": name, "day": 0, "stabling_places": places.get(name, 0)} for name in "DYW"]
    }
    assert broken(message, sketch, figures=figures) == []
    figures["depots"][0]["stabling_places"] += 1
    assert broken(message, sketch, figures=figures) == ["STATED_FIGURE"]


def test_nights_until_the_start_take_no_place():
    for start, faults in ("03:00", []), ("02:59", ["STABLING_CAPACITY"]):
        message = dated(depots=[HOME | {"stabling_capacity": 0}, YARD], u={"available": "01:00"}, start=start)
        assert broken(message, "u out@0 Y") == faults


def test_a_night_on_the_way_takes_a_place_even_just_in_time():
    late, times = ["late A A 25:00 26:55 10"], ("27:05", "28:00")
    assert in_full(dated(late), "u late@0 +D D") == "D0 D!"
    assert in_full(dated(late, [HOME | {"slots": [stay(*times)]}]), "u late@0 +D D") == "D0 D1 D!"
    assert in_full(dated(late, bookings=[stay(*times, unit="u", depot="D")]), "u late@0 #D D") == "D0 D1 D!"
    handed_over = duty("u late@0 D", hand_over=0)
    assert in_full(dated(late, hand_overs=[hand_over("D", "27:05")]), handed_over) == "D0 D1"


def test_a_night_on_the_way_from_a_maintenance_straight_to_an_event_is_free():
    def after_works(**fields):
        return dated(["early A A 03:10 04:00 10"], days=3, u={"depot": "W"}, **fields)

    assert in_full(after_works(), "u +W early@2 D") == "W! W1 D1"
    for time, stays in ("51:30", "W! W1 D0"), ("51:31", "W! W2 D0"):
        handed_over = moving("u +W >D D", "50:50", hand_over=0)
        assert in_full(after_works(hand_overs=[hand_over("D", time)]), handed_over) == stays
    booked = after_works(bookings=[stay("51:30", "75:00", unit="u", depot="D")])
    assert in_full(booked, moving("u +W >D #D D", "50:50")) == "W! W1 D!"


def test_a_move_that_waits_for_the_start_leaves_no_stabling_to_count_its_night():
    message = dated(start="02:50", u={"available": "01:00"})
    assert in_full(message, moving("u >W W", "02:50")) == "W2"
    assert in_full(message, moving("u D >W W", "02:50")) == "D1 W1"


def test_a_required_connection_binds_while_its_train_still_runs():
    def required(**fields):
        return dated(days=2, required=["back out"], **fields)

    assert broken(required(), "u out@0 back@0 D out@1 back@1 D") == []
    assert broken(required(), ROUND) == broken(required(), "u out@0 back@0 D back@1 D") == ["CONNECTION_RULE"]
    repair = [stay("14:00", "15:00", unit="u", depot="D")]
    assert broken(required(bookings=repair), "u out@0 back@0 #D out@1 Y") == ["CONNECTION_RULE"]
    longer = dated(days=3, required=["back out"], rules={"max_hours": 99})
    assert broken(longer, "u out@0 back@0 D//20:00 W out@2 Y") == []
    assert broken(longer, "u out@0 back@0 D//30:00 W out@2 Y") == ["CONNECTION_RULE"]


def test_a_ban_holds_whatever_comes_between():
    message = dated(days=2, forbidden=["back out"], bookings=[stay("14:00", "15:00", unit="u", depot="D")])
    assert broken(message, "u out@0 back@0 #D +W out@1 Y") == ["CONNECTION_RULE"]


def test_a_through_connection_binds_while_its_train_still_runs():
    message = dated(days=2, through=["back out"])
    assert broken(message, "u out@0 back@0 out@1 back@1 D") == []
    assert broken(message, ROUND) == broken(message, "u out@0 back@0 D out@1 Y") == ["CONNECTION_RULE"]


def test_the_rules_hold_from_a_units_last_train():
    def came(available="10:35", **fields):
        own = {"station": "B", "last_train": "out", "available": available}
        return dated(u=own, others=[unit("v", **own)], **fields)

    assert broken(came(), "u back@0 D", "v Y", couplings=0) == []
    assert broken(came("10:36"), "u back@0 D", "v Y") == ["COUPLING"]
    assert broken(came(stations=[{"id": "B", "no_coupling": True}]), "u D", "v Y") == ["COUPLING"]
    for rule in "forbidden", "required":
        assert broken(came(**{rule: ["out back"]}), "u back@0 D", "v Y") == ["CONNECTION_RULE"]
    assert broken(came(through=["out back"]), "u Y", "v Y") == ["CONNECTION_RULE"]
    assert broken(came(), "u -", "v -", stranded_units=["u", "v"]) == []
    assert broken(came(), "u -", "v Y") == broken(came(), stranded_units=["u"]) == ["DUTY"]


def test_units_that_start_apart_join():
    def pair(available):
        own = {"station": "A", "available": available}
        return dated(u=own, others=[unit("v", **own)], rules={"max_units": 2})

    assert broken(pair("07:35"), "u out@0 Y", "v out@0 Y", couplings=1, coupled_km=300) == []
    assert broken(pair("07:36"), "u out@0 Y", "v out@0 Y") == ["COUPLING"] * 2


@pytest.mark.parametrize(
    ("sketch", "start", "spare", "lacking"),
    [
        ("u out@0 Y", {"available": "07:40", "station": "A"}, 5, 25),
        ("u D out@0 Y", {"available": "07:20", "station": "A"}, 5, 25),
        ("u out@0 Y", {"available": "07:30", "just_pulled_in": True}, 5, 0),
        ("u out@0 Y", {"available": "07:45"}, 5, 0),
        ("u W out@0 Y", {"available": "06:30"}, 5, 0),
        ("u out@0 Y", {"available": "02:00"}, None, 0),
        ("u +W out@0 Y", {"available": "-01:00"}, None, 0),
    ],
)
def test_only_a_start_at_a_station_wants_a_buffer(sketch, start, spare, lacking):
    message, stated = dated(u=start, rules={"buffer_minutes": 30}), duty(sketch)
    assert broken(message, stated, buffer_shortfall_minutes=lacking) == []
    assert broken(message, stated, buffer_shortfall_minutes=lacking + 1) == ["STATED_FIGURE"]
    stated.activities[-1].spare_seconds = 5 * 60
    assert broken(message, stated) == ([] if spare else ["STATED_FIGURE"])


def test_a_booking_wants_no_buffer_after_it():
    message = dated(bookings=[stay("06:00", "07:30", unit="u", depot="D")], rules={"buffer_minutes": 30})
    assert broken(message, "u #D out@0 Y", buffer_shortfall_minutes=0) == []


def test_the_last_stabling_ends_with_the_horizon():
    assert broken(dated(), "u D/05:00/27:00 D", first_date="2021-10-11") == []
    assert broken(dated(), "u D/05:00/24:00 D", first_date="2021-10-11") == ["STATED_FIGURE"]
    assert broken(dated(), "u D/05:00/24:00 D") == []


def test_changes_are_held_against_the_duties():
    runs = {"from_run": {"train": "out"}, "to_run": {"train": "back"}}
    changes = {"removed_connections": [runs], "restarted_units": ["u"], "dropped_connections": 2}
    assert broken(dated(), "u out@0 Y", changes=changes) == broken(dated(), ROUND, changes=changes) == []
    assert broken(dated(), ROUND, changes={"added_connections": [runs]}) == []
    assert broken(dated(), "u out@0 Y", changes={"added_connections": [runs]}) == ["STATED_FIGURE"]
