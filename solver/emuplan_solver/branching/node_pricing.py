"""Column generation within one node of the tree, on the duals of SCIP's LP."""

from dataclasses import dataclass

import numpy as np

from emuplan_solver.branching.model import PricedMaster
from emuplan_solver.branching.plugins import Inconclusive
from emuplan_solver.master.lagrangian import Lagrangian
from emuplan_solver.network.columns import reduced_costs
from emuplan_solver.network.context import Context
from emuplan_solver.pricing.extraction import Extraction
from emuplan_solver.pricing.labels import EXACT
from emuplan_solver.pricing.pricer import Priced, Pricer, Restrictions
from emuplan_solver.railway.goals import ROW_UNIT, Goal
from emuplan_solver.support.arrays import Floats

_GAIN = 1e-6  # the least reduced cost that counts; SCIP's own tolerance is finer
_INFINITY = 1e20  # SCIP's


@dataclass(frozen=True)
class NodePricingParams:
    """smoothing: the weight of the best duals so far against the LP's. More is steadier, and misprices more.
    quick_bands: of distance in a quick round. More miss fewer routes, and take longer.
    quick_from_arcs: the size of network from which quick rounds are worth trying first.
    exact_every: rounds, where quick ones would do. Only exact ones bound a node, and can end it early.
    steps: that extraction may take from one start. Fewer let more routes in that repeat a run.
    """

    smoothing: float = 0.7
    quick_bands: int = 32
    quick_from_arcs: int = 1000
    exact_every: int = 8
    steps: int = 20_000


