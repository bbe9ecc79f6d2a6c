"""How far the duals may move between two pricing rounds."""

from dataclasses import dataclass, replace

import numpy as np

from emuplan_solver.master.multipliers import Multipliers
from emuplan_solver.support.arrays import Floats


@dataclass(frozen=True)
class PaceParams:
    """Gains are measured in a run's cost, and violations in runs.

    steps: the least and the most that all penalties are multiplied by. Small steps keep the duals from
        outrunning the columns, and large ones carry them far.
    shrink, grow: how fast the step adapts; faster overshoots.
    outrun, stalled: gains of the best route above which the step shrinks, and below which it may grow.
    hasten, most_haste: by which a row's own step grows while its dual keeps going one way, and up to what.
        More carries a few duals far while the rest stay, as when units are short, and overshoots more.
    least_drift: the violation below which a row's dual is not taken to be going anywhere.
    """

    steps: tuple[float, float] = 0.05, 10.0
    shrink: float = 0.7
    grow: float = 1.3
    outrun: float = 1.0
    stalled: float = 0.1
    hasten: float = 1.5
    most_haste: float = 30
    least_drift: float = 0.1


@dataclass(frozen=True)
class Pace:
    params: PaceParams
    step: float
    haste: Floats  # by row
    drift: Floats  # by row: the violation that last moved its dual
    scale: float = (
        1.0  # a run's dual over its usual cost. Where runs compete for units, it is many times that
    )
    caution: float = 1.0  # by which all steps are multiplied

    @staticmethod
    def at_start(rows: int, params: PaceParams) -> "Pace":
        return Pace(params, params.steps[0], np.ones(rows), np.zeros(rows))

    @property
    def factors(self) -> Floats:
        """Of the rows' penalties."""
        return self.step * self.scale * self.caution * self.haste

    def slowed(self) -> "Pace":
        return replace(self, step=min(self.step, 1.0))

    def after_update(self, rows: Multipliers, scale: float) -> "Pace":
        params, drift = self.params, (rows.dual - rows.centre) / rows.penalty
        steady = (drift * self.drift > 0) & (self.step >= 1)
        steady &= np.abs(drift) > np.maximum(params.least_drift, params.shrink * np.abs(self.drift))
        haste = np.clip(self.haste * np.where(steady, params.hasten, params.shrink), 1, params.most_haste)
        return replace(self, haste=haste, drift=drift, scale=max(scale, 1.0))

    def after_pricing(self, gain: float, violation: float) -> "Pace":
        """Slows the duals while they outrun the columns, and speeds them while they have far to go."""
        params, (least, most) = self.params, self.params.steps
        if gain > params.outrun:
            return replace(self, step=max(self.step * params.shrink, least))
        if self.step < 1 or (gain < params.stalled and violation > 0.5):
            return replace(self, step=min(self.step * params.grow, most))
        return replace(self, step=max(self.step * params.shrink, 1.0))
