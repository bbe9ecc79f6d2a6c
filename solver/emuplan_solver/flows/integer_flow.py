"""The flow of units with the capacities and fleet limits, as an integer program on SCIP.

Only the limits of routes are left out, so without maintenance it is the whole problem.
"""

from dataclasses import dataclass

import numpy as np

from emuplan.v1 import solve_pb2
from emuplan_solver.flows.unit_flow import UnitFlow
from emuplan_solver.network.context import Context, Job
from emuplan_solver.network.graph import Network
from emuplan_solver.network.program import Program
from emuplan_solver.railway.goals import Goal, only
from emuplan_solver.state.circulation import Circulation
from emuplan_solver.state.proofs import CappedBound
from emuplan_solver.state.routes import Routes
from emuplan_solver.support.arrays import NONE, Ints, Sparse, ints

_NODES = 100  # for each step of effort. The flow is nearly always whole at its root


@dataclass
class IntegerFlow:
    """Bounds the first goal that is not proven, and offers the flow's plan."""

    context: Context
    stage = solve_pb2.STAGE_FLOW

    def jobs(self, effort: int) -> list[Job]:
        incumbent = self.context.incumbent
        goal = next((goal for goal in incumbent.order.goals if not incumbent.is_proven(goal)), None)
        return [] if goal is None else [lambda _: _solve(self.context, goal, _NODES * (effort + 1))]


def _solve(context: Context, goal: Goal, nodes: int) -> None:
    network, incumbent = context.network, context.incumbent
    flow, goals = UnitFlow.of(network), incumbent.plan.goals
    program = Program(network, only(goal), incumbent.order.row_caps(goal, goals), whole_totals=ints([]))
    program.add_equations(network.rows.count, np.zeros(flow.first_arrival))
    variables = program.add_variables(_columns(network, flow), whole=True)
    program.scip.setParam("limits/nodes", nodes)
    program.solve(context.control)
    least = incumbent.proofs.round_up(goal, program.scip.getDualbound())
    incumbent.prove(CappedBound(goal, goals, min(least, int(goals[goal]))))
    if program.scip.getNSols():
        incumbent.offer(
            Circulation.of(network.railway, _routes(network, flow, program.best_values(variables)))
        )


def _columns(network: Network, flow: UnitFlow) -> Sparse:
    """The master's entries, and a row for each node of the graph, which as many units leave as reach."""
    arc, node_row = network.slacks.size + np.arange(len(network.tail_run)), network.rows.count
    inner = network.graph.head != NONE, (network.balance_row == NONE) | (network.tail_run != NONE)
    pieces = [
        (flow.entries.owners(), flow.entries.row, flow.entries.value),
        (arc[inner[0]], node_row + network.graph.head[inner[0]], 1),
        (arc[inner[1]], node_row + network.tail[inner[1]], -1),
    ]
    return Sparse.of(flow.entries.size, pieces)


def _routes(network: Network, flow: UnitFlow, amount: Ints) -> Routes:
    arc, next_run = flow.follow(network, amount)
    run, following = network.tail_run[arc], np.empty(len(arc), np.int64)
    following[np.argsort(next_run)] = np.argsort(run)
    return Routes.from_steps(run, network.graph.depot[arc], following, network.graph.head[arc] == NONE)
