"""Column generation: solve the relaxation a little further, price routes, drop the idle ones."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from emuplan_solver.master.lagrangian import lagrangian_cuts, mended_cuts, nearly_feasible
from emuplan_solver.master.multipliers import Multipliers, solve_relaxation
from emuplan_solver.master.objective import Objective, Scaling
from emuplan_solver.master.pace import Pace, PaceParams
from emuplan_solver.master.stretches import Stretches
from emuplan_solver.network.columns import NO_COLUMNS, Columns, arcs_in_use, reduced_costs
from emuplan_solver.network.graph import Network
from emuplan_solver.network.nearby import nearby_arcs
from emuplan_solver.pricing.extraction import Extraction
from emuplan_solver.pricing.labels import EXACT
from emuplan_solver.pricing.pricer import Pricer
from emuplan_solver.railway.goals import Goal
from emuplan_solver.state.control import Control
from emuplan_solver.state.proofs import Cut
from emuplan_solver.support.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class GenerationParams:
    """updates, passes: of the multipliers, and over the columns, between two pricing rounds. More follow the
        columns in hand more closely; fewer leave the time to pricing.
    whole_every: rounds, one looks at all arcs. The others only recombine those of the columns in hand,
        which is quicker and misses more.
    far_every, near_depots: in a dated problem only one in so many rounds looks beyond each station's nearest
        depots. More of the first, or fewer of the second, are quicker and miss more.
    columns_per_run: kept in the master. More save pricing rounds, and slow each pass.
    band_budget, bands: arcs times bands of distance in a quick round, and the bands' range. More bands miss
        fewer routes, and take longer.
    steps_a_day: that extraction may take from one start, for each day of a route.
    most_homes: depots priced in one quick round. More make rounds fewer and longer.
    """

    updates: int = 10
    passes: int = 10
    whole_every: int = 4
    far_every: int = 16
    near_depots: int = 3
    columns_per_run: int = 10
    band_budget: int = 600_000
    bands: tuple[int, int] = 16, 128
    steps_a_day: int = 1500
    most_homes: int = 40
    pace: PaceParams = PaceParams()


class ColumnGeneration:
    """The restricted master with its duals. `on_round` hears of each round, with its cuts if any."""

    def __init__(
        self,
        network: Network,
        control: Control,
        objective: Objective,
        scaling: Scaling,
        params: GenerationParams,
    ) -> None:
        self.network, self.control, self.scaling, self._params = network, control, scaling, params
        self.objective, self.multipliers = objective, scaling.multipliers(objective, scaling.first_duals)
        self.pricer, self.columns, self.allow_repeats = Pricer(network, control), NO_COLUMNS, False
        self.amounts, self.slack_amounts = np.zeros(0), np.zeros(network.slacks.size)
        self.totals, self._pace = np.zeros(network.rows.count), Pace.at_start(network.rows.count, params.pace)
        self.gain = np.inf  # of the last round's best route, in a run's cost
        self.on_round: Callable[[ColumnGeneration, list[Cut]], None] | None = None
        self._rounds, self._saw_all, self._stretches = 0, False, Stretches.of(network)
        self._nearby = nearby_arcs(network, params.near_depots)

    def fork(self, objective: Objective | None = None) -> "ColumnGeneration":
        """A copy that goes its own way, from these columns and duals."""
        other = copy.copy(self)
        other.pricer, other.on_round = copy.copy(self.pricer), None
        other.multipliers = Multipliers(*(field.copy() for field in self.multipliers))
        if objective is not None:
            other.objective, other._pace = objective, self._pace.slowed()
            other.multipliers = self.scaling.multipliers(objective, self.multipliers.centre)
        return other

    def shrunk(self, duals: float, steps: float) -> "ColumnGeneration":
        """A copy with smaller duals that move in smaller steps, for an objective that is so much cheaper."""
        other = self.fork()
        other.multipliers.centre[:] *= duals
        other._pace = replace(self._pace, caution=steps)
        return other

    @property
    def turns_of_homes(self) -> int:
        """The quick rounds that it takes to price every home depot."""
        return -(-len({each.home for each in self.pricer.subproblems}) // self._params.most_homes)

    @property
    def duals(self) -> Floats:
        return self.multipliers.master_duals()

    @property
    def violation(self) -> float:
        """How far the runs are from being covered once each, and the depots from balance."""
        return float(np.abs(self.totals - self.multipliers.side)[self.network.rows.cover :].sum())

    def estimate_goals(self) -> Floats:
        """The goals' totals, less what runs that are covered too often or too seldom have added."""
        dual, equations = self.multipliers.dual, slice(self.network.rows.cover, None)
        goals, costs = self.totals[: len(Goal)].copy(), slice(Goal.FLEET, len(Goal))
        error = float((dual * (self.totals - self.multipliers.side))[equations].sum())
        goals[costs] *= 1 + np.clip(error / max(float(dual[costs] @ goals[costs]), 1e-9), -0.5, 0.5)
        return goals

    def has_converged(self, tolerance: float) -> bool:
        """The rows are kept to within `tolerance` for each run, and no route gains ten times that."""
        return self.violation <= tolerance * (self.network.run_count + 20) and self.gain <= 10 * tolerance

    def converge(self, rounds: int, tolerance: float) -> None:
        for _ in range(rounds):
            self.solve_master()
            self.price(whole=self.has_converged(tolerance))
            if self._saw_all and self.has_converged(tolerance):
                return

    def add(self, columns: Columns, amount: float = 0.0) -> None:
        new = columns.take(np.flatnonzero(~np.isin(columns.key, self.columns.key)))
        self.columns = self.columns.join(new)
        self.amounts = np.append(self.amounts, np.full(new.size, amount))

    def keep(self, columns: Ints) -> None:
        self.columns, self.amounts = self.columns.take(columns), self.amounts[columns]

    def solve_master(self, move_centres: bool = True) -> None:
        """Solves the relaxation further on the columns in hand."""
        self.control.check()
        updates, passes, stretches = self._params.updates, self._params.passes, self._stretches
        own = np.delete(np.arange(self.network.slacks.size), stretches.slack[stretches.inside])
        columns = self.network.slacks.take(own).join(self.columns.entries)
        amounts = np.concatenate([self.slack_amounts[own], self.amounts])
        rows = self.multipliers._replace(penalty=self.multipliers.penalty * self._pace.factors)
        work = (updates, passes) if move_centres else (1, updates * passes)
        self.totals = solve_relaxation(columns, amounts, rows, stretches.first_rows(len(rows.side)), *work)
        self.slack_amounts = np.zeros_like(self.slack_amounts)
        self.slack_amounts[own], self.amounts = np.split(amounts, [len(own)])
        self._stretches = stretches.with_waits(self.slack_amounts, self.totals, rows.side)
        if move_centres:
            covers = rows.dual[self.network.rows.cover : self.network.rows.balance]
            self._pace = self._pace.after_update(rows, np.abs(covers).mean() / self.scaling.run_cost)

    def price(self, whole: bool = False) -> None:
        """A quick round, which adds routes that pay at the present duals."""
        network, params = self.network, self._params
        bands = int(np.clip(params.band_budget // len(network.tail_run), *params.bands))
        self._rounds += 1
        is_wide = self._rounds < params.whole_every or not self._rounds % params.whole_every
        self._saw_all = whole or (is_wide and bool(self._nearby.all())) or not self._rounds % params.far_every
        among = None if self._saw_all else arcs_in_use(network, self.columns) | (self._nearby & is_wide)
        # Up to three eighths more, by turns, so that the same routes are not hidden in every round.
        self._price_at(self.duals, bands + self._rounds % 7 * bands // 16, among)
        self._pace = self._pace.after_pricing(self.gain, self.violation)

    def price_exactly(self) -> list[Cut]:
        """Adds routes too, and returns what the round proves: nothing, if there were too many labels."""
        return self._price_at(nearly_feasible(self.network, self.duals), EXACT)

    def ideal_cuts(self) -> list[Cut]:
        """What an exact round would give if no route paid."""
        return lagrangian_cuts(self.network, nearly_feasible(self.network, self.duals), 0.0)

    def _price_at(self, duals: Floats, bands: int, among: Flags | None = None) -> list[Cut]:
        network, params, run_cost = self.network, self._params, self.scaling.run_cost * self._pace.scale
        how = Extraction(network.run_count, params.steps_a_day * network.route_days, True, self.allow_repeats)
        columns, least, least_from = self.pricer.price(
            duals, -1e-6 * run_cost, bands, how, params.most_homes, among
        )
        self.gain = -float(reduced_costs(columns.entries, duals).min(initial=0)) / run_cost
        self._drop_idle(duals, params.columns_per_run * (network.run_count + 10))
        self.add(columns)
        cuts = mended_cuts(network, duals, least_from, self.amounts.sum()) if np.isfinite(least) else []
        if self.on_round is not None:
            self.on_round(self, cuts)
        return cuts

    def _drop_idle(self, duals: Floats, room: int) -> None:
        if self.columns.size > room:
            cost = np.where(self.amounts > 0, -np.inf, reduced_costs(self.columns.entries, duals))
            self.keep(np.sort(np.argsort(cost, kind="stable")[: max(room, np.count_nonzero(self.amounts))]))
