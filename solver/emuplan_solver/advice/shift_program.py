"""The flow program on copies of the services, choosing one copy of each at the fewest minutes.

It has every rule of the solver's network, and so all but the limits of routes.
"""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array

from emuplan_solver.advice.retiming import Copies, Nudge, Retiming
from emuplan_solver.advice.trials import GOALS
from emuplan_solver.flows.program import FlowProgram
from emuplan_solver.railway.goals import Goal
from emuplan_solver.state.control import Control
from emuplan_solver.support.arrays import WHOLE, Floats, Ints

_A_SERVICE = 0.01  # minutes: of two retimings with the same sum, the one of fewer services wins


class Choice(NamedTuple):
    retiming: Retiming | None  # None where the solution is not whole
    nudges: set[Nudge]  # all that have a share in it


class ShiftProgram:
    def __init__(self, copies: Copies, control: Control) -> None:
        railway = copies.railway
        self._flow = FlowProgram(railway, np.zeros(len(Goal)), control)
        self._highs, self._warm = self._flow.highs, False
        listed, copy = np.unique(np.column_stack([copies.service, copies.shift]), return_inverse=True, axis=0)
        self._service, self._shift = listed.T
        self._columns = self._highs.getNumCol() + np.arange(len(listed), dtype=np.int32)
        self._highs.addVars(len(listed), np.zeros(len(listed)), np.ones(len(listed)))
        cost = abs(self._shift) + _A_SERVICE * (self._shift != 0)
        self._highs.changeColsCost(len(listed), self._columns, cost)

        # Each service runs as one copy. The trips of the others are uncovered, and the goals allow for them.
        trip = np.arange(len(copy))  # is also the column that leaves it uncovered
        self._add_rows(self._service, self._columns, 1, 1)
        self._add_rows(np.tile(trip, 2), np.append(trip, self._columns[copy.ravel()]), 1, np.inf)
        spare = np.flatnonzero(copies.shift)
        self._allowance = len(spare), railway.trips.missing_seats[railway.trips.first[spare]].sum(), 0

    def aim_at(self, caps: Sequence[float]) -> None:
        """Caps the first of `GOALS`, and frees the rest."""
        for k, (goal, allowance) in enumerate(zip(GOALS, self._allowance, strict=True)):
            self._highs.changeRowBounds(int(goal), -np.inf, caps[k] + allowance if k < len(caps) else np.inf)

    def rule_out(self, nudges: Collection[Nudge]) -> None:
        """No retiming may have all of these."""
        own = [(self._service == service) & (self._shift * sign > 0) for service, sign in nudges]
        columns = self._columns[np.any(own, axis=0)]
        self._add_rows(np.zeros_like(columns), columns, -np.inf, len(nudges) - 1)

    def solve_relaxation(self) -> Choice | None:
        amounts = self._flow.solve_relaxation(self._warm)
        self._warm |= amounts is not None
        return None if amounts is None else self._choice(amounts)

    def solve_whole(self, nodes: int) -> Choice | None:
        """The program is of no further use for relaxations."""
        count = len(self._columns)
        self._highs.changeColsIntegrality(count, self._columns, np.ones(count, np.uint8))
        found = self._flow.solve_whole(nodes, _A_SERVICE / 2)[0] is not None
        return self._choice(np.rint(self._highs.getSolution().col_value)) if found else None

    @property
    def is_settled(self) -> bool:
        """Whether the last solve ended with a proof."""
        status = highspy.HighsModelStatus
        return self._highs.getModelStatus() in (status.kOptimal, status.kInfeasible)

    def _choice(self, amounts: Floats) -> Choice:
        used = np.flatnonzero((amounts[self._columns] > WHOLE) & (self._shift != 0))
        shifts = list(zip(self._service[used].tolist(), self._shift[used].tolist(), strict=True))
        whole = (abs(amounts - np.rint(amounts)) <= WHOLE).all()
        nudges = {Nudge(service, int(np.sign(shift))) for service, shift in shifts}
        return Choice(dict(shifts) if whole else None, nudges)

    def _add_rows(self, row: Ints, column: Any, least: float, most: float) -> None:
        if len(row):
            sums = csr_array((np.ones(len(row)), (row, column)))
            sides = (np.full(sums.shape[0], side, np.float64) for side in (least, most))
            self._highs.addRows(sums.shape[0], *sides, sums.nnz, sums.indptr[:-1], sums.indices, sums.data)
