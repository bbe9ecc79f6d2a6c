"""What blocks show: trips that are one train, and whether they are a circulation at all."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Container, Iterator
from itertools import pairwise, product

from emuplan.v1.problem_pb2 import Train
from emuplan_cli.importing.clocks import DAY
from emuplan_cli.importing.draft import Continuation, Draft
from emuplan_cli.importing.finishing.runs import Runs, blocks_of, times_of

# Below this many journeys a block, blocks number the trains and say nothing of the units.
_JOURNEYS_A_BLOCK = 1.1
# Fewer trains may have a unit each by chance, so they need some other sign.
_TRAINS_TO_JUDGE_BLOCKS = 20
# More trips than this that leave together are no portions of a train, but a block_id that means nothing.
_MOST_PORTIONS = 4
_IDLE_DAYS = 14


def find_block_continuations(draft: Draft) -> None:
    """Trips of one block that follow each other at one station sooner than a unit could turn."""
    runs = Runs(draft.problem)
    blocks: dict[str, list[Train]] = defaultdict(list)
    for train in runs.trains.values():
        if train.block:
            blocks[train.block].append(train)
    for trains in blocks.values():
        draft.continuations += [
            Continuation(earlier.id, later.id, "blocks")
            for earlier, later in _close_followers(trains, runs)
            if earlier.id not in draft.stated_onward and later.id not in draft.stated_inward
        ]


def _close_followers(trains: list[Train], runs: Runs) -> Iterator[tuple[Train, Train]]:
    """Goes by the time in the period, since a block may run on into the next service day."""
    # Idle days after a horizon keep its end from meeting its start.
    length = (runs.period + (0 if runs.repeats else _IDLE_DAYS)) * DAY
    departures = sorted(
        ((times_of(train)[0] + day * DAY) % length + lap, k)
        for k, train in enumerate(trains)
        for day in runs.days(train)
        for lap in (0, length)
    )
    for earlier in trains:
        for day in runs.days(earlier):
            arrival = (times_of(earlier)[1] + day * DAY) % length
            until = arrival + max(runs.turnaround(earlier.destination), 1)
            first = bisect_left(departures, (arrival, 0))
            for departure, k in departures[first : first + _MOST_PORTIONS]:
                if departure >= until:
                    break
                later = trains[k]
                if later.origin == earlier.destination and later is not earlier:
                    yield earlier, later
                # What leaves after this trip has ended follows it, and not the one before.
                until = min(until, departure + times_of(later)[1] - times_of(later)[0])


def drop_train_number_blocks(draft: Draft, source: str, only_if_named_so: bool) -> None:
    """A block that holds one journey is a train number. Counting such blocks would not count units."""
    runs = Runs(draft.problem)
    trains = [train for train in runs.trains.values() if train.block]
    duties: dict[tuple[int, str], list[Train]] = defaultdict(list)
    for train in sorted(trains, key=times_of):
        for duty in product(runs.days(train), blocks_of(train)):
            duties[duty].append(train)
    through = {(found.from_train, found.to_train) for found in draft.continuations}
    journeys = sum(_count_journeys(duty, through) for duty in duties.values())
    if journeys >= _JOURNEYS_A_BLOCK * len(duties):
        return
    runs_a_day = Counter(day for train in trains for day in runs.days(train))
    is_named_so = 2 * sum(train.block in (train.id, train.number) for train in trains) > len(trains)
    is_plain = journeys < runs_a_day.total() or max(runs_a_day.values()) >= _TRAINS_TO_JUDGE_BLOCKS
    if is_named_so or (is_plain and not only_if_named_so):
        draft.note(f"{source}: nearly every train has a block of its own, so the blocks show no circulation")
        for train in trains:
            train.ClearField("block")


def _count_journeys(duty: list[Train], through: Container[tuple[str, str]]) -> int:
    """A unit that turns back begins a new journey, however quickly it does so."""
    count, passed = 1, {duty[0].origin}
    for earlier, later in pairwise(duty):
        goes_on = (earlier.id, later.id) in through or (earlier.number and earlier.number == later.number)
        if not goes_on or later.destination in passed:
            count, passed = count + 1, set()
        passed.add(later.origin)
    return count
