"""The first solve of a process, and that of an installation, which finds no compiled kernels."""

import os
import sys

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver import check, solve
from tests.oracle.random_formations import random_formation_problem
from tests.programs import ROOT, run

CANCELLED_TWICE = """
import sys, threading
from pathlib import Path
from emuplan.v1 import plan_pb2, problem_pb2, solve_pb2
from emuplan_solver import solve

problem, start, *results = map(Path, sys.argv[1:])
problem = problem_pb2.Problem.FromString(problem.read_bytes())
start = plan_pb2.Plan.FromString(start.read_bytes())
for start_plan, result in zip([None, start], results):
    cancel, messages = threading.Event(), []

    def cancel_compiling(progress):
        messages.append(progress)
        if progress.stage == solve_pb2.STAGE_COMPILING:
            assert progress.elapsed_seconds > 0 and progress.compilation.kernels > 1
            cancel.set()

    plan = solve(problem, start_plan=start_plan, on_progress=cancel_compiling, cancel=cancel)
    assert [m.elapsed_seconds for m in messages] == sorted(m.elapsed_seconds for m in messages)
    result.write_bytes(plan.SerializeToString())
"""
ALL_KINDS_OF_SOLVE = """
from numba.core import event
from benchmarks.problems.changes import with_changed_trains
from benchmarks.problems.network import generate_network
from emuplan_solver import solve, warm_up
from emuplan_solver.search.kernels import _call_every_kernel
from emuplan_solver.support.compiled import KERNELS, without_compiling
from tests.oracle.random_formations import random_formation_problem
from tests.oracle.random_problems import mixed_problem

with without_compiling() as foreseen:
    _call_every_kernel()
warm_up()
network = generate_network(130, seed=1)
with event.install_recorder("numba:compile") as compiling:
    solve(with_changed_trains(network, seed=0, count=6), previous_plan=solve(network))
    for problem in mixed_problem(0), *(random_formation_problem(seed, through=True) for seed in range(3)):
        solve(problem, previous_plan=solve(problem))
assert not compiling.buffer
for kernel in KERNELS:
    assert [each.signature for each in foreseen if each.kernel is kernel] == kernel.signatures != [], kernel
"""


def test_the_warm_up_foresees_every_kernel_with_the_types_that_solves_use():
    """In a process of its own, since a variant that another test has loaded would pass unseen."""
    run(sys.executable, "-W", "error::RuntimeWarning", "-c", ALL_KINDS_OF_SOLVE, cwd=ROOT)


def test_a_cancel_ends_the_compiling_and_still_gives_the_best_plan_known(tmp_path):
    problem = random_formation_problem(1, through=True)
    start = solve(problem)
    files = [tmp_path / name for name in ("problem", "start", "from nothing", "from the start")]
    files[0].write_bytes(problem.SerializeToString())
    files[1].write_bytes(start.SerializeToString())
    run(sys.executable, "-c", CANCELLED_TWICE, *files, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})

    empty, kept = (pb.Plan.FromString(file.read_bytes()) for file in files[2:])
    for plan in empty, kept:
        assert plan.stop_reason == pb.STOP_REASON_CANCELLED and check(problem, plan) == []
    assert not empty.rotations
    assert (kept.units, kept.maintenance_tasks) == (start.units, start.maintenance_tasks) > (0, 0)
    assert len(list(tmp_path.rglob("*.nbc"))) <= 2
