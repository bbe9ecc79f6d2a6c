"""Reports column generation in the unit of one goal, and keeps the cuts of its exact rounds."""

import numpy as np

from emuplan_solver.master.generation import ColumnGeneration
from emuplan_solver.network.context import Context
from emuplan_solver.railway.goals import ROW_UNIT, Goal
from emuplan_solver.state.activity import Convergence
from emuplan_solver.state.proofs import Cut


class ConvergenceWatch:
    """The objective mixes the goals. To speak of one, those before it are taken at the best plan's values,
    and the rest of the objective is divided by its weight."""

    def __init__(self, context: Context) -> None:
        self._context, self._cuts, self._least_values = context, list[Cut](), dict[object, float]()

    def note_round(self, goals: list[Goal], generation: ColumnGeneration, cuts: list[Cut]) -> None:
        """Speaks of the first of `goals` that is not proven, if any."""
        incumbent = self._context.incumbent
        goal = next((goal for goal in goals if not incumbent.is_proven(goal)), None)
        if cuts:
            incumbent.prove(cuts)
            self._cuts += cuts
        if goal is None:
            return
        before, best, weight = incumbent.order.before(goal), incumbent.plan.goals, generation.multipliers.dual
        above_best = weight[before] @ (generation.totals[before] - best[before] / ROW_UNIT[before])
        estimate = generation.totals[goal] + (above_best + _mending_cost(generation)) / weight[goal]
        bound, series = incumbent.proofs.implied(self._cuts, goal, best), (self, goal, *best[before])
        # The master holds the best plan, only gains from more columns, and cannot be below its bound.
        value = max(min(estimate, self._least_values.get(series, np.inf), best[goal] / ROW_UNIT[goal]), bound)
        self._least_values[series], gain = value, generation.gain * generation.scaling.run_cost / weight[goal]
        convergence = Convergence(series, goal, value, bound if self._cuts else None, -gain)
        self._context.control.activity.note(convergence=convergence)


def _mending_cost(generation: ColumnGeneration) -> float:
    """The relaxation keeps its rows only roughly. Mending them costs their duals where little is missing,
    and up to a run's cost more where the duals are still far from right."""
    rows, others = generation.multipliers, slice(len(Goal), None)
    excess = (generation.totals - rows.side)[others]
    violation = np.where(rows.lower[others] < 0, np.abs(excess), np.maximum(excess, 0))
    doubt = min(generation.gain + generation.violation / generation.network.run_count, 1)
    return float((violation * (np.abs(rows.dual[others]) + 2 * doubt * generation.scaling.run_cost)).sum())
