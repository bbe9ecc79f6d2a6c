"""A comparison is only fair if the baseline solves the same problem, and is only safe if it is stopped."""

import sys

import pytest

from benchmarks.baseline import arcs
from benchmarks.baseline.compact import CompactModel
from benchmarks.baseline.plans import write_plan
from benchmarks.baseline.program import load, search
from benchmarks.baseline.scip import Scip
from benchmarks.measure import measure_baseline
from benchmarks.problems.network import generate_network
from benchmarks.processes import Limits, run_limited
from emuplan_solver.checker import check
from tests.oracle.optimum import optimum
from tests.oracle.random_problems import random_problem
from tests.oracle.seeds import seeds

LIMITS = Limits(seconds=60, threads=1, memory_bytes=2 * 10**9)


@pytest.mark.parametrize("seed", seeds(10))
def test_the_compact_program_proves_the_true_optimum_with_a_valid_plan(seed, tmp_path):
    problem = random_problem(700_000 + seed, fleet_limits=seed % 5 == 0)
    model = CompactModel(problem, limits_as_flows=seed % 2 == 1)
    program = model.program()
    search(Scip(program), program, 60, tmp_path)
    result = load(tmp_path / "result")
    plan = write_plan(model, result, result.solution)
    assert check(problem, plan) == []
    counts = list(optimum(problem).goals.values())[:3]
    assert [len(plan.uncovered_trains), plan.units, plan.maintenance_tasks] == counts
    assert [plan.bounds.uncovered_trains, plan.bounds.units, plan.bounds.maintenance_tasks] == counts


def test_a_program_that_is_too_large_is_reported_and_not_built(monkeypatch):
    monkeypatch.setattr(arcs, "MOST_CONNECTIONS", 100)
    outcome = measure_baseline(generate_network(100, seed=0), LIMITS, "scip")
    assert (outcome.plan, outcome.note) == (None, "did not build: over 100 connections")


def test_a_process_is_stopped_at_the_memory_limit(tmp_path):
    hungry = [sys.executable, "-c", "import time; held = b'x' * 200_000_000; time.sleep(60)"]
    ending = run_limited(hungry, Limits(60, 1, 100_000_000), tmp_path / "started")
    assert ending.failure == "did not build in memory"
    assert ending.peak_bytes > 100_000_000
