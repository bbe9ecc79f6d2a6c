"""Solves the flow model on SCIP or HiGHS, with their defaults: `python -m ... FOLDER ENGINE SECONDS`."""

import math
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pyscipopt.scip import ExprCons, Model, quicksum
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from benchmarks.baseline.flow import FlowProgram, Terms, flow_program
from benchmarks.baseline.program import load, save
from emuplan.v1.problem_pb2 import Problem


class FlowResult(NamedTuple):
    # Uncovered runs, missing seats and fleet cost. None if no solution was found in time.
    counts: tuple[int, ...] | None
    # The engine's own time, without building and loading. None without a proof.
    proof_seconds: float | None


class _Answer(NamedTuple):
    values: list[float] | None
    # Whether the values are proven best, or it is proven that there are none.
    is_proven: bool
    seconds: float


def search(problem: Problem, engine: str, seconds: float) -> FlowResult:
    """First tries to seat everyone who can be, as the classic model does. Else it takes goal after goal."""
    minimise = ENGINES[engine]
    program = flow_program(problem, only_best_seated=True)
    answer = minimise(program, program.fleet_cost, seconds)
    values, spent = answer.values, answer.seconds
    if values is None and answer.is_proven:
        program = flow_program(problem, only_best_seated=False)
        for goal in _goals(program):
            answer = minimise(program, goal, max(seconds - spent, 0))
            values, spent = answer.values or values, spent + answer.seconds
            if values is None or not answer.is_proven:
                break
            program.rows.append((goal, -math.inf, _total(goal, values)))
    if values is None:
        return FlowResult(None, None)
    counts = tuple(_total(goal, values) for goal in _goals(program))
    return FlowResult(counts, spent if answer.is_proven and answer.values else None)


def _goals(program: FlowProgram) -> tuple[Terms, ...]:
    return program.uncovered_runs, program.missing_seats, program.fleet_cost


def _total(terms: Terms, values: list[float]) -> int:
    return round(sum(factor * round(values[k]) for k, factor in terms.items()))


def _on_scip(program: FlowProgram, goal: Terms, seconds: float) -> _Answer:
    model: Any = Model()
    model.hideOutput()
    model.setParam("limits/time", seconds)
    variables = [
        model.addVar(vtype="B" if most == 1 else "I", ub=_finite(most), obj=goal.get(k, 0))
        for k, most in enumerate(program.upper)
    ]
    for terms, least, most in program.rows:
        total = quicksum(factor * variables[k] for k, factor in terms.items())
        model.addCons(ExprCons(total, _finite(least), _finite(most)))
    began = time.monotonic()
    model.optimize()
    spent = time.monotonic() - began
    values = [model.getVal(variable) for variable in variables] if model.getNSols() else None
    return _Answer(values, model.getStatus() in ("optimal", "infeasible", "inforunbd"), spent)


def _finite(side: float) -> float | None:
    return side if math.isfinite(side) else None


def _on_highs(program: FlowProgram, goal: Terms, seconds: float) -> _Answer:
    rows, least, most = zip(*program.rows, strict=True)
    entries = [(r, k, factor) for r, terms in enumerate(rows) for k, factor in terms.items()]
    row, column, factors = zip(*entries, strict=True)
    size = len(program.upper)
    matrix = coo_array((factors, (row, column)), shape=(len(rows), size)).tocsc()
    cost = np.array([goal.get(k, 0) for k in range(size)])
    began = time.monotonic()
    result = milp(
        cost,
        integrality=np.ones(size),
        bounds=Bounds(0, program.upper),
        constraints=LinearConstraint(matrix, least, most),
        # By default it would stop at a gap of 0.01%, which is no proof.
        options={"time_limit": seconds, "mip_rel_gap": 0},
    )
    optimal, infeasible = 0, 2
    values = None if result.x is None else result.x.tolist()
    return _Answer(values, result.status in (optimal, infeasible), time.monotonic() - began)


ENGINES: dict[str, Callable[[FlowProgram, Terms, float], _Answer]] = {"SCIP": _on_scip, "HiGHS": _on_highs}

if __name__ == "__main__":
    folder = Path(sys.argv[1])
    (folder / "started").touch()
    found = search(Problem.FromString(load(folder / "problem")), sys.argv[2], float(sys.argv[3]))
    save(folder / "result", tuple(found))
