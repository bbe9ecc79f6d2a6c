"""The formations that a train admits."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from emuplan.v1 import problem_pb2
from emuplan_solver.railway.measures import UNLIMITED, stated
from emuplan_solver.support.arrays import Ints, ints


class Formations(NamedTuple):
    """The first has no units."""

    emu_types: list[str]  # those that some formation holds
    units: Ints  # by formation and type
    missing_seats: Ints


class FormationFinder:
    def __init__(self, problem: problem_pb2.Problem) -> None:
        self._listed = {unit_type.id: unit_type for unit_type in problem.unit_types}
        self._usual_most = stated(problem.rules, "max_units", 1)
        self._find = cache(self._enumerate)  # most trains are alike but for their demand

    def unit_type(self, name: str) -> problem_pb2.UnitType:
        return self._listed.get(name) or problem_pb2.UnitType(id=name)

    def of(self, train: problem_pb2.Train) -> Formations:
        admitted = train.emu_types or (
            [train.emu_type] if train.emu_type or not self._listed else self._listed
        )
        least = stated(train, "min_units", 1)
        most = stated(train, "max_units", max(least, self._usual_most))
        names, units = self._find(
            tuple(admitted), least, most, round(1000 * stated(train, "max_length_m", UNLIMITED))
        )
        missing = np.zeros(len(units), np.int64)
        for seat_class, passengers in train.demand.items():
            missing += np.maximum(
                passengers - units @ [self.unit_type(n).seats.get(seat_class, 0) for n in names], 0
            )
        return Formations(names, units, missing)

    def _enumerate(
        self, admitted: tuple[str, ...], least: int, most: int, length: int
    ) -> tuple[list[str], Ints]:
        names = list(dict.fromkeys(admitted))
        types = [self.unit_type(name) for name in names]

        def grown(held: tuple[int, ...], most: int, length: int) -> Iterator[tuple[int, ...]]:
            """This formation, and all that add units of its last type or of later ones."""
            if not held or len(held) >= least:
                yield held
            for k, added in list(enumerate(types))[held[-1] if held else 0 :]:
                couples = not held or k == held[0] or (added.family and added.family == types[held[0]].family)
                room = min(most, stated(added, "max_units", most))
                left = length - round(1000 * added.length_m)
                if couples and len(held) < room and left >= 0:
                    yield from grown((*held, k), room, left)

        units = ints([np.bincount(ints(held), minlength=len(names)) for held in grown((), most, length)])
        used = np.flatnonzero(units.sum(axis=0))
        return [names[k] for k in used], units[:, used]
