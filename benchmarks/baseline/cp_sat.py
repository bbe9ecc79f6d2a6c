"""Solves a saved program on OR-Tools CP-SAT: `python -m ... FOLDER SECONDS THREADS`."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from benchmarks.baseline.program import Ints, Program, load, search


class _Listener(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
    def __init__(self, on_solution: Callable[[Ints, float], None]) -> None:
        super().__init__()
        self._on_solution = on_solution

    def on_solution_callback(self) -> None:
        self._on_solution(np.array(list(self.response_proto.solution)), self.best_objective_bound)


class CpSat:
    def __init__(self, program: Program, threads: int) -> None:
        self._threads = threads
        self._model = cp_model.CpModel()
        self._variables = [self._model.new_int_var(0, most, "") for most in program.upper.tolist()]
        for columns, values, is_equation, right in program.rows():
            left = cp_model.LinearExpr.weighted_sum([self._variables[k] for k in columns], values)
            self._model.add(left == right if is_equation else left <= right)

    def _weighted(self, objective: Ints) -> Any:
        return cp_model.LinearExpr.weighted_sum(self._variables, objective.tolist())

    def minimise(
        self, objective: Ints, seconds: float, hint: Ints | None, on_solution: Callable[[Ints, float], None]
    ) -> float:
        self._model.minimize(self._weighted(objective))
        if hint is not None:
            for variable, value in zip(self._variables, hint.tolist(), strict=True):
                self._model.add_hint(variable, value)
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = seconds
        solver.parameters.num_workers = self._threads
        solver.solve(self._model, _Listener(on_solution))
        return float(solver.best_objective_bound)

    def hold(self, objective: Ints, most: int) -> None:
        self._model.add(self._weighted(objective) <= most)


if __name__ == "__main__":
    saved = load(Path(sys.argv[1], "program"))
    search(CpSat(saved, int(sys.argv[3])), saved, float(sys.argv[2]), Path(sys.argv[1]))
