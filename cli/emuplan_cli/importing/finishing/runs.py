"""When the trains of a valid problem run, and how long a unit has between two of them."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from emuplan.v1.problem_pb2 import Problem, Train
from emuplan_cli.importing.clocks import DAY, clock_seconds, not_before

_USUAL_TURNAROUND_MINUTES = 15
USUAL_NIGHT = "03:00"


def times_of(train: Train) -> tuple[int, int]:
    """Departure and arrival, in seconds from the start of the train's day."""
    departure = clock_seconds(train.departure)
    return departure, not_before(clock_seconds(train.arrival), departure)


class BlockRun(NamedTuple):
    """A train that a block of the present circulation has, on one day of the period."""

    block: str
    train: str
    day: int


def blocks_of(train: Train) -> list[str]:
    """A train with several units names the block of each, with semicolons between them."""
    return list(dict.fromkeys(filter(None, map(str.strip, train.block.replace("；", ";").split(";")))))


class Runs:
    def __init__(self, problem: Problem) -> None:
        rules = problem.rules
        self.trains = {train.id: train for train in problem.timetable.trains}
        # The days of the period, or of the horizon.
        self.period = problem.horizon.days or rules.period_days or 1
        self.repeats = not problem.HasField("horizon")
        self.night = clock_seconds(rules.night or USUAL_NIGHT)
        is_set = rules.HasField("turnaround_minutes")
        self._usual_minutes = rules.turnaround_minutes if is_set else _USUAL_TURNAROUND_MINUTES
        self._own_minutes = {
            s.id: s.turnaround_minutes for s in problem.stations if s.HasField("turnaround_minutes")
        }

    def days(self, train: Train) -> Sequence[int]:
        return train.days or range(self.period)

    def in_blocks(self) -> list[BlockRun]:
        return [
            BlockRun(block, train.id, day)
            for train in self.trains.values()
            for block, day in product(blocks_of(train), self.days(train))
        ]

    def turnaround(self, station: str) -> int:
        """In seconds."""
        return round(60 * self._own_minutes.get(station, self._usual_minutes))

    def next_runs(self, earlier: Train, later: Train) -> list[tuple[int, int]]:
        """For each run of one train: the seconds until the other next leaves, and the day of that run.

        In a horizon, the last runs may have none.
        """
        gap = times_of(later)[0] - times_of(earlier)[1]
        if not self.repeats:
            waits = (
                [(wait, onward) for onward in self.days(later) if (wait := gap + (onward - day) * DAY) >= 0]
                for day in self.days(earlier)
            )
            return [min(ahead) for ahead in waits if ahead]
        return [
            min(((gap + (onward - day) * DAY) % (self.period * DAY), onward) for onward in self.days(later))
            for day in self.days(earlier)
        ]
