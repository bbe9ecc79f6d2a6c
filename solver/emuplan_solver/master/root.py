"""Column generation at the root, from which bounding and diving both start."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from emuplan.v1 import solve_pb2
from emuplan_solver.flows.bounds import CountBound
from emuplan_solver.master.convergence import ConvergenceWatch
from emuplan_solver.master.generation import ColumnGeneration, GenerationParams
from emuplan_solver.master.objective import MultiplierParams, Objective, Scaling
from emuplan_solver.network.context import Context, Job
from emuplan_solver.network.tracing import trace_routes
from emuplan_solver.railway.goals import ROW_UNIT, Goal
from emuplan_solver.state.circulation import Circulation
from emuplan_solver.support.arrays import Ints, ints


@dataclass(frozen=True)
class RootParams:
    """rough_tolerance: at which a first dive sets out. Tighter gives a better plan, later.
    rounds: the most. More let slow relaxations converge, and hold up dives where none will.
    tolerance: at which the root has converged. Tighter gives dives better duals, later.
    imprecision: by which a count of the relaxation may pass a whole number and still be rounded down.
    flow_share: of the assignment's duals in the first ones. They know which runs are in the peaks, but at
        them all routes of a best flow look alike, which slows pricing.
    repair_step: in changes, what a run is taken to cost in a repair. More converges sooner, and less finely.
    """

    rough_tolerance: float = 0.08
    rounds: int = 200
    tolerance: float = 0.002
    imprecision: float = 0.1
    flow_share: float = 0.5
    repair_step: float = 4
    multipliers: MultiplierParams = field(default_factory=MultiplierParams)
    generation: GenerationParams = field(default_factory=GenerationParams)


@dataclass
class Root:
    context: Context
    params: RootParams
    run_cost: float
    counts: CountBound
    generation: ColumnGeneration = field(init=False)
    watch: ConvergenceWatch = field(init=False)
    _turns: int = 0
    stage = solve_pb2.STAGE_COLUMN_GENERATION

    def jobs(self, effort: int) -> list[Job]:
        """Its first turn solves the relaxation roughly, and its second to the end."""
        tolerance = self.params.tolerance if self._turns else self.params.rough_tolerance
        if not self._turns:
            self._begin(self.context.incumbent.plan)
        self._turns += 1
        return [lambda _: self.generation.converge(self.params.rounds, tolerance)]

    @property
    def is_solved(self) -> bool:
        return self._turns > 1

    @property
    def has_converged(self) -> bool:
        return self.is_solved and self.generation.has_converged(self.params.tolerance)

    def promised_goals(self) -> Ints:
        """Those of the best plan that the relaxation leaves room for."""
        return ints(
            np.maximum(np.ceil(self.generation.estimate_goals() - self.params.imprecision), 0) * ROW_UNIT
        )

    def _begin(self, plan: Circulation) -> None:
        """With the goals that break ties too: fewer routes then look alike, so it converges sooner."""
        context, params, weights = self.context, self.params, self.context.weights
        # A dated problem's flow has other rows, and no stations to balance.
        least = self.counts.least if self.counts.context is context else None
        imbalance = np.zeros(context.network.rows.count) if least is None else least.uncovered_duals
        # In a repair the units are paid for, and duals differ by whole changes.
        is_repair = least is None and Goal.CHANGES in context.incumbent.order.ranked
        step = max(self.run_cost, is_repair * params.repair_step * weights[Goal.CHANGES])
        scaling = Scaling(context.network, step, imbalance, params.multipliers)
        scaling.first_duals *= self.run_cost / step
        if least is not None:
            by_flow = least.fleet_duals * (weights[Goal.FLEET] + weights[Goal.TASKS] / 2)
            scaling.first_duals += params.flow_share * (by_flow - scaling.first_duals)
        objective = Objective(weights, np.full(len(Goal), np.inf))
        self.generation = ColumnGeneration(
            context.network, context.control, objective, scaling, params.generation
        )
        self.generation.add(trace_routes(context.network, plan.routes), amount=1.0)
        self.watch = ConvergenceWatch(context)
        self.generation.on_round = partial(self.watch.note_round, context.incumbent.order.ranked)