class NodePricing:
    def __init__(self, context: Context, params: NodePricingParams, master: PricedMaster, goal: Goal) -> None:
        self._network, self._proofs, self._params = context.network, context.incumbent.proofs, params
        self._master, self._goal, self._pricer = master, goal, Pricer(context.network, context.control)
        self._most_routes = max(self._network.run_count // (2 * len(self._pricer.subproblems) + 1), 8)
        self._slack_range = np.outer([0, 1], self._network.slack_limits)
        self.centre: Floats | None = None  # the duals that gave the node's best bound
        self.bound = self._inherited = -np.inf
        self.rounds, self.least_reduced_cost = 0, 0.0

    def enter_node(self, restrictions: Restrictions, inherited_bound: float) -> None:
        master = self._master
        self._pricer.restrict(restrictions)
        self._capped = master.columns.take(np.flatnonzero(np.isin(master.columns.key, restrictions.excluded)))
        ruled_out = [master.routes[k] for k in np.flatnonzero(~self._pricer.allows(master.columns))]
        for variable in ruled_out + [master.slacks[trip] for trip in restrictions.must_cover]:
            if variable.getUbLocal() > 0:
                master.scip.chgVarUb(variable, 0.0)
        local = np.transpose([(slack.getLbLocal(), slack.getUbLocal()) for slack in master.slacks])
        self._slack_range = np.minimum(local, self._network.slack_limits + local[0])
        self.bound, self._inherited = -np.inf, inherited_bound

    def restore_feasibility(self) -> None:
        """Adds routes that break the LP's proof of infeasibility, if there are any."""
        ray = self._duals(farkas=True)
        ray /= max(np.abs(ray).max(), _GAIN)
        if not self._add_quickly(ray, ray):
            self._add_exactly(ray, ray, to_beat=None)

    def improve(self, to_beat: int) -> None:
        """Adds routes with a negative reduced cost, unless the node's bound shows them to be of no use.
        Pricing looks between the centre and the LP's duals, and at those alone if that finds nothing."""
        duals, weight = self._duals(farkas=False), self._params.smoothing
        for at in [duals] if self.centre is None else [weight * self.centre + (1 - weight) * duals, duals]:
            if self._is_settled() or (
                (self.rounds - 1) % self._params.exact_every and self._add_quickly(at, duals)
            ):
                return
            if self._add_exactly(at, duals, to_beat):
                return
            self.centre = at

    def rounded_bound(self) -> float:
        return float(self._proofs.round_up(self._goal, self.bound) / ROW_UNIT[self._goal])

    def _duals(self, farkas: bool) -> Floats:
        scip = self._master.scip
        constraints = self._master.constraints
        duals = np.zeros(self._network.rows.count)
        dual_of = scip.getDualfarkasLinear if farkas else scip.getDualsolLinear
        duals[list(constraints)] = [-dual_of(constraint) for constraint in constraints.values()]
        self.rounds, self.least_reduced_cost = self.rounds + 1, 0.0
        return duals

    def _is_settled(self) -> bool:
        """More columns change nothing once the bound has reached the LP's value or the best plan's."""
        scip = self._master.scip
        return bool(
            max(self.rounded_bound(), self._inherited)
            >= min(scip.getLPObjVal() - _GAIN, scip.getPrimalbound())
        )

    def _add_quickly(self, at: Floats, duals: Floats) -> bool:
        if len(self._network.tail_run) < self._params.quick_from_arcs:
            return False
        how = Extraction(
            self._most_routes, self._params.steps // 10, greedy=True, allow_repeats=False, overlap=2
        )
        return self._add_paying(self._pricer.price(at, -_GAIN, self._params.quick_bands, how), duals)

    def _add_exactly(self, at: Floats, duals: Floats, to_beat: int | None) -> bool:
        """Returns False only if the node is settled, or the best route at `at` is known and not added."""
        # A route that holds a run twice is in no plan. It gets in only where ruling it out takes too
        # long, which weakens the bound but keeps it true; branching removes it later, unless the run
        # has two units, and then the tree is dropped.
        for repeats in False, True:
            priced = self._pricer.price(
                at, -_GAIN, EXACT, Extraction(self._most_routes, self._params.steps, False, repeats)
            )
            if to_beat is not None:
                self._raise_bound(at, priced.least_cost, to_beat)
                if self._is_settled():
                    return False
            if self._add_paying(priced, duals):
                return True
            if (
                priced.least_cost
                >= reduced_costs(priced.columns.entries, at).min(initial=-_GAIN) - _GAIN / 10
            ):
                return False
        raise Inconclusive("pricing ran out of room")

    def _add_paying(self, priced: Priced, duals: Floats) -> bool:
        """Adds the routes that pay at the LP's own duals. Returns whether any of them is new."""
        cost = reduced_costs(priced.columns.entries, duals)
        self.least_reduced_cost = float(cost.min(initial=0))
        return (
            self._master.add_routes(priced.columns.take(np.flatnonzero(cost < -_GAIN / 2)), priced=True) > 0
        )

    def _raise_bound(self, duals: Floats, least_cost: float, to_beat: int) -> None:
        """The Lagrangian bound on the goal, with every other total at the worse end of its range here."""
        if np.isinf(least_cost):
            return
        least_cost = float(reduced_costs(self._capped.entries, duals).min(initial=least_cost))
        weights, by_trip, rest = Lagrangian.at(self._network, duals, least_cost, self._slack_range)
        weights[self._goal] -= 1
        weights[np.abs(weights) < 1e-11] = 0  # the LP's noise, which an unlimited total would magnify
        least, most = np.zeros(len(weights)), np.full(len(weights), _INFINITY)
        for row, total in self._master.totals.items():
            least[row], most[row] = total.getLbLocal(), total.getUbLocal()
        most[Goal.TASKS] = min(
            most[Goal.TASKS], self._network.railway.trips.most_units[self._network.railway.runs.trip].sum()
        )
        # Only plans below the best one matter, and a bound above that is never published.
        most[self._goal] = min(most[self._goal], to_beat / ROW_UNIT[self._goal])
        bound = float(by_trip.sum() + rest - np.maximum(weights * least, weights * most).sum())
        if bound > self.bound:
            self.bound, self.centre = bound, duals
