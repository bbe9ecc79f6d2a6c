"""The time axis of a dated plan, and what is drawn on it besides activities. Places are in per cent."""

from collections.abc import Iterator
from typing import NamedTuple

from emuplan_cli.report.script_data import DAYS_AFTER, DAYS_BEFORE
from emuplan_cli.schedule.model import DAY, Rotation, Schedule


class Window(NamedTuple):
    """The time that a row of a diagram spans."""

    start: int = 0
    seconds: int = DAY

    @staticmethod
    def of_horizon(schedule: Schedule) -> "Window":
        """From midnight, and wide enough for all but a faulty plan's activities."""
        steps, night, days = schedule.steps, schedule.night, schedule.period_days
        first_day = min([0, *((step.start + night) // DAY for step in steps if not step.in_depot)])
        start = max(first_day, -DAYS_BEFORE) * DAY - night
        ends = [step.end for step in steps] + [schedule.time_of(h.time) for h in schedule.problem.hand_overs]
        # A long booking runs off the edge.
        end = max([days * DAY - night, *(end for end in ends if end <= (days + DAYS_AFTER) * DAY - night)])
        return Window(start, end - start)

    @property
    def days(self) -> float:
        return round(self.seconds / DAY, 6)

    def within(self, time: float) -> float:
        return min(max(time, 0), self.seconds)

    def place(self, start: float, end: float) -> tuple[float, float]:
        """The left and the width, for times that count from the window's start."""
        left, right = (100 * self.within(time) / self.seconds for time in (start, end))
        digits = 2 if self.seconds == DAY else 4
        return round(left, digits), round(right - left, digits)

    def at(self, time: int) -> float:
        """For a time of the schedule."""
        return self.place(time - self.start, 0)[0]


def date_marks(schedule: Schedule, window: Window) -> Iterator[tuple[int, float]]:
    """Each day, with the place of the midnight that begins it."""
    for time in range(window.start, window.start + window.seconds, DAY):
        yield (time + schedule.night) // DAY, window.at(time)


class Wear(NamedTuple):
    """A unit's km since maintenance, in a picture of 100 by 100 whose top is the limit."""

    rotation: Rotation
    path: str
    peak: float
    final: float
    limit: float


def wear(schedule: Schedule, window: Window) -> Iterator[Wear]:
    for rotation, duty in schedule.duties.items():
        steps, km, limit = schedule.rotations[rotation], duty.first_km, duty.limit_km
        points = [(steps[0].start if steps else schedule.time_of(duty.unit.available), km)]
        for step in steps:
            if (after := step.km_after) != km:
                points += [(step.end if step.restarts_km else step.start, km), (step.end, after)]
                km = after
        points.append((window.start + window.seconds, km))
        corners = [f"{window.at(time):.2f} {100 - min(100 * at / limit, 100):.0f}" for time, at in points]
        path = f"M{window.at(points[0][0]):.2f} 100L{' '.join(dict.fromkeys(corners))}V100"
        yield Wear(rotation, path, max(at for _, at in points), km, limit)
