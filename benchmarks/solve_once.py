"""One measured solve, in a process of its own: `python -m benchmarks.solve_once FOLDER`."""

import sys
from pathlib import Path

from emuplan.v1 import plan_pb2, problem_pb2, solve_pb2
from emuplan_solver import solve, warm_up

_BEFORE_NETWORK_IS_BUILT = solve_pb2.STAGE_UNSPECIFIED, solve_pb2.STAGE_COMPILING, solve_pb2.STAGE_NETWORK


def main(folder: Path) -> None:
    problem = problem_pb2.Problem.FromString((folder / "problem").read_bytes())
    options = solve_pb2.SolveOptions.FromString((folder / "options").read_bytes())
    previous = folder / "previous"
    previous_plan = plan_pb2.Plan.FromString(previous.read_bytes()) if previous.exists() else None
    warm_up()
    (folder / "started").touch()
    progress: list[solve_pb2.Progress] = []
    plan = solve(problem, options, previous_plan=previous_plan, on_progress=progress.append)
    (folder / "plan").write_bytes(plan.SerializeToString())
    built = [event.elapsed_seconds for event in progress if event.stage not in _BEFORE_NETWORK_IS_BUILT]
    (folder / "network_seconds").write_text(str(min(built, default=plan.search.elapsed_seconds)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
