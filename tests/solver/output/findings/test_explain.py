"""Findings on plans that the exhaustive model has proven best, so each uncovered train has a real cause."""

from collections import Counter
from pathlib import Path

import pytest
from google.protobuf.json_format import Parse

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1 import problem_pb2
from emuplan_solver.output.findings import explain
from emuplan_solver.railway.reading import read_problem
from tests.oracle.optimum import optimum
from tests.oracle.random_problems import mixed_problem, with_station_times
from tests.oracle.routes import Railway
from tests.oracle.seeds import seeds
from tests.oracle.sketches import depot, problem, train

OUT, BACK = "out A B 08:00 10:00 300", "back B A 11:00 13:00 300"
SECOND = ["out2 A B 08:05 10:05 300", "back2 B A 11:05 13:05 300"]
HOME = depot("D", "A 10 5")


def explained(message, unit_limit=None):
    plan = optimum(message, unit_limit=unit_limit).plan
    if unit_limit is not None:
        plan.unit_limit = unit_limit
    findings = explain(message, read_problem(message), plan)
    assert {name for finding in findings for name in finding.trains} == set(plan.uncovered_trains)
    return findings


def messages(*arguments, **fields):
    return [finding.message for finding in explained(problem(*arguments, **fields))]


def kinds(findings):
    return [pb.FindingKind.Name(finding.kind).removeprefix("FINDING_KIND_") for finding in findings]


def test_a_complete_plan_has_no_findings():
    assert messages([OUT, BACK], [HOME]) == []


def test_the_papers_table_10_is_out_of_balance_between_b_and_c(shared):
    message = Parse(Path(shared, "problems/table10-as-printed.json").read_text(), problem_pb2.Problem())
    left_out = [t.id for t in message.timetable.trains if (t.origin, t.destination) == ("C", "B")][:3]
    findings = explain(
        message, read_problem(message), pb.Plan(uncovered_runs=[pb.TrainRun(train=name) for name in left_out])
    )
    assert [(f.message, f.station, f.to_station, f.count, list(f.trains)) for f in findings] == [
        ("3 more trains arrive at B than leave it", "B", "", 3, left_out),
        ("3 more trains leave C than arrive", "C", "", -3, left_out),
        ("3 empty runs a day from B to C would balance both stations", "B", "C", 3, left_out),
    ]


def test_an_empty_run_that_is_ruled_out_as_too_slow_is_named():
    rules = {"max_empty_run_minutes": 30}
    assert messages([OUT, SECOND[0], BACK], [HOME], ["B A 120 300"], rules=rules) == [
        "1 more train arrives at B than leaves it",
        "1 more train leaves A than arrives",
        "1 empty run a day from B to A would balance both stations; "
        "the listed one takes 120 min, and the rules allow 30",
    ]


def test_an_imbalance_that_an_empty_run_mends_is_not_blamed():
    message = problem([OUT, SECOND[0], BACK], [depot("D", "A 10 5", maintenance_capacity=1)], ["B A 120 300"])
    message.rules.max_distance_km = 700
    assert kinds(explained(message)) == ["MAINTENANCE_CAPACITY"]


def test_an_imbalance_that_is_partly_mended_says_so():
    trains = [OUT, SECOND[0], "onward C A 12:00 13:00 100"]
    assert messages(trains, [HOME], ["B C 10 10"])[0] == (
        "2 more trains arrive at B than leave it, "
        "and the existing empty runs and legs make up for only 1 of them"
    )


def test_an_imbalance_accounts_for_a_whole_chain_of_trains():
    trains = [OUT, BACK, "x A C 08:00 09:00 1", "y C E 10:00 11:00 1", "z E B 10:00 11:00 1"]
    findings = explained(
        problem(trains, [HOME, depot("Y", "B 1 1"), depot("Z", "C 1 1"), depot("W", "E 1 1")])
    )
    assert "OTHER" not in kinds(findings)


def test_a_fleet_that_no_depot_maintains_is_named():
    trains = [OUT, BACK, train("loop A A 08:00 09:00 1", emu_type="Y")]
    assert messages(trains, [depot("D", "A 0 0", emu_types=[""])]) == [
        "No depot maintains the units for train loop (fleet Y)"
    ]


def test_a_station_where_no_unit_can_stay_the_night_strands_its_trains():
    assert messages(["late A B 20:00 22:00 300", "early B A 06:00 08:00 300"], [HOME]) == [
        "No unit can get from a depot that maintains it to B for train early",
        "No unit can get from B to a depot that maintains it after train late",
    ]


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"max_distance_km": 609}, "distance limit of 609 km: from depot to depot it takes at least 610 km"),
        ({"max_hours": 5}, "time limit of 5 h: from depot to depot it takes at least 5.33 h"),
    ],
)
def test_trains_too_long_to_get_home_are_named_with_what_they_need(rules, words):
    expected = [f"No route with trains out and back keeps the {words}"]
    assert messages([OUT, BACK], [HOME], rules=rules) == expected
    assert len(messages([OUT, BACK], [HOME, depot("E", "B 10 5")], rules=rules)) == 1
    rules = rules | {"maintenance_mode": "MAINTENANCE_MODE_COLLABORATIVE"}
    assert messages([OUT, BACK], [HOME, depot("E", "B 10 5")], rules=rules) == []


