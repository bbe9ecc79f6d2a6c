"""The rows of the master problem."""

from dataclasses import dataclass

import numpy as np

from emuplan_solver.arrays import Floats, Ints
from emuplan_solver.goals import Goal
from emuplan_solver.measures import UNLIMITED


@dataclass(frozen=True)
class Rows:
    """Where each kind of row begins. The goals come first, in the order of `Goal`.

    The rows before `cover` are totals, which are at most `limit`. The others equal it.
    """

    part_units: int
    part_tasks: int
    fleet_units: int
    depot_tasks: int  # by depot, then day
    depot_places: int  # by depot, then day
    cover: int
    balance: int
    limit: Floats

    @property
    def count(self) -> int:
        return len(self.limit)


@dataclass(frozen=True)
class Room:
    """What a plan may take."""

    units: float
    fleet_units: Floats
    tasks: Ints  # by depot and day
    places: Ints  # by depot and day


def lay_out_rows(parts: int, room: Room, runs: int, shortfall: Ints) -> Rows:
    open_totals = np.full(parts, UNLIMITED)
    goals = np.where(np.arange(len(Goal)) == Goal.UNITS, room.units, UNLIMITED)
    kinds = [goals, open_totals, open_totals, room.fleet_units, room.tasks.ravel(), room.places.ravel()]
    kinds += [np.ones(runs), shortfall]
    limit = np.concatenate(kinds).astype(np.float64)
    limit[limit > UNLIMITED / 2] = np.inf
    a, b, c, d, e, f, g, _ = np.cumsum([len(kind) for kind in kinds]).tolist()
    return Rows(a, b, c, d, e, f, g, limit)
