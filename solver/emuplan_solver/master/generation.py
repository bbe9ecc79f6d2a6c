"""Column generation on the relaxation: settle the prices, price routes, drop the idle ones."""

import copy

import numpy as np

from emuplan_solver.arrays import Floats, Ints
from emuplan_solver.control import Control
from emuplan_solver.goals import Goal
from emuplan_solver.master.aims import Aim, market_for
from emuplan_solver.master.duality import cuts_from, tidy_prices
from emuplan_solver.master.relaxation import Market, full_prices, settle
from emuplan_solver.network.graph import Network
from emuplan_solver.pricing.columns import NO_COLUMNS, Columns, worth
from emuplan_solver.pricing.pricer import EXACT, Pricer
from emuplan_solver.pricing.routes import Effort
from emuplan_solver.standing import Cut

_STEPS, _PASSES = 10, 10  # of the relaxation, between two pricing rounds
_SLOWEST, _FASTEST = 0.05, 10.0  # pace: the share of the rows' stiffness in use
_SLOWER, _FASTER = 0.7, 1.3
_OUTRUN, _STALLED = 1.0, 0.03  # the best route's gain, in run prices
_COLUMNS_PER_RUN = 10
_BAND_BUDGET = 600_000  # arcs times the bands of distance in a quick round
_OVERLAP = 4
_SEARCH_STEPS_A_DAY = 1500


class Generation:
    def __init__(
        self, network: Network, control: Control, aim: Aim, run_price: float, market: Market
    ) -> None:
        self.network, self.control, self.run_price = network, control, run_price
        self.aim, self.pricer = aim, Pricer(network, control)
        self.market = market
        self.columns = NO_COLUMNS
        self.amounts = np.zeros(0)
        self.slack_amounts = np.zeros(network.slacks.size)
        self.totals = np.zeros(network.rows.count)
        self.allow_repeats = True
        self._rounds = 0
        self._bands = int(np.clip(_BAND_BUDGET // len(network.tail_run), 16, 128))
        self._pace = _SLOWEST
        self.gain = np.inf  # what the best route of the last round stood to gain

    def fork(self, aim: Aim | None = None) -> "Generation":
        """A copy that goes its own way, from these columns and prices."""
        other = copy.copy(self)
        other.pricer = copy.copy(self.pricer)
        if aim is None:
            other.market = Market(*(field.copy() for field in self.market))
        else:
            centre, imbalance = self.market.centre, self.market.imbalance
            other.aim, other.market = aim, market_for(self.network, aim, self.run_price, centre, imbalance)
            other._pace = min(self._pace, 1.0)
        return other

    @property
    def prices(self) -> Floats:
        return full_prices(self.market)

    @property
    def violation(self) -> float:
        """How far the runs are from being covered once each, and the depots from balance."""
        return float(np.abs(self.totals - self.market.target)[self.network.rows.cover :].sum())

    def estimate_goals(self) -> Floats:
        """The goals' totals, less what runs that are covered too often or too seldom have added."""
        market, equations = self.market, slice(self.network.rows.cover, None)
        goals, costs = self.totals[: len(Goal)].copy(), slice(Goal.UNITS, len(Goal))
        error = float(market.price[equations] @ (self.totals - market.target)[equations])
        goals[costs] *= 1 + np.clip(error / max(float(market.price[costs] @ goals[costs]), 1e-9), -0.5, 0.5)
        return goals

    def is_settled(self, tolerance: float) -> bool:
        return (
            self.violation <= tolerance * (self.network.run_count + 20)
            and self.gain <= 10 * tolerance * self.run_price
        )

    def converge(self, rounds: int, tolerance: float) -> None:
        for _ in range(rounds):
            self.settle()
            self.price()
            if self.is_settled(tolerance):
                return

    def add(self, columns: Columns, amount: float = 0.0) -> None:
        new = columns.take(np.flatnonzero(~np.isin(columns.key, self.columns.key)))
        self.columns, self.amounts = (
            self.columns.join(new),
            np.append(self.amounts, np.full(new.size, amount)),
        )

    def keep(self, columns: Ints) -> None:
        self.columns, self.amounts = self.columns.take(columns), self.amounts[columns]

    def settle(self, move: bool = True) -> None:
        """Solves the relaxation further on the columns in hand."""
        self.control.check()
        steps, passes = (_STEPS, _PASSES) if move else (1, _STEPS * _PASSES)
        slacks = len(self.slack_amounts)
        amounts = np.concatenate([self.slack_amounts, self.amounts])
        market = self.market._replace(stiffness=self.market.stiffness * self._pace)
        self.totals = settle(self.network.slacks.join(self.columns.entries), amounts, market, steps, passes)
        self.slack_amounts, self.amounts = amounts[:slacks], amounts[slacks:]

    def price(self) -> None:
        """Adds routes that pay at the present prices."""
        self._rounds += 1
        # Bands that shift from round to round do not hide the same routes each time.
        self._price_at(self.prices, self._bands + self._rounds % 7 * self._bands // 16)
        self._adjust_pace()

    def cuts(self) -> list[Cut]:
        """Prices exactly, which adds columns too, and returns what that proves: nothing, if there
        were too many labels."""
        prices = tidy_prices(self.network, self.prices)
        least = self._price_at(prices, EXACT)
        return cuts_from(self.network, prices, least) if np.isfinite(least) else []

    def hopes(self) -> list[Cut]:
        """What `cuts` would give if no route paid."""
        return cuts_from(self.network, tidy_prices(self.network, self.prices), 0.0)

    def _price_at(self, prices: Floats, bands: int) -> float:
        runs = self.network.run_count
        steps = _SEARCH_STEPS_A_DAY * self.network.route_days
        effort = Effort(runs, _OVERLAP, steps, self.allow_repeats, greedy=True)
        priced = self.pricer.price(prices, -1e-6 * self.run_price, bands, effort, in_turns=True)
        self.gain = -float(worth(priced.columns.entries, prices).min(initial=0))
        self._drop_idle(prices, _COLUMNS_PER_RUN * runs + 100)
        self.add(priced.columns)
        return priced.least_cost

    def _adjust_pace(self) -> None:
        """Slows the prices while they outrun the columns, and speeds them while they have far to go."""
        gain = self.gain / self.run_price
        if gain > _OUTRUN:
            self._pace = max(self._pace * _SLOWER, _SLOWEST)
        elif self._pace < 1 or (gain < _STALLED and self.violation > 0.5):
            self._pace = min(self._pace * _FASTER, _FASTEST)
        else:
            self._pace = max(self._pace * _SLOWER, 1.0)

    def _drop_idle(self, prices: Floats, room: int) -> None:
        if self.columns.size > room:
            cost = np.where(self.amounts > 0, -np.inf, worth(self.columns.entries, prices))
            self.keep(np.sort(np.argsort(cost, kind="stable")[: max(room, np.count_nonzero(self.amounts))]))