def test_the_partner_of_an_impossible_train_is_explained_too():
    trains = ["far A B 08:00 10:00 5000", BACK]
    rules = {"maintenance_mode": "MAINTENANCE_MODE_COLLABORATIVE"}
    found = messages(trains, [HOME, depot("E", "B 10 5")], rules=rules)
    assert found[1] == "Without the trains that no route can hold, 1 more train arrives at A than leaves it"
    assert found[0].startswith("No route with train far keeps the distance limit")


def test_a_full_yard_is_named_and_a_depot_with_room_is_not():
    trains = [f"late{k} A B 20:00 22:00 300" for k in "12"] + [f"early{k} B A 06:00 08:00 300" for k in "12"]
    depots = [
        depot("D", "A 0 0", maintenance_capacity=9),
        depot("Y", "B 0 0", maintenance_capacity=0, stabling_capacity=1),
    ]
    (finding,) = explained(problem(trains, depots))
    assert (finding.kind, finding.depot, finding.count) == (pb.FINDING_KIND_STABLING_CAPACITY, "Y", 1)


def test_too_few_units_are_named():
    (finding,) = explained(problem([OUT, BACK, *SECOND], [HOME], fleet_limits=[{"units": 1}]))
    assert finding.message.startswith("The fleet has 1 unit, and none is left for trains out")
    (finding,) = explained(problem([OUT, BACK, *SECOND], [HOME]), unit_limit=1)
    assert (finding.kind, finding.count) == (pb.FINDING_KIND_UNIT_LIMIT, 1)


def test_connection_rules_are_named():
    (finding,) = explained(problem([OUT, BACK], [HOME], forbidden=["out back"]))
    assert finding.kind == pb.FINDING_KIND_CONNECTION_RULE
    assert messages([OUT, BACK], [HOME], required=["out out"])[0] == (
        "A required connection puts train out after train out, "
        "but no turn, stabling or maintenance joins them"
    )


def test_a_platform_limit_is_named_with_the_wait_that_it_rules_out():
    (finding,) = explained(problem([OUT, BACK], [HOME], rules={"max_platform_minutes": 59}))
    assert (kinds([finding]), finding.station, finding.count) == (["PLATFORM_LIMIT"], "B", 59)
    assert finding.message == (
        "A unit may stand at B for 59 min, and no depot is near enough to wait in; "
        "a limit of 60 min or more may help to cover trains out and back"
    )


def test_a_platform_limit_is_not_blamed_where_a_unit_can_wait_in_a_depot():
    depots = [HOME, depot("Y", "B 10 1", maintenance_capacity=0, stabling_capacity=0)]
    fields = {"rules": {"max_platform_minutes": 30}, "fleet_limits": [{"units": 0}]}
    assert "PLATFORM_LIMIT" not in kinds(explained(problem([OUT, BACK], depots, **fields)))


def test_runs_of_a_longer_period_are_named_with_their_days():
    trains = [OUT, train(BACK, days=[0])]
    found = messages(trains, [HOME], rules={"period_days": 2})
    assert found[0] == "1 more train arrives at B than leaves it in 2 days"
    assert found[-1].endswith("after train out on day 1")


def test_what_findings_claim_to_be_impossible_is_so():
    seen = Counter()
    for seed in seeds(40):
        message = mixed_problem(seed)
        if seed % 2:
            with_station_times(message, seed, buffers=False)
        railway, findings = Railway(message), explained(message)
        seen.update(kinds(findings))
        possible = {visit.run for route in railway.routes() for visit in route.visits}
        impossible = {run.train for run in railway.runs if run not in possible}
        for finding in findings:
            if finding.kind in (pb.FINDING_KIND_NO_DEPOT_REACHED, pb.FINDING_KIND_TRAIN_EXCEEDS_LIMIT):
                assert set(finding.trains) <= impossible, seed
            elif finding.kind == pb.FINDING_KIND_STATION_IMBALANCE and "Without" not in finding.message:
                own = [run for run in railway.runs if run.fleet == (finding.emu_type, finding.company)]
                here = finding.station
                assert sum((r.destination == here) - (r.origin == here) for r in own) == finding.count, seed
                assert finding.trains, seed
    assert min(seen[kind] for kind in ("NO_DEPOT_REACHED", "TRAIN_EXCEEDS_LIMIT", "STATION_IMBALANCE")) > 2
