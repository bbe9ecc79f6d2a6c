"""Which formations a train admits: of which types, of how many units, and how many there are."""

from collections import defaultdict
from functools import cache
from math import comb
from typing import NamedTuple

from emuplan.v1 import problem_pb2
from emuplan_solver.validate.limits import MAX_FORMATION_UNITS, MAX_FORMATIONS, MAX_LENGTH_M

MM_PER_M = 1_000


class Admission(NamedTuple):
    """What a train asks of its formation, with the defaults filled in."""

    types: tuple[str, ...]
    min_units: int
    max_units: int
    max_length: int | None  # in millimetres


class Admissions:
    """Reads any problem. A number out of range, which is a fault of its own, counts as unset."""

    def __init__(self, problem: problem_pb2.Problem) -> None:
        self.listed = {unit_type.id: unit_type for unit_type in problem.unit_types}
        self._all_listed = tuple(self.listed)
        self._usual_max_units = _units(problem.rules, "max_units", 1)
        # Most trains are alike.
        self.most_units = cache(self._most_units)
        self.are_too_many = cache(self._are_too_many)

    def of(self, train: problem_pb2.Train) -> Admission:
        unnamed = self._all_listed if self.listed and not train.emu_type else (train.emu_type,)
        fewest = _units(train, "min_units", 1)
        most = _units(train, "max_units", max(fewest, self._usual_max_units))
        length = _millimetres(train.max_length_m) if train.HasField("max_length_m") else None
        return Admission(tuple(train.emu_types) or unnamed, fewest, most, length)

    def _type(self, name: str) -> tuple[str, int, int]:
        """Its family, its length and the most units in a formation that holds it."""
        if (listed := self.listed.get(name)) is None:
            return "", 0, MAX_FORMATION_UNITS
        return (
            listed.family,
            _millimetres(listed.length_m) or 0,
            _units(listed, "max_units", MAX_FORMATION_UNITS),
        )

    def _most_units(self, admission: Admission) -> int:
        """A mixed formation is never larger than one of its shortest type alone can be."""
        room = admission.max_length
        return max(
            min(admission.max_units, most, room // length if length and room is not None else most)
            for _, length, most in map(self._type, admission.types)
        )

    def _are_too_many(self, admission: Admission) -> bool:
        families: dict[tuple[str, str], list[tuple[int, int]]] = defaultdict(list)
        for name in set(admission.types):
            family, length, most = self._type(name)
            families[family, "" if family else name].append((length, most))
        choices = [
            (sorted(length for length, most in members if most >= units), units)
            for members in families.values()
            for units in range(admission.min_units, admission.max_units + 1)
        ]
        # Lengths take time to count, and seldom decide.
        return all(_exceed_limit(choices, room) for room in (None, admission.max_length))


def _exceed_limit(choices: list[tuple[list[int], int]], room: int | None) -> bool:
    left = MAX_FORMATIONS
    for lengths, units in choices:
        left -= _count(lengths, 0, units, room, left)
        if left < 0:
            return True
    return False


def _count(lengths: list[int], first: int, units: int, room: int | None, enough: int) -> int:
    """The ways to pick units from the rising `lengths[first:]` within `room`. It stops once past `enough`."""
    if room is None or not lengths or units * lengths[-1] <= room:
        return comb(len(lengths) - first + units - 1, units)
    count = 0
    for k in range(first, len(lengths)):
        if units * lengths[k] > room or count > enough:
            break
        count += _count(lengths, k, units - 1, room - lengths[k], enough - count)
    return count


def _units(
    message: problem_pb2.Train | problem_pb2.UnitType | problem_pb2.Rules, field: str, default: int
) -> int:
    units: int = getattr(message, field)
    return units if 1 <= units <= MAX_FORMATION_UNITS else default


def _millimetres(metres: float) -> int | None:
    return round(metres * MM_PER_M) if 0 <= metres <= MAX_LENGTH_M else None
