"""Column generation at the root, from which bounding and diving both start."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from emuplan.v1 import solve_pb2
from emuplan_solver.flows.assignment import assign_successors
from emuplan_solver.master.convergence import ConvergenceWatch
from emuplan_solver.master.generation import ColumnGeneration, GenerationParams
from emuplan_solver.master.objective import MultiplierParams, Objective, Scaling
from emuplan_solver.network.context import Context, Job
from emuplan_solver.network.tracing import trace_routes
from emuplan_solver.railway.goals import ROW_UNIT, Goal, only
from emuplan_solver.state.circulation import Circulation
from emuplan_solver.support.arrays import Ints, ints


@dataclass(frozen=True)
class RootParams:
    """exact_after: the quick rounds between exact ones, which give bounds on the way and cost several quick
        ones each. They add up to the most rounds.
    tolerance: at which the root has converged. Tighter gives dives better duals, later.
    imprecision: by which a count of the relaxation may pass a whole number and still be rounded down.
    """

    exact_after: tuple[int, ...] = 6, 6, 8, 10, 20, 50, 100
    tolerance: float = 0.002
    imprecision: float = 0.1
    multipliers: MultiplierParams = field(default_factory=MultiplierParams)
    generation: GenerationParams = field(default_factory=GenerationParams)


@dataclass
class Root:
    context: Context
    params: RootParams
    run_cost: float
    generation: ColumnGeneration = field(init=False)
    watch: ConvergenceWatch = field(init=False)
    stage = solve_pb2.STAGE_COLUMN_GENERATION

    def jobs(self, effort: int) -> list[Job]:
        plan = self.context.incumbent.plan
        return [lambda _: self._solve(plan)]

    def promised_goals(self) -> Ints:
        """Those of the best plan that the relaxation leaves room for."""
        return ints(
            np.maximum(np.ceil(self.generation.estimate_goals() - self.params.imprecision), 0) * ROW_UNIT
        )

    def _solve(self, plan: Circulation) -> None:
        network = self.context.network
        control = self.context.control
        ranked = self.context.incumbent.order.ranked
        imbalance = assign_successors(network, only(Goal.UNCOVERED), control)
        imbalance.row_duals[Goal.UNCOVERED] = 0
        scaling = Scaling(network, self.run_cost, imbalance.row_duals, self.params.multipliers)
        objective = Objective(self.context.weights * np.isin(list(Goal), ranked), np.full(len(Goal), np.inf))
        self.generation = generation = ColumnGeneration(
            network, control, objective, scaling, self.params.generation
        )
        generation.add(trace_routes(network, plan.routes), amount=1.0)
        self.watch = ConvergenceWatch(self.context)
        generation.on_round = partial(self.watch.note_round, ranked)
        for rounds in self.params.exact_after:
            generation.converge(rounds, self.params.tolerance)
            if generation.has_converged(self.params.tolerance):
                return
            generation.solve_master()
            generation.price_exactly()
