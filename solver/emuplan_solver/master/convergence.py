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

    def __init__(self, context: Context, goals: list[Goal]) -> None:
        """It follows the first of `goals` that is not proven."""
        self._context, self._goals, self._cuts = context, goals, list[Cut]()

    def __call__(self, generation: ColumnGeneration, cuts: list[Cut]) -> None:
        incumbent, rows = self._context.incumbent, generation.multipliers
        goal = next((goal for goal in self._goals if not incumbent.is_proven(goal)), self._goals[-1])
        if cuts:
            incumbent.prove(cuts)
            self._cuts += cuts
        before, best, weight = incumbent.order.before(goal), incumbent.plan.goals, rows.dual[goal]
        # The relaxation keeps its rows only roughly, so it is charged for mending them at their duals.
        excess = (generation.totals - rows.side)[len(Goal) :]
        mending = np.where(rows.lower[len(Goal) :] < 0, np.abs(excess), np.maximum(excess, 0))
        cost = rows.dual[before] @ (generation.totals[before] - best[before] / ROW_UNIT[before])
        cost += mending @ np.abs(rows.dual[len(Goal) :])
        convergence = Convergence(
            series=(self, goal, *best[before]),
            goal=goal,
            value=max(float(generation.totals[goal] + cost / weight), 0),
            bound=incumbent.proofs.implied(self._cuts, goal, best) if self._cuts else None,
            least_reduced_cost=-generation.gain * generation.scaling.run_cost / float(weight),
        )
        self._context.control.activity.note(convergence=convergence)
