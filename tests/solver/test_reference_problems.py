"""Real and made-up problems whose best plans are known."""

import csv

import pytest
from google.protobuf import json_format

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1.problem_pb2 import Problem
from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_solver import check, solve


def solved(shared, name):
    problem = json_format.Parse((shared / "problems" / f"{name}.json").read_text(), Problem())
    plan = solve(problem, SolveOptions(time_limit_seconds=120))
    assert check(problem, plan) == []
    counts = len(plan.uncovered_trains), plan.units, plan.maintenance_tasks
    assert (plan.bounds.uncovered_trains, plan.bounds.units, plan.bounds.maintenance_tasks) == counts
    return plan, counts


def test_every_proven_problem_gets_its_counts_and_about_its_empty_km(shared):
    with (shared / "problems" / "expected.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["standing"] == "proven"]
    assert len(rows) > 30
    empty_km = listed_km = 0
    for row in rows:
        plan, counts = solved(shared, row["problem"])
        expected = tuple(int(row[goal]) for goal in ("uncovered_trains", "units", "maintenance_tasks"))
        assert counts == expected, row["problem"]
        if row["empty_km"]:
            empty_km, listed_km = empty_km + plan.empty_km, listed_km + float(row["empty_km"])
    assert listed_km <= empty_km <= 1.05 * listed_km


@pytest.mark.parametrize(("mode", "tasks"), [("collaborative", 80), ("5000km", 74), ("home", 84)])
def test_the_corridor_is_proven_in_each_mode(shared, mode, tasks):
    plan, counts = solved(shared, f"beijing-shanghai-{mode}")
    assert (plan.status, counts) == (pb.PLAN_STATUS_OPTIMAL, (0, 154, tasks))
    assert mode != "collaborative" or plan.empty_km <= 11_600
