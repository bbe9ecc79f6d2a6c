"""Stage 2's exact method: branch-and-price for one goal, on SCIP's own tree."""

from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT

from emuplan_solver.branching.model import PricedMaster
from emuplan_solver.branching.node_pricing import NodePricing, NodePricingParams
from emuplan_solver.branching.plugins import Inconclusive, Plugins, Reply
from emuplan_solver.branching.rules import choose_branches
from emuplan_solver.network.columns import Columns
from emuplan_solver.network.context import Context
from emuplan_solver.network.interrupting import optimize
from emuplan_solver.network.linking import link_routes
from emuplan_solver.pricing.pricer import Restrictions
from emuplan_solver.railway.goals import ROW_UNIT, Goal
from emuplan_solver.state.activity import Convergence
from emuplan_solver.state.proofs import CappedBound
from emuplan_solver.support.arrays import NONE, WHOLE, Floats

_FIRST_CHOICE = 10**6  # a priority above all of SCIP's own node selectors
_OVERRUN = 4  # times its rounds, after which a search gives up in the middle of a node


class UnlinkableRoutes(Inconclusive):
    """Bans that the network leaves out keep a solution of the master from being a plan."""


class Tree:
    """Looks for a plan with less of `goal` than the best one, and no more of any goal before it."""

    def __init__(self, context: Context, params: NodePricingParams, goal: Goal, seed: int) -> None:
        self._network, self._incumbent, self._control = context.network, context.incumbent, context.control
        self._goal, self._caps = goal, context.incumbent.plan.goals
        self._master = PricedMaster(
            self._network, goal, self._incumbent.order.row_caps(goal, self._caps), seed
        )
        self._plugins = Plugins(self._master.scip, self)
        self._pricing = NodePricing(context, params, self._master, goal)
        self._decisions: dict[int, Restrictions] = {}  # by node
        self._known = float(self._incumbent.now.bounds[goal] / ROW_UNIT[goal])
        self._to_beat = int(self._caps[goal])
        self._pause_at = self._give_up_at = 0
        self._prefer("bfs" if self._incumbent.now.found else "dfs")

    def still_serves(self, goal: Goal) -> bool:
        """Whether it is for this goal, and its caps are still those of the best plan."""
        before = self._incumbent.order.before(goal)
        return goal == self._goal and bool((self._caps[before] == self._incumbent.plan.goals[before]).all())

    def start_from(self, columns: Columns, duals: Floats | None) -> None:
        self._master.add_routes(columns)
        self._pricing.centre = duals

    def search(self, rounds: int) -> None:
        """Goes on for about this many pricing rounds, to the end of a node, or until the goal is proven."""
        scip, goal = self._master.scip, self._goal
        self._pause_at = self._pricing.rounds + rounds
        self._give_up_at = self._pricing.rounds + _OVERRUN * rounds
        self._to_beat = min(self._to_beat, int(self._incumbent.plan.goals[goal]))
        # Between the value to beat and the next better one.
        cutoff = (self._to_beat - self._incumbent.proofs.resolution(goal) / 2) / ROW_UNIT[goal]
        scip.setObjlimit(min(scip.getObjlimit(), cutoff))
        scip.setParam("limits/totalnodes", -1)
        optimize(scip, self._control)
        if self._plugins.failure is not None:
            raise self._plugins.failure
        if scip.getStatus() in ("optimal", "infeasible"):
            self._control.activity.note(nodes_open=0)
            self._incumbent.prove(CappedBound(goal, self._caps, self._to_beat))

    def close(self) -> None:
        self._control.activity.note(nodes_open=0)
        self._master.scip.freeProb()

    # SCIP calls the next five, through `Plugins`.

    def begin(self) -> None:
        self._master.transform()

    def enter_node(self) -> None:
        self._control.check()
        scip = self._master.scip
        self._control.activity.count(nodes_explored=1)
        self._control.activity.note(nodes_open=scip.getNLeaves() + scip.getNChildren() + scip.getNSiblings())
        self._publish(scip.getDualbound())
        if self._pricing.rounds >= self._pause_at or self._incumbent.is_proven(self._goal):
            scip.setParam("limits/totalnodes", scip.getNTotalNodes() + 1)
        restrictions, node = Restrictions(), scip.getCurrentNode()
        inherited = self._known if node is None else max(node.getLowerbound(), self._known)
        while node is not None:
            if node.getNumber() in self._decisions:
                restrictions |= self._decisions[node.getNumber()]
            node = node.getParent()
        self._pricing.enter_node(restrictions, inherited)

    def price(self, farkas: bool) -> Reply:
        self._control.check()
        pricing, scip = self._pricing, self._master.scip
        if pricing.rounds >= self._give_up_at:
            raise Inconclusive("one node took too many rounds")
        if farkas:
            pricing.restore_feasibility()
            return {"result": SCIP_RESULT.SUCCESS}
        pricing.improve(self._to_beat)
        if scip.getDepth() == 0:
            self._publish(pricing.bound)
            bound = min(max(pricing.bound, 0), scip.getLPObjVal()) if np.isfinite(pricing.bound) else None
            convergence = Convergence(self, self._goal, scip.getLPObjVal(), bound, pricing.least_reduced_cost)
            self._control.activity.note(convergence=convergence)
        return {"result": SCIP_RESULT.SUCCESS, "lowerbound": pricing.rounded_bound()}

    def branch(self) -> Reply:
        master, scip = self._master, self._master.scip
        totals = ([master.totals[row] for row in kind] for kind in master.whole_totals)
        for variables in *totals, *self._choices():
            if (k := _most_fractional(variables)) != NONE:
                scip.branchVar(variables[k])
                return {"result": SCIP_RESULT.BRANCHED}
        amounts = np.array([route.getLPSol() for route in master.routes])
        used = np.flatnonzero(amounts > 1e-9)
        if (branches := choose_branches(self._network, master.columns.take(used), amounts[used])) is not None:
            for priority, restrictions in zip((1.0, 0.0), branches, strict=True):
                self._decisions[scip.createChild(priority, scip.getLocalEstimate()).getNumber()] = (
                    restrictions
                )
        elif (k := _most_fractional(master.routes)) != NONE:
            fewer, _, _ = scip.branchVar(master.routes[k])
            self._decisions[fewer.getNumber()] = Restrictions(excluded=(int(master.columns.key[k]),))
        elif (k := _most_fractional(master.slacks)) != NONE:
            scip.branchVar(master.slacks[k])
        else:
            raise Inconclusive("a fractional solution has nothing to branch on")
        return {"result": SCIP_RESULT.BRANCHED}

    def _choices(self) -> list[list[Any]]:
        """The columns of uncovered trips, of formations, and of the other choices."""
        slacks = self._master.slacks
        waits = self._network.wait_slacks
        formations = len(self._network.formations)
        kinds = slacks[: waits.start], slacks[waits.stop :][:formations], slacks[waits.stop + formations :]
        return list(kinds) if self._network.railway.has_choices else []

    def take_solution(self) -> None:
        master, goal = self._master, self._goal
        plan = link_routes(
            self._network,
            master.columns.take(np.repeat(np.arange(master.columns.size), master.best_values(master.routes))),
        )
        self._incumbent.offer(plan)
        # SCIP prunes by its own solution's value, so the plan must be as good.
        promised, at_stake = self._caps.copy(), [*self._incumbent.order.before(goal), goal]
        promised[goal] = (
            master.scip.getSolObjVal(master.scip.getBestSol()) * ROW_UNIT[goal]
            + self._incumbent.proofs.resolution(goal) / 2
        )
        if plan is None or (plan.goals > promised)[at_stake].any():
            raise UnlinkableRoutes
        self._to_beat = min(self._to_beat, int(plan.goals[goal]))
        self._prefer("bfs")

    def _publish(self, row_value: float) -> None:
        least = min(self._incumbent.proofs.round_up(self._goal, row_value), self._to_beat)
        if least > self._incumbent.now.bounds[self._goal]:
            self._incumbent.prove(CappedBound(self._goal, self._caps, least))

    def _prefer(self, selector: str) -> None:
        """Depth first until there is a plan, and best bound after."""
        for name in "dfs", "bfs":
            self._master.scip.setParam(
                f"nodeselection/{name}/stdpriority", _FIRST_CHOICE * (name == selector)
            )


def _most_fractional(variables: list[Any]) -> int:
    value = np.array([variable.getLPSol() for variable in variables])
    off = np.abs(value - np.round(value))
    return int(np.argmax(off)) if off.max(initial=0) > WHOLE else NONE
