import pytest

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.dating.findings import explain_dated
from tests.oracle.sketches import depot, train
from tests.solver.dating.small_railway import checked, duty, railway, unit

OUT = "out A B 08:00 09:00 100"
WORN = unit("one", km_since_maintenance=4390)
YARD = [depot("D", "A 20 5", "B 30 10", maintenance_capacity=0)]
APART = [depot("D", "A 20 5", "B 30 10"), depot("E", "C 5 1")]


def said(kind, trains=(OUT,), units=("one",), sketch="D", **fields):
    problem = railway(list(trains), units, days=1, **fields)
    findings = explain_dated(problem, checked(problem, duty("one", sketch)))
    return " | ".join(finding.message for finding in findings if finding.kind == kind)


@pytest.mark.parametrize(
    ("kind", "words", "case"),
    [
        (
            "UNIT_LIMIT",
            "no unit that may run train out on 2026-03-02",
            {"trains": [train(OUT, emu_type="X")]},
        ),
        (
            "UNIT_LIMIT",
            "is free at the time of train too",
            {"trains": [OUT, "too A B 08:30 09:30 9"], "sketch": "out@0 D"},
        ),
        ("UNIT_LIMIT", "fleet limit is reached", {"fleet_limits": [{"units": 0}]}),
        ("NO_UNIT_IN_TIME", "at A in time", {"units": [unit("one", available="2026-03-02T07:41")]}),
        ("TRAIN_EXCEEDS_LIMIT", "limit is too low", {"rules": {"max_distance_km": 50}}),
        ("TRAIN_EXCEEDS_LIMIT", "too few km or hours", {"units": [WORN]}),
        ("MAINTENANCE_CAPACITY", "no slot or capacity", {"units": [WORN], "depots": YARD}),
        ("NO_DEPOT_REACHED", "from Z", {"trains": ["out A Z 08:00 09:00 100"]}),
        ("OTHER", "No single cause", {}),
        (
            "STRANDED_UNIT",
            "no way leads",
            {"trains": ["out A Z 08:00 09:00 9"], "units": [unit("one", station="Z")], "sketch": "-"},
        ),
        (
            "STRANDED_UNIT",
            "too few km",
            {"units": [unit("one", station="B", km_since_maintenance=4395)], "sketch": "-"},
        ),
    ],
)
def test_uncovered_trains_and_stranded_units(kind, words, case):
    assert words in said(pb.FindingKind.Value(f"FINDING_KIND_{kind}"), **case)


@pytest.mark.parametrize(
    ("words", "where", "start", "one"),
    [
        ("not available until 2026-03-02 04:00", "D", "03:00", unit("one")),
        ("no way leads there", "E", "12:00", unit("one")),
        ("cannot be there before 2026-03-02 04:30", "D", "04:10", unit("one", station="B")),
    ],
)
def test_missed_bookings(words, where, start, one):
    booking = {"unit": "one", "depot": where, "start": f"2026-03-02T{start}", "end": "2026-03-02T20:00"}
    problem = railway([OUT], [one], days=1, depots=APART, bookings=[booking])
    findings = explain_dated(problem, checked(problem, duty("one"), missed_bookings=[0]))
    assert words in findings[0].message and findings[0].HasField("booking")


@pytest.mark.parametrize(
    ("words", "fields"),
    [
        ("no unit of that fleet", {"emu_type": "X"}),
        ("more km or hours than the limits", {"km_left": 5000}),
        ("no way leads there", {"depot": "E"}),
        ("in time after its other work", {"time": "2026-03-02T09:10"}),
        ("too few km or hours left", {"km_left": 4400}),
    ],
)
def test_missed_hand_overs(words, fields):
    wanted = {"depot": "D", "time": "2026-03-03T05:00"} | fields
    assert words in said(
        pb.FINDING_KIND_MISSED_HAND_OVER, sketch="out@0 D", depots=APART, hand_overs=[wanted]
    )


def test_a_unit_under_repair_meets_no_hand_over():
    booking = {"unit": "one", "depot": "D", "start": "2026-03-02T05:00", "end": "2026-04-01T00:00"}
    wanted = {"depot": "D", "time": "2026-03-03T05:00"}
    problem = railway([OUT], ["one"], days=1, bookings=[booking], hand_overs=[wanted])
    assert "in a booking" in explain_dated(problem, checked(problem, duty("one", "D? D")))[-1].message


def test_more_hand_overs_than_units_and_too_few_seats():
    trains = [train(OUT, demand={"all": 250}, max_units=2)]
    wanted, types = {"depot": "D", "time": "2026-03-03T05:00"}, [{"id": "X", "seats": {"all": 100}}]
    problem = railway(
        trains,
        [unit("one", emu_type="X")],
        days=1,
        hand_overs=[wanted | {"emu_type": "X"}] * 2,
        unit_types=types,
    )
    handed_over, too_small, short = explain_dated(
        problem, checked(problem, duty("one", "out@0 D", hand_over=0))
    )
    assert "2 hand-overs and only 1 unit" in handed_over.message and handed_over.hand_over == 1
    assert (too_small.count, short.count) == (50, 100)
