"""What a dated plan must miss or change, even if units had no limits and could take each other's bookings.

A unit that goes to a call counts in the assignment's fleet even if it runs no train, so this bounds no fleet.
"""

from dataclasses import dataclass

import numpy as np

from emuplan.v1 import solve_pb2
from emuplan_solver.flows.assignment import assign_successors
from emuplan_solver.flows.relaxed import with_calls
from emuplan_solver.network.build import build_network
from emuplan_solver.network.context import Context, Job
from emuplan_solver.railway.goals import COVERAGE, Goal, only
from emuplan_solver.state.proofs import Cut

# From one goal's weight to that of the goal before. Any gives a true bound. With less the flow trades the
# goals for each other, and with more the bound falls faster for a plan that misses an earlier one.
_STEP_UP = 64


@dataclass
class CallBound:
    context: Context
    stage = solve_pb2.STAGE_FLOW

    def jobs(self, effort: int) -> list[Job]:
        incumbent, railway = self.context.incumbent, self.context.railway
        wanted = (
            {*COVERAGE[1:], Goal.CHANGES} if railway.rules.has_all_ways and not railway.has_choices else {}
        )
        goals = [goal for goal in incumbent.order.goals if goal in wanted and not incumbent.is_proven(goal)]
        return [lambda _: self._prove(goals)] if goals else []

    def _prove(self, goals: list[Goal]) -> None:
        incumbent = self.context.incumbent
        network = build_network(with_calls(self.context.railway))
        for goal in goals:
            weights = only(goal)
            for earlier in (one for one in COVERAGE[:0:-1] if one in incumbent.order.before(goal)):
                weights[earlier] = _STEP_UP * weights.max()
            least = weights @ assign_successors(network, weights, self.context.control).goals
            incumbent.prove([Cut(weights, float(np.rint(least)))])
