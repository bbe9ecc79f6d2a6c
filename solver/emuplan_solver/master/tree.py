"""Stage 2's exact method: branch-and-price for one goal, on SCIP's own tree."""

import numpy as np
from pyscipopt import SCIP_RESULT

from emuplan_solver.arrays import NONE, Floats
from emuplan_solver.control import Control
from emuplan_solver.goals import Goal
from emuplan_solver.linking import link_routes
from emuplan_solver.master.branching import WHOLE, choose_branches
from emuplan_solver.master.duality import weighted_floor
from emuplan_solver.master.model import MasterModel
from emuplan_solver.master.plugins import Inconclusive, Plugins, Reply
from emuplan_solver.network.graph import Network
from emuplan_solver.pricing.columns import Columns, worth
from emuplan_solver.pricing.pricer import EXACT, Priced, Pricer, Restrictions
from emuplan_solver.pricing.routes import Effort
from emuplan_solver.standing import ROW_UNIT, Standing

_GAIN = 1e-6  # the least reduced cost that counts; SCIP's own tolerance is finer
_SMOOTHING = 0.7  # the weight of the best prices so far against the LP's
_OPEN = 1e20  # SCIP's infinity
_QUICK_BANDS = 32
_ARCS_WORTH_SHORTCUTS = 1000
_BOUND_EVERY = 8  # rounds, where quick ones would do
_STEPS = 20_000
_FIRST_CHOICE = 10**6  # a priority above all of SCIP's own node selectors


