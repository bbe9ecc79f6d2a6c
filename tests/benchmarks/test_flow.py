"""The flow model against counts worked out by hand, and against proven optima."""

import csv

import pytest

from benchmarks.baseline.flow_search import ENGINES, search
from emuplan_cli.files.json_files import read_problem
from tests.oracle.sketches import depot, problem, train

DEPOTS = [depot("D", "A 0 0"), depot("E", "B 0 0")]
OUT, BACK = "out A B 08:00 10:00 100", "back B A 10:15 12:00 100"
TIGHT = "back B A 10:14 12:00 100"
SHORT = {"id": "S", "seats": {"2": 100}, "length_m": 80, "cost": 3}
LONG = {"id": "L", "seats": {"2": 150}, "length_m": 100, "cost": 4}


def crowded(*types, rules=None, limits=(), **fields):
    trains = [train(OUT, demand={"2": 250}, **fields), BACK]
    return problem(trains, DEPOTS, rules=rules or {"max_units": 3}, unit_types=types, fleet_limits=limits)


CASES = {
    "a turn": (problem([OUT, BACK], DEPOTS), (0, 0, 1)),
    "too tight a turn": (problem([OUT, TIGHT], DEPOTS), (0, 0, 2)),
    "a through train": (problem([OUT, TIGHT], DEPOTS, through=["out back"]), (0, 0, 1)),
    "no way back": (problem([OUT], DEPOTS), (1, 0, 0)),
    "an empty run": (problem([OUT], DEPOTS, ["B A 60 100"]), (0, 0, 1)),
    "a depot by night": (problem([OUT, "2 A B 12:00 13:00 9"], [depot("D", "A 5 1", "B 5 1")]), (0, 0, 2)),
    "over midnight": (problem(["1 A B 22:00 02:00 9", "2 B A 26:15 21:45 9"], DEPOTS), (0, 0, 1)),
    "two days": (
        problem([train(OUT, days=[0]), train(TIGHT, days=[1])], DEPOTS, rules={"period_days": 2}),
        (0, 0, 1),
    ),
    "unlike types": (crowded(SHORT, LONG), (0, 0, 8)),
    "one family": (crowded(SHORT | {"family": "F"}, LONG | {"family": "F"}), (0, 0, 7)),
    "a length": (crowded(SHORT, LONG, max_length_m=199), (0, 50, 6)),
    "a type's own limit": (crowded(SHORT, LONG | {"max_units": 1}), (0, 0, 9)),
    "a fleet limit": (crowded(SHORT, limits=[{"emu_type": "S", "units": 2}]), (0, 50, 6)),
}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("case", CASES)
def test_the_counts_are_proven(case, engine):
    sketch, counts = CASES[case]
    result = search(sketch, engine, 60)
    assert (result.counts, result.proof_seconds is not None) == (counts, True)


def test_no_proven_optimum_is_below_the_flow(shared):
    folder = shared / "problems/formations"
    rows = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    compared = 0
    for row in (row for row in rows if row["problem"].startswith("small/")):
        try:
            counts = search(read_problem(folder / f"{row['problem']}.json"), "HiGHS", 60).counts
        except ValueError:
            continue
        assert counts <= tuple(int(row[name]) for name in ("uncovered_trains", "missing_seats", "fleet_cost"))
        compared += 1
    assert compared > 10
