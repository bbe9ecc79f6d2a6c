"""A dive on the flow program's relaxation, down to whole units."""

from dataclasses import dataclass

import numpy as np

from emuplan_solver.flows.program import FlowProgram
from emuplan_solver.support.arrays import NONE, WHOLE, Flags, Floats, Ints, Random


@dataclass(frozen=True)
class FlowDiveParams:
    """share: of the fractional columns, rounded at each step. More is quicker, and is taken back more often.
    tolerance: in the cost of a unit, by which a step may raise the value before it is halved or turned
        round. Lower finds better flows, in more steps.
    noise: by which chance may reorder columns that are about equally near a whole number.
    strict_tries, strict_columns: the most strict tries, and their columns together. More reach a tight
        bound more surely, and delay the first plan.
    """

    share: float = 1 / 12
    tolerance: float = 0.03
    noise: float = 0.1
    strict_tries: int = 10
    strict_columns: int = 30_000


class FlowDive:
    def __init__(
        self, program: FlowProgram, params: FlowDiveParams, unit_cost: float, random: Random
    ) -> None:
        self._program = program
        self._params = params
        self._tolerance = params.tolerance * unit_cost
        self._random = random
        self._counts = program.add_counts()
        self._range = self._open = np.stack([np.zeros(len(program.upper)), program.upper])  # by column
        self._trip, first = np.full(len(program.upper), NONE), program.network.railway.trips.first
        self._trip[program.formation_columns] = np.searchsorted(first, program.network.formations, "right")

    def run(self, cutoff: float, least_gain: float) -> Floats | None:
        """Whole amounts that cost less than `cutoff`, if it finds any.

        A small program first gets some strict tries, which give up once they have lost `least_gain` against
        the relaxation. They round counts of units before they choose formations, which loses less at each
        step, but takes many more steps.
        """
        if (root := self._program.solve_relaxation()) is None:
            return None
        strict, every = self._program.value() + least_gain, np.arange(len(root))
        tries = (
            min(self._params.strict_columns // len(root), self._params.strict_tries) if strict < cutoff else 0
        )
        for _ in range(tries):
            if (
                amounts := self._dive([*self._counts, self._program.formation_columns, every], strict)
            ) is not None:
                return amounts
            self._set_range(self._open)
        return self._dive([self._program.formation_columns, every], cutoff)

    def _dive(self, stages: list[Ints], cutoff: float) -> Floats | None:
        """Works on the first of these kinds of column that has a fractional one."""
        amounts = self._program.solve_relaxation(warm=True)
        while amounts is not None and self._program.value() < cutoff:
            above = np.where(np.abs(amounts - np.rint(amounts)) > WHOLE, amounts % 1, 0)
            if (stage := next((stage for stage in stages if above[stage].any()), None)) is None:
                return amounts
            columns = stage[above[stage] > 0]
            above = above[columns] + self._params.noise * (self._random.random(len(columns)) - 0.5)
            # Ruling one formation out would leave the others just as open.
            up = (above > 0.5) | (stage is self._program.formation_columns)
            nearest = np.argsort(np.where(up, 1 - above, above))
            if stage is self._program.formation_columns:
                nearest = nearest[np.sort(np.unique(self._trip[columns[nearest]], return_index=True)[1])]
            nearest = nearest[: max(1, int(self._params.share * len(columns)))]
            amounts = self._round(columns[nearest], amounts, up[nearest])
        return None

    def _round(self, columns: Ints, amounts: Floats, up: Flags) -> Floats | None:
        """Rounds as many of these columns as costs little. One alone goes the cheaper way."""
        limit, before = self._program.value() + self._tolerance, self._range
        while (first := self._try(before, columns, amounts, up))[1] > limit and len(columns) > 1:
            columns, up = columns[: len(columns) // 2], up[: len(columns) // 2]
        if first[1] <= limit:
            return first[0]
        other = self._try(before, columns, amounts, ~up)
        if first[0] is None and other[0] is None:
            # Without lower bounds there is always a solution, if only that which covers nothing.
            return self._try(before * [[0], [1]], columns, amounts, np.zeros_like(up))[0]
        return (other if other[1] <= first[1] else self._try(before, columns, amounts, up))[0]

    def _try(self, before: Floats, columns: Ints, amounts: Floats, up: Flags) -> tuple[Floats | None, float]:
        """A formation is chosen by closing the trip's others, so leaving it uncovered stays a way out."""
        (lower, upper), trip = (narrowed := before.copy()), self._trip
        rivals = np.isin(trip, trip[columns[up]]) & (trip != NONE)
        rivals[columns] = False
        by_bound = up & ~np.isin(trip[columns], trip[rivals & (amounts > WHOLE)])
        upper[rivals], upper[columns[~up]] = 0, np.floor(amounts[columns[~up]])
        lower[columns[by_bound]] = np.ceil(amounts[columns[by_bound]])
        self._set_range(narrowed)
        rounded = self._program.solve_relaxation(warm=True)
        return rounded, np.inf if rounded is None else self._program.value()

    def _set_range(self, new: Floats) -> None:
        changed, self._range = np.flatnonzero((new != self._range).any(axis=0)), new
        self._program.limit(changed, *new[:, changed])
