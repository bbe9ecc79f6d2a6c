"""How one train's late arrival would spread through a plan, if nobody stepped in.

Each connection absorbs its spare time and passes on the rest. A train waits for the last of its units, makes
up no time, and makes all of them late.
"""

from collections import defaultdict
from heapq import heappop, heappush
from statistics import fmean
from typing import NamedTuple

from emuplan_cli.schedule.model import DAY, Run, Schedule, Step, amount
from emuplan_cli.schedule.tables import Cell, Table

# In minutes. They are the same for every plan, so that two can be compared.
DELAYS = (5, 10, 15, 30, 60)
USUAL_DELAY = 30  # for where there is room for only one
_MOST_NAMED = 6


class Reached(NamedTuple):
    """A later run, and the seconds of delay that are absorbed on the way to it."""

    run: Run
    absorbed: int


class Spread(NamedTuple):
    """What the longest of the delays to one run reaches, in the order of departure."""

    step: Step  # of the first of its units
    reached: list[Reached]

    def late(self, delay: int) -> list[tuple[Run, int]]:
        """The runs that a delay of these minutes makes late, each with its seconds."""
        return [(run, 60 * delay - absorbed) for run, absorbed in self.reached if absorbed < 60 * delay]

    def knock_on(self, delay: int) -> float:
        """The minutes by which those are late, in all."""
        return sum(seconds for _, seconds in self.late(delay)) / 60


class _Link(NamedTuple):
    later: Step
    gap: int
    spare: int


def spreads(schedule: Schedule) -> list[Spread]:
    """One for each covered run, the worst first."""
    links: dict[Run, list[_Link]] = defaultdict(list)
    for link in schedule.connections:
        if spare := schedule.spares.get(link.later):
            links[link.earlier.run].append(_Link(link.later, link.seconds, spare.seconds))
    found = [
        Spread(one.steps[0], _reach(run, links)) for run, one in schedule.formations.items() if one.steps
    ]
    return sorted(found, key=lambda one: (-one.knock_on(USUAL_DELAY), -one.knock_on(DELAYS[-1])))


def _reach(start: Run, links: dict[Run, list[_Link]]) -> list[Reached]:
    """Only a day is followed: a cycle with no spare time would pass a delay on for ever."""
    least: dict[tuple[int, Run], int] = {}  # by the time from the late arrival to the run's departure
    waiting = [(0, 0, start)]
    while waiting:
        absorbed, arrival, run = heappop(waiting)
        for later, gap, spare in links[run]:
            leaves, total = arrival + gap, absorbed + spare
            if leaves < DAY and total < least.get((leaves, later.run), 60 * DELAYS[-1]):
                least[leaves, later.run] = total
                heappush(waiting, (total, leaves + later.end - later.start, later.run))
    return [Reached(run, absorbed) for (_, run), absorbed in sorted(least.items())]


def mean_knock_on(found: list[Spread], delay: int = USUAL_DELAY) -> float:
    return round(fmean(one.knock_on(delay) for one in found), 1) if found else 0


def by_delay(schedule: Schedule, found: list[Spread]) -> Table:
    """The whole plan in a row for each delay."""
    rows: list[tuple[Cell, ...]] = []
    for delay in DELAYS if found else ():
        counts = [len(one.late(delay)) for one in found]
        worst = max(found, key=lambda one: one.knock_on(delay))
        train = schedule.run_cell(worst.step.run) if any(counts) else None
        total = round(sum(one.knock_on(delay) for one in found), 2)
        passing = sum(map(bool, counts)), total, mean_knock_on(found, delay), max(counts)
        rows.append((delay, *passing, round(worst.knock_on(delay), 2), train))
    columns = (
        *(
            "Delay, min",
            "Trains that pass it on",
            "Total knock-on, min",
            "Mean knock-on, min",
            "Most trains made late",
        ),
        *("Worst knock-on, min", "Worst train"),
    )
    return Table("Delays", columns, rows)


def by_late_train(schedule: Schedule, found: list[Spread]) -> Table:
    def named(late: list[tuple[Run, int]]) -> str:
        names = (f"{schedule.names.label(run.train)} +{amount(s / 60)}" for run, s in late[:_MOST_NAMED])
        return ", ".join(names) + f" and {len(late) - _MOST_NAMED:,} more" * (len(late) > _MOST_NAMED)

    rows: list[tuple[Cell, ...]] = [
        (
            schedule.run_cell(one.step.run),
            f"{one.step.destination} {schedule.clock(one.step.end)}",
            *(round(one.knock_on(delay), 2) for delay in DELAYS),
            named(one.late(USUAL_DELAY)),
        )
        for one in found
    ]
    knock_ons = (f"Knock-on of {delay} min" for delay in DELAYS)
    return Table("Delays by train", ("Train", "Arrives", *knock_ons, f"Made late by {USUAL_DELAY} min"), rows)