class Tree:
    """Looks for a plan with less of `goal` than the best one, and no more of any goal before it."""

    def __init__(self, network: Network, standing: Standing, control: Control, goal: Goal, seed: int) -> None:
        self._network, self._standing, self._control, self._goal = network, standing, control, goal
        self._pricer = Pricer(network, control)
        self._caps = standing.goals.copy()
        before = list(standing.order.before(goal))
        caps = np.full(len(Goal), np.inf)
        caps[before] = self._caps[before] / ROW_UNIT[before]
        self._master = MasterModel(network, np.eye(len(Goal))[goal], caps, seed, priced=True)
        self._plugins = Plugins(self._master.scip, self)
        self._most_routes = max(network.run_count // (2 * self._pricer.sheet_count + 1), 8)
        self._decisions: dict[int, Restrictions] = {}
        self._may_uncover = np.ones(network.run_count)
        self._total_range = np.zeros((2, network.rows.cover))
        self._centre: Floats | None = None
        self._node_bound = -np.inf
        self._known = self._inherited = float(standing.bounds[goal] / ROW_UNIT[goal])
        self._to_beat = int(self._caps[goal])
        self._rounds = self._pause_at = self._give_up_at = 0
        self._prefer("bfs" if standing.now.found else "dfs")

    def still_serves(self, goal: Goal) -> bool:
        """Whether it is for this goal, and its caps are still those of the best plan."""
        before = list(self._standing.order.before(goal))
        return goal == self._goal and bool((self._caps[before] == self._standing.goals[before]).all())

    def start_from(self, columns: Columns, prices: Floats | None) -> None:
        self._master.add_routes(columns)
        self._centre = prices

    def search(self, rounds: int) -> None:
        """Goes on for about this many pricing rounds, to the end of a node, or until the goal is proven."""
        scip = self._master.scip
        self._pause_at = self._rounds + rounds
        self._give_up_at = self._pause_at + 3 * rounds
        self._to_beat = min(self._to_beat, int(self._standing.goals[self._goal]))
        scip.setObjlimit(min(scip.getObjlimit(), self._cutoff()))
        scip.setParam("limits/totalnodes", -1)
        scip.optimizeNogil()
        if self._plugins.failure is not None:
            raise self._plugins.failure
        if scip.getStatus() in ("optimal", "infeasible"):
            self._control.nodes_open = 0
            self._standing.prove(self._goal, self._caps, self._to_beat)

    def close(self) -> None:
        self._control.nodes_open = 0
        self._master.scip.freeProb()

    def begin(self) -> None:
        self._master.transform()

    def enter_node(self) -> None:
        self._control.check()
        master, scip = self._master, self._master.scip
        self._control.nodes_explored += 1
        self._control.nodes_open = scip.getNLeaves() + scip.getNChildren() + scip.getNSiblings()
        self._publish(scip.getDualbound())
        if self._rounds >= self._pause_at or self._standing.is_proven(self._goal):
            scip.setParam("limits/totalnodes", scip.getNTotalNodes() + 1)

        restrictions, node = Restrictions(), scip.getCurrentNode()
        self._inherited = self._known if node is None else max(node.getLowerbound(), self._known)
        while node is not None:
            if node.getNumber() in self._decisions:
                restrictions |= self._decisions[node.getNumber()]
            node = node.getParent()
        self._pricer.restrict(restrictions)
        ruled_out = [master.routes[k] for k in np.flatnonzero(~self._pricer.allows(master.columns))]
        for variable in ruled_out + [master.slacks[run] for run in restrictions.must_cover]:
            if variable.getUbLocal() > 0:
                scip.chgVarUb(variable, 0.0)
        self._may_uncover[:] = 1
        self._may_uncover[restrictions.must_cover] = 0
        self._node_bound = -np.inf

    def price(self, farkas: bool) -> Reply:
        self._control.check()
        self._rounds += 1
        if self._rounds > self._give_up_at:
            raise Inconclusive("one node took too many rounds")
        master, scip = self._master, self._master.scip
        dual = scip.getDualfarkasLinear if farkas else scip.getDualsolLinear
        prices = np.zeros(self._network.rows.count)
        prices[list(master.constraints)] = [-dual(constraint) for constraint in master.constraints.values()]
        if farkas:
            prices /= max(np.abs(prices).max(), _GAIN)
            if not self._add_quickly(prices, prices):
                self._add_exactly(prices, prices, is_ray=True)
            return {"result": SCIP_RESULT.SUCCESS}

        self._total_range[1] = _OPEN
        self._total_range[:, list(master.totals)] = np.transpose(
            [(t.getLbLocal(), t.getUbLocal()) for t in master.totals.values()]
        )
        smoothed = prices if self._centre is None else _SMOOTHING * self._centre + (1 - _SMOOTHING) * prices
        for at in (prices,) if smoothed is prices else (smoothed, prices):
            if self._is_node_settled():
                break
            if (self._rounds % _BOUND_EVERY != 1 and self._add_quickly(at, prices)) or self._add_exactly(
                at, prices
            ):
                break
            self._centre = at
        if scip.getDepth() == 0:
            self._publish(self._node_bound)
        return {"result": SCIP_RESULT.SUCCESS, "lowerbound": self._rounded_bound()}

    def branch(self) -> Reply:
        master, scip = self._master, self._master.scip
        row = self._fractional_total()
        if row != NONE:
            scip.branchVar(master.totals[row])
            return {"result": SCIP_RESULT.BRANCHED}
        amounts = np.array([route.getLPSol() for route in master.routes])
        used = np.flatnonzero(amounts > 1e-9)
        branches = choose_branches(self._network, master.columns.take(used), amounts[used])
        if branches is None:
            raise Inconclusive("a fractional solution has nothing to branch on")
        for priority, restrictions in zip((1.0, 0.0), branches, strict=True):
            self._decisions[scip.createChild(priority, scip.getLocalEstimate()).getNumber()] = restrictions
        return {"result": SCIP_RESULT.BRANCHED}

    def take_solution(self) -> None:
        plan = link_routes(self._network, self._master.routes_in(self._master.scip.getBestSol()))
        if plan is None:
            raise Inconclusive("a solution of the master is not a plan")
        self._standing.offer(plan)
        self._to_beat = min(self._to_beat, int(plan.goals[self._goal]))
        self._prefer("bfs")

    def _rounded_bound(self) -> float:
        return float(self._standing.round_up(self._goal, max(self._node_bound, 0)) / ROW_UNIT[self._goal])

    def _is_node_settled(self) -> bool:
        """More columns change nothing once the bound has reached the LP's value or the best plan's."""
        scip = self._master.scip
        return bool(
            max(self._rounded_bound(), self._inherited)
            >= min(scip.getLPObjVal() - _GAIN, scip.getPrimalbound())
        )

    def _add_quickly(self, at: Floats, duals: Floats) -> bool:
        if len(self._network.tail_run) < _ARCS_WORTH_SHORTCUTS:
            return False
        effort = Effort(self._most_routes, overlap=2, steps=_STEPS // 10, allow_repeats=False, greedy=True)
        return self._add_paying(self._pricer.price(at, -_GAIN, _QUICK_BANDS, effort), duals)

    def _add_exactly(self, at: Floats, duals: Floats, is_ray: bool = False) -> bool:
        """Returns False only if the node is settled, or the best route at `at` is known and not added."""
        # A route that holds a run twice is in no plan. It gets in only where ruling it out takes too
        # long, which weakens the bound but keeps it true; branching removes it later.
        for repeats in False, True:
            priced = self._pricer.price(
                at, -_GAIN, EXACT, Effort(self._most_routes, 1, _STEPS, repeats, greedy=False)
            )
            if not is_ray:
                self._raise_bound(at, priced)
                if self._is_node_settled():
                    return False
            if self._add_paying(priced, duals):
                return True
            if priced.least_cost >= worth(priced.columns.entries, at).min(initial=-_GAIN) - _GAIN / 10:
                return False
        raise Inconclusive("pricing ran out of room")

    def _add_paying(self, priced: Priced, duals: Floats) -> bool:
        """Adds the routes that pay at the LP's own duals. Returns whether any of them is new."""
        paying = np.flatnonzero(worth(priced.columns.entries, duals) < -_GAIN / 2)
        return self._master.add_routes(priced.columns.take(paying), priced=True) > 0

    def _raise_bound(self, prices: Floats, priced: Priced) -> None:
        if np.isinf(priced.least_cost):
            return
        weights, value = weighted_floor(self._network, prices, priced.least_cost, self._may_uncover)
        weights[self._goal] -= 1
        least, most = self._total_range
        most[Goal.TASKS] = min(most[Goal.TASKS], self._network.run_count)
        # Only plans below the best one matter, and a bound above that is never published.
        most[self._goal] = min(most[self._goal], self._to_beat / ROW_UNIT[self._goal])
        weights[np.abs(weights) < 1e-11] = 0
        bound = value - float(np.maximum(weights * least, weights * most).sum())
        if bound > self._node_bound:
            self._node_bound, self._centre = bound, prices

    def _fractional_total(self) -> int:
        """The most fractional of the first kind of total that has one."""
        rows, totals = self._network.rows, self._master.totals
        row = self._master.whole_totals
        value = np.array([totals[r].getLPSol() for r in row.tolist()])
        off = np.abs(value - np.round(value))
        kinds = [
            *range(1, len(Goal) + 1),
            rows.part_tasks,
            rows.fleet_units,
            rows.depot_tasks,
            rows.depot_places,
        ]
        rank = np.where(off > WHOLE, np.searchsorted(kinds, row, "right") - off, np.inf)
        return int(row[np.argmin(rank)]) if np.isfinite(rank).any() else NONE

    def _cutoff(self) -> float:
        """Lies between the value to beat and the next better one."""
        return float((self._to_beat - self._standing.resolution(self._goal) / 2) / ROW_UNIT[self._goal])

    def _publish(self, row_value: float) -> None:
        least = min(self._standing.round_up(self._goal, max(row_value, 0)), self._to_beat)
        self._standing.prove(self._goal, self._caps, least)

    def _prefer(self, selector: str) -> None:
        """Depth first until there is a plan, and best bound after."""
        for name in "dfs", "bfs":
            self._master.scip.setParam(
                f"nodeselection/{name}/stdpriority", _FIRST_CHOICE * (name == selector)
            )
