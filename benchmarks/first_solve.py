"""The wait for the first solve of an installation, as a ratio to that of another checkout."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

_HERE = Path(__file__).resolve().parent.parent
_SOLVE = """
import os, sys
from pathlib import Path
from google.protobuf.json_format import Parse
from emuplan.v1.problem_pb2 import Problem
import emuplan_solver

assert Path(emuplan_solver.__file__).is_relative_to(Path.cwd()), "the solver is not this checkout's"
emuplan_solver.solve(Parse(Path(sys.argv[1]).read_text(), Problem()))
used = os.times()
print(used.user + used.system, used.children_user + used.children_system, flush=True)
"""


class Wait(NamedTuple):
    """In seconds. On a busy machine, the CPU time of the busier process says more than the clock."""

    clock: float
    busier_process: float
    all_processes: float


def first_solve(checkout: Path, problem: Path) -> Wait:
    """From the start of Python to the plan, with an empty cache of kernels."""
    path = os.pathsep.join(str(checkout / folder) for folder in ("solver", "protos"))
    with tempfile.TemporaryDirectory() as cache:
        began = time.monotonic()
        with subprocess.Popen(
            [sys.executable, "-P", "-c", _SOLVE, problem],
            cwd=checkout,
            env=os.environ | {"PYTHONPATH": path, "NUMBA_CACHE_DIR": cache},
            stdout=subprocess.PIPE,
        ) as process:
            assert process.stdout
            used = [float(word) for word in process.stdout.readline().split()]
            clock = time.monotonic() - began
    if process.returncode:
        sys.exit(f"the solve failed in {checkout}")
    return Wait(clock, max(used), sum(used))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="a checkout that runs with this Python's packages")
    parser.add_argument("--problem", type=Path, default=_HERE / "examples/table10.json")
    parser.add_argument("--repeats", type=int, default=3, help="of both, in turn; the medians are shown (3)")
    args = parser.parse_args()
    if not (args.other / "solver").is_dir() or args.repeats < 1:
        parser.error("it takes a checkout of emuplan, and at least one repeat")
    checkouts, problem = (_HERE, args.other.resolve()), args.problem.resolve()
    rounds = [[first_solve(checkout, problem) for checkout in checkouts] for _ in range(args.repeats)]
    print("| First solve | This checkout | The other | Ratio |\n|---|---|---|---|")
    for k, name in enumerate(["Wait", "CPU time of the busier process", "CPU time in all"]):
        this, other = (statistics.median(wait[k] for wait in waits) for waits in zip(*rounds, strict=True))
        print(f"| {name} | {this:.1f} s | {other:.1f} s | {this / other:.2f} |")


if __name__ == "__main__":
    main()
