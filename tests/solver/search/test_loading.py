"""The first solve of an installation, in a process that finds no compiled kernels."""

import os
import sys

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver import check, solve
from tests.oracle.random_formations import random_formation_problem
from tests.programs import run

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
