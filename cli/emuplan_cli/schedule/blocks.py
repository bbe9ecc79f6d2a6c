"""The operator's present circulation, as far as the trains' blocks tell it: each day's order of trains."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from emuplan.v1.plan_pb2 import ACTIVITY_KIND_TRAIN, Activity, Plan, Rotation, Route
from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.importing.finishing.runs import BlockRun, Runs, times_of
from emuplan_cli.schedule.model import DAY, Run


class _Timed(NamedTuple):
    departure: int
    arrival: int
    run: Run


def block_work(problem: Problem, in_blocks: Iterable[BlockRun]) -> list[list[Run]]:
    """The runs of each block on each day, in order. Nothing says what a unit does after the last."""
    runs = Runs(problem)
    days: dict[tuple[str, int], list[_Timed]] = defaultdict(list)
    for block, train, day in dict.fromkeys(in_blocks):
        days[block, day].append(_Timed(*times_of(runs.trains[train]), Run(train, day)))
    early = {key: sorted(one for one in work if one.departure < runs.night) for key, work in days.items()}
    later = {key: sorted(one for one in work if one.departure >= runs.night) for key, work in days.items()}
    # A train at 00:30 may begin its block's day, or end that of the day before. It goes with the nearer work.
    for (block, day), small_hours in early.items():
        before, after = later.get((block, (day - 1) % runs.period)), later[block, day]
        if small_hours and before:
            since = small_hours[0].departure + DAY - before[-1].arrival
            until = (after[0].departure if after else DAY) - small_hours[-1].arrival
            if 0 <= since < until:
                before += small_hours
                small_hours.clear()
    return [work for key in days if (work := [one.run for one in early[key] + later[key]])]


def plan_of_blocks(blocks: Iterable[list[Run]]) -> Plan:
    """A previous plan whose rotations state 0 units, and so do not close."""
    trains = (
        [Activity(kind=ACTIVITY_KIND_TRAIN, train=run.train, day=run.day) for run in work] for work in blocks
    )
    return Plan(rotations=[Rotation(units=0, routes=[Route(activities=each)]) for each in trains])
