"""One measured solve, in a process of its own: `python -m benchmarks.solve_once FOLDER`."""

import sys
from pathlib import Path

from emuplan.v1 import plan_pb2, problem_pb2, solve_pb2
from emuplan_solver import solve, warm_up


def main(folder: Path) -> None:
    problem = problem_pb2.Problem.FromString((folder / "problem").read_bytes())
    options = solve_pb2.SolveOptions.FromString((folder / "options").read_bytes())
    previous = folder / "previous"
    previous_plan = plan_pb2.Plan.FromString(previous.read_bytes()) if previous.exists() else None
    warm_up()
    (folder / "started").touch()
    plan = solve(problem, options, previous_plan=previous_plan)
    (folder / "plan").write_bytes(plan.SerializeToString())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
