"""Solves a saved program on SCIP, with its default settings: `python -m ... FOLDER SECONDS THREADS`."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from pyscipopt.scip import PY_SCIP_EVENTTYPE, Model, quicksum

from benchmarks.baseline.program import Ints, Program, load, search


class Scip:
    def __init__(self, program: Program) -> None:
        model: Any = Model()
        model.hideOutput()
        self._model = model
        self._variables = [
            model.addVar(vtype="B" if most == 1 else "I", ub=most) for most in program.upper.tolist()
        ]
        for columns, values, is_equation, right in program.rows():
            left = self._sum(columns, values)
            model.addCons(left == right if is_equation else left <= right)
        self._on_solution: Callable[[Ints, float], None] = lambda solution, bound: None
        model.attachEventHandlerCallback(self._found, [PY_SCIP_EVENTTYPE.BESTSOLFOUND])

    def _sum(self, columns: list[int], values: list[int]) -> Any:
        return quicksum(value * self._variables[k] for k, value in zip(columns, values, strict=True))

    def _weighted(self, objective: Ints) -> Any:
        return self._sum(np.flatnonzero(objective).tolist(), objective[objective != 0].tolist())

    def _found(self, model: Any, _event: Any) -> None:
        best = model.getBestSol()
        values = np.array([round(model.getSolVal(best, variable)) for variable in self._variables])
        # The bound is not asked for here: SCIP does not allow that in every stage.
        self._on_solution(values, 0)

    def minimise(
        self, objective: Ints, seconds: float, hint: Ints | None, on_solution: Callable[[Ints, float], None]
    ) -> float:
        # SCIP keeps its earlier solutions, so it needs no hint.
        self._on_solution = on_solution
        self._model.setObjective(self._weighted(objective))
        self._model.setParam("limits/time", seconds)
        self._model.optimize()
        return float(self._model.getDualbound())

    def hold(self, objective: Ints, most: int) -> None:
        self._model.freeTransform()
        self._model.addCons(self._weighted(objective) <= most)


if __name__ == "__main__":
    saved = load(Path(sys.argv[1], "program"))
    search(Scip(saved), saved, float(sys.argv[2]), Path(sys.argv[1]))
