"""Strictly ordered goals as the one objective that a relaxation needs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from emuplan_solver.master.multipliers import Multipliers
from emuplan_solver.network.graph import Network
from emuplan_solver.railway.goals import Goal, GoalOrder, typical_gains
from emuplan_solver.railway.problem import TRAIN
from emuplan_solver.support.arrays import Floats, Ints


@dataclass(frozen=True)
class MultiplierParams:
    """How the duals move. A run's cost is what covering an average run adds to the objective.

    penalty: of a run's cost, for each unit of violation. Higher keeps the rows better; lower, the duals.
    total_penalty: its share for the rows of counts, which hold every route and would stiffen them all.
    call_penalty: its multiple for the rows of calls, whose duals differ by whole units and tasks.
    total_runs: above which that share falls with the size, since every run's dual must follow a count's.
    change_penalty, measure_penalty: a further share for the rows of changes, and of minutes and km counted
        in typical gains. Their entries are larger.
    target_price: times a goal's weight, the most that holding it to a target may cost. Higher holds it
        more surely, and takes longer where it cannot be held.
    first_guess: of the likely duals. From below, few routes pay at a time and pricing is quick.
    idle_seconds: that a run is taken to cost beside its own duration, in that guess.
    """

    penalty: float = 0.15
    total_penalty: float = 1 / 4
    call_penalty: float = 6
    total_runs: int = 400
    change_penalty: float = 1 / 10
    measure_penalty: float = 1 / 30
    target_price: float = 6
    first_guess: float = 0.7
    idle_seconds: int = 1800


class Objective(NamedTuple):
    """A goal with a finite target costs nothing below it, and more than its weight above."""

    weights: Floats
    targets: Floats

    @staticmethod
    def least(goal: Goal, order: GoalOrder, weights: Floats, caps: Ints) -> "Objective":
        """The least of one goal, with those before it held to their caps and those after it ignored."""
        return Objective(
            weights * np.isin(list(Goal), [*order.before(goal), goal]), order.row_caps(goal, caps)
        )


class Scaling:
    """Sizes the duals and penalties of a network's rows. A unit's time is what costs, so each run's go by
    its duration."""

    def __init__(
        self, network: Network, run_cost: float, imbalance: Floats, params: MultiplierParams
    ) -> None:
        self.run_cost, self._rows, self._imbalance, self._params = run_cost, network.rows, imbalance, params
        runs, rows, share = network.railway.runs, network.rows, np.ones(network.rows.count)
        busy = (runs.arrival - runs.departure + params.idle_seconds) * (runs.kind == TRAIN)
        mean = max(busy.sum() / max(np.count_nonzero(busy), 1), 1)
        share[rows.cover : rows.balance] = np.where(runs.kind == TRAIN, busy / mean, params.call_penalty)
        self.first_duals = np.zeros(rows.count)
        self.first_duals[rows.cover : rows.balance] = -params.first_guess * run_cost * busy / mean
        share[: rows.depot_tasks] = params.total_penalty * min(params.total_runs / network.run_count, 1)
        share[Goal.CHANGES] *= params.change_penalty
        measures = [Goal.BUFFER, Goal.DISTANCE]
        share[measures] *= params.measure_penalty / typical_gains(network.railway)[measures] ** 2
        self._penalty = params.penalty * run_cost * share

    def multipliers(self, objective: Objective, centre: Floats) -> Multipliers:
        rows, goals, (weights, targets) = self._rows, slice(len(Goal)), objective
        # Past twice the dearest target's price, a row is left violated.
        limited, dearest = np.isfinite(rows.limit), 2 * self._params.target_price * weights.max()
        side, lower, upper = np.where(limited, rows.limit, 0.0), np.zeros(rows.count), limited * dearest
        lower[rows.cover :] = -dearest
        aimed = np.isfinite(targets)
        side[goals], lower[goals] = np.where(aimed, targets, 0.0), np.where(aimed, 0.0, weights)
        upper[goals] = weights * np.where(aimed, self._params.target_price, 1)
        centre = np.clip(centre, lower, upper)
        return Multipliers(side, lower, upper, self._penalty, centre, centre.copy(), self._imbalance)
