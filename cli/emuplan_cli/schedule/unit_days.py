"""Cuts the rotations at each night instant, into the work of one unit on one day."""

from collections import defaultdict
from typing import NamedTuple

from emuplan_cli.schedule.model import DAY, Rotation, Step

# A mistyped day can make a stabling last for millions of nights.
_MOST_DAYS_OF_A_STEP = 62


class Piece(NamedTuple):
    """A step, with its times counted from the start of one unit-day. They may lie outside that day."""

    step: Step
    start: int
    end: int


class UnitDay(NamedTuple):
    unit: int
    day: int
    pieces: list[Piece]

    @property
    def begun(self) -> list[Piece]:
        """The steps that start on this day."""
        return [piece for piece in self.pieces if piece.start >= 0]


def unit_days(rotation: Rotation, steps: list[Step]) -> list[UnitDay]:
    """The rotation's days in running order."""
    pieces: dict[tuple[int, int], list[Piece]] = defaultdict(list)
    for step in steps:
        days = range(step.start // DAY, max(step.start, step.end - 1) // DAY + 1)
        for day in days[:_MOST_DAYS_OF_A_STEP]:
            pieces[rotation.unit_on(day)].append(Piece(step, step.start - day * DAY, step.end - day * DAY))
    return [UnitDay(*key, sorted(pieces[key], key=lambda p: (p.start, p.end))) for key in sorted(pieces)]
