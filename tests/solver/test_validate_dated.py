import math

import pytest
from google.protobuf.json_format import Parse

from emuplan.v1 import plan_pb2, problem_pb2
from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_solver.validate import moment_seconds, moment_text
from tests.oracle.sketches import FIRST_DATE, depot, hand_over, horizon, moment, problem, stay, train, unit
from tests.solver.test_validate import changed, fields


def sound():
    return problem(
        [train("a A B 08:00 09:00 100", days=[0, 19]), "b B A 10:00 11:00 100"],
        [depot("D", "A 10 5", slots=[stay("10:00", "14:00")]), depot("Y", "C 0 0", maintenance_capacity=0)],
        horizon=horizon(20, "06:00"),
        units=[
            unit("u", depot="D", just_maintained=True, home_depot="D"),
            unit("v", station="B", last_train="a"),
            unit("w", station="C", emu_type="spare"),
        ],
        bookings=[stay("10:00", "12:00", unit="u", depot="D"), stay("12:00", "15:00", unit="u", depot="Y")],
        hand_overs=[hand_over("D", "30:00")],
        fleet_limits=[{"emu_type": "spare"}],
    )


def test_moments_are_read_and_written():
    for text, seconds in ("2021-10-12T05:00", 104_400), ("2021-10-10T23:59:59", -1):
        assert (moment_seconds(FIRST_DATE, text), moment_text(FIRST_DATE, seconds)) == (seconds, text)
    for text in (
        "",
        "2021-10-11",
        "2021-10-11 05:00",
        "2021-02-30T05:00",
        "2021-10-11T24:00",
        "2021-10-11T05:00Z",
    ):
        with pytest.raises(ValueError, match="is not a moment"):
            moment_seconds(FIRST_DATE, text)


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("horizon.start", moment("528:00")),
        ("units[0].available", moment("-24:00")),
        ("units[1].km_since_maintenance", 99_999),
        ("bookings[0].start", moment("-900:00")),
        ("bookings[1].end", moment("9000:00")),
        ("hand_overs[0].emu_type", "absent"),
        ("timetable.trains[1].emu_type", "absent"),
    ],
)
def test_what_only_cannot_be_met_is_no_fault(path, value):
    assert fields(changed(path, value, sound())) == []


@pytest.mark.parametrize(
    ("path", "value", "place"),
    [
        ("horizon.first_date", "11.10.2021", None),
        ("horizon.first_date", "9999-12-31", None),
        ("horizon.days", 0, None),
        ("horizon.days", 43, None),
        ("horizon.days", 19, "timetable.trains[0].days[1]"),
        ("horizon.start", "06:00", None),
        ("horizon.start", moment("528:01"), None),
        ("rules.period_days", 1, None),
        ("units[2].id", "u", None),
        ("units[2].id", " ", None),
        ("units[0].depot", "X", None),
        ("units[0].station", "A", "units[0]"),
        ("units[2].station", "", "units[2]"),
        ("units[2].station", "X", None),
        ("units[0].available", "", None),
        ("units[0].available", moment("-25:59"), None),
        ("units[1].km_since_maintenance", -1, None),
        ("units[1].km_since_maintenance", 1e300, None),
        ("units[1].hours_since_maintenance", math.nan, None),
        ("units[0].hours_since_maintenance", 1, "units[0].just_maintained"),
        ("units[1].just_maintained", True, None),
        ("units[0].just_pulled_in", True, None),
        ("units[1].just_pulled_in", True, None),
        ("units[0].home_depot", "X", None),
        ("units[0].home_depot", "Y", None),
        ("units[0].last_train", "b", None),
        ("units[1].last_train", "b", None),
        ("units[1].last_train", "x", None),
        ("depots[0].slots[0].start", "noon", None),
        ("depots[0].slots[0].end", moment("09:00"), None),
        ("depots[0].slots[0].units", 0, None),
        ("bookings[0].unit", "x", None),
        ("bookings[0].depot", "", None),
        ("bookings[0].end", moment("12:01"), "bookings[1]"),
        ("bookings[1].end", "2099-01-01T00:00", None),
        ("hand_overs[0].depot", "X", None),
        ("hand_overs[0].time", moment("600:00"), None),
        ("hand_overs[0].km_left", math.inf, None),
        ("hand_overs[0].hours_left", -1, None),
    ],
)
def test_each_fault_has_its_place(path, value, place):
    assert fields(changed(path, value, sound())) == [place or path]


def test_a_stay_reaches_into_the_span():
    message = sound()
    message.depots[0].slots.add(**stay("-30:00", "-25:00"))
    message.bookings.add(**stay("529:00", "530:00", unit="v", depot="D"))
    assert fields(message) == ["bookings[2]", "depots[0].slots[1]"]


def test_a_horizon_and_its_lists_need_each_other():
    message = sound()
    message.ClearField("horizon")
    message.timetable.trains[0].ClearField("days")
    assert fields(message) == ["units", "bookings", "hand_overs", "depots[0].slots"]
    assert fields(problem(["a A B 08:00 09:00 1"], horizon=horizon())) == ["units"]


@pytest.mark.parametrize(
    ("field", "most"), [("units", 5000), ("bookings", 5000), ("hand_overs", 5000), ("depots", 100)]
)
def test_a_list_past_its_limit_is_one_fault(field, most):
    rows = getattr(message := sound(), field)
    for k in range(most + 1 - len(rows)):
        rows.add(**{"id": str(k)} if field == "depots" else {})
    assert fields(message) == [field]


def test_slots_and_the_units_of_one_arrival_are_limited():
    message = sound()
    message.units.extend(problem_pb2.Unit(**unit(str(k), station="B", last_train="a")) for k in range(32))
    assert fields(message) == ["units[34].last_train"]
    message.depots[1].slots.extend([message.depots[0].slots[0]] * 2000)
    assert fields(message) == ["depots"]


def test_options_that_depend_on_a_horizon():
    fixed = SolveOptions(fixed_until=moment("09:00"))
    assert fields(sound(), fixed) == []
    assert fields(problem(["a A B 08:00 09:00 1"]), fixed) == ["options.fixed_until"]
    assert fields(sound(), SolveOptions(fixed_until="09:00")) == ["options.fixed_until"]
    assert fields(sound(), SolveOptions(extra_units=0)) == ["options.extra_units"]
    goals = plan_pb2.GOAL_STRANDED_UNITS, plan_pb2.GOAL_MISSED_BOOKINGS, plan_pb2.GOAL_MISSED_HAND_OVERS
    assert fields(sound(), SolveOptions(goal_order=goals)) == [f"options.goal_order[{k}]" for k in range(3)]


@pytest.mark.parametrize("days", [2, 7, 28])
def test_real_dated_problems_are_valid(shared, days):
    text = (shared / f"problems/dated/sbb-{days}-days.json").read_text()
    assert fields(Parse(text, problem_pb2.Problem())) == []


def test_a_units_only_booking_may_be_malformed():
    message = sound()
    del message.bookings[1:]
    message.bookings[0].start = "soon"
    assert fields(message) == ["bookings[0].start"]
