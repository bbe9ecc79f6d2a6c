"""An integer program in a form that every engine reads, and the search that they all follow."""

import math
import pickle
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]


@dataclass
class Program:
    """Whole variables from 0 to `upper`. Row r is `column` and `value` from `start[r]` to `start[r + 1]`."""

    upper: Ints
    start: Ints
    column: Ints
    value: Ints
    is_equation: NDArray[np.bool_]  # else the row is at most its right side
    right: Ints
    counts: Ints  # the first objective: uncovered trains, units and tasks, weighted into strict order
    empty: Ints  # the second objective: empty distance

    def rows(self) -> list[tuple[list[int], list[int], bool, int]]:
        start, column, value = self.start.tolist(), self.column.tolist(), self.value.tolist()
        sides = zip(start[:-1], start[1:], self.is_equation.tolist(), self.right.tolist(), strict=True)
        return [(column[a:b], value[a:b], is_equation, right) for a, b, is_equation, right in sides]


@dataclass
class Result:
    """Times are in seconds of the engine's own search; loading the program is not counted."""

    solution: Ints | None = None
    improvements: list[tuple[float, int]] = field(default_factory=list)  # (time, first objective)
    bound: int = 0  # on the first objective
    proven_at: float | None = None


class Engine(Protocol):
    def minimise(
        self, objective: Ints, seconds: float, hint: Ints | None, on_solution: Callable[[Ints, float], None]
    ) -> float:
        """Gives the bound at the end, and passes on each better solution with the bound then."""

    def hold(self, objective: Ints, most: int) -> None:
        """Adds the row `objective <= most`."""


def search(engine: Engine, program: Program, seconds: float, folder: Path) -> None:
    """Proves the counts, and spends as long again on empty distance. The result is saved as it improves."""
    result, began = Result(), time.monotonic()

    def raise_bound(bound: float) -> None:
        if bound > 0:
            result.bound = max(result.bound, math.ceil(bound - 0.01))

    def keep(solution: Ints, bound: float) -> None:
        counts = int(program.counts @ solution)
        if result.proven_at is None:
            raise_bound(bound)
        if not result.improvements or counts < result.improvements[-1][1]:
            result.improvements.append((time.monotonic() - began, counts))
        result.solution = solution
        save(folder / "result", result)

    save(folder / "result", result)
    raise_bound(engine.minimise(program.counts, seconds, None, keep))
    spent = time.monotonic() - began
    if result.improvements and result.bound >= result.improvements[-1][1]:
        result.proven_at = spent
    save(folder / "result", result)
    if result.proven_at is not None and spent < seconds:
        engine.hold(program.counts, result.bound)
        engine.minimise(program.empty, min(max(spent, 1), seconds - spent), result.solution, keep)


def save(path: Path, thing: object) -> None:
    """Atomic, because the process may be stopped at any moment. The file lives for one measurement."""
    path.with_suffix(".part").write_bytes(pickle.dumps(thing))
    path.with_suffix(".part").replace(path)


def load(path: Path) -> Any:
    return pickle.loads(path.read_bytes())
