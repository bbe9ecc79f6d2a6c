"""The random changes that annealing tries. Each sets new links for a few runs, and leaves every
covered run with one predecessor."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emuplan_solver.arrays import NONE, Ints
from emuplan_solver.circulation import Links, fill_link
from emuplan_solver.compiled import step
from emuplan_solver.measures import DAY
from emuplan_solver.problem import Railway

MOST_CHANGES = 12
_LONGEST_PIECE = 4  # runs that one change covers or uncovers
Dice = NDArray[np.uint64]


class Neighbours(NamedTuple):
    key: Ints  # sorted: (fleet * stations + origin) * period + departure
    run: Ints  # in that order
    nearest_leg: Ints  # each station's legs into depots, shortest first


class Proposal(NamedTuple):
    """Link k is to leave `run[k]`. Its depot is only a suggestion until `complete` has run."""

    run: Ints
    links: Links


class Rotations(NamedTuple):
    links: Links
    predecessor: Ints


def neighbours_of(railway: Railway) -> Neighbours:
    runs, legs, stations = railway.runs, railway.legs_in, len(railway.turns.start) - 1
    key = (runs.fleet * stations + runs.origin) * railway.rules.period_days * DAY + runs.departure
    order = np.argsort(key, kind="stable")
    return Neighbours(
        key[order], order, np.lexsort((legs.distance, np.repeat(np.arange(stations), np.diff(legs.start))))
    )


@step
def below(dice: Dice, limit: int) -> int:
    """A random whole number under `limit`, from a 64-bit linear congruential generator's top bits."""
    dice[0] = dice[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return int(np.int64(dice[0] >> np.uint64(33)) * limit >> 31)


@step
def _few(dice: Dice) -> int:
    """Mostly 0, 1 or 2, and now and then up to 31."""
    return below(dice, 1 << below(dice, 6)) if below(dice, 2) else below(dice, 2)


@step
def _first_from(key: Ints, value: int) -> int:
    low, high = 0, len(key)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if key[middle] < value else (low, middle)
    return low


@step
def _onward_run(railway: Railway, near: Neighbours, dice: Dice, run: int, wait: int) -> int:
    """A departure near the run's end, and about `wait` after it; or NONE."""
    runs, turns, period = railway.runs, railway.turns, railway.rules.period_days * DAY
    station = runs.destination[run]
    if not below(dice, 4):
        station = turns.place[
            turns.start[station] + below(dice, turns.start[station + 1] - turns.start[station])
        ]
    elif not below(dice, 20):
        station = runs.origin[below(dice, len(runs.origin))]
    line = (runs.fleet[run] * (len(turns.start) - 1) + station) * period
    low, high = _first_from(near.key, line), _first_from(near.key, line + period)
    if low == high:
        return NONE
    at = _first_from(near.key, line + (runs.arrival[run] + wait) % period)
    at += _few(dice) if below(dice, 3) else -1 - _few(dice)
    return int(near.run[low + (at - low) % (high - low)])


@step
def _add(proposal: Proposal, count: int, run: int, successor: int, depot: int, maintained: int) -> int:
    link = proposal.links[count]
    proposal.run[count], link["successor"], link["depot"], link["maintained"] = (
        run,
        successor,
        depot,
        maintained,
    )
    return count + 1


@step
def _names(proposal: Proposal, count: int, run: int) -> bool:
    named = False
    for k in range(count):
        named |= proposal.run[k] == run
    return named


@step
def propose(railway: Railway, near: Neighbours, now: Rotations, dice: Dice, proposal: Proposal) -> int:
    """Returns the number of links proposed, which may be 0."""
    run, kind = below(dice, len(now.links)), below(dice, 100)
    link = now.links[run]
    if link["successor"] != NONE and link["depot"] != NONE and kind < 30:
        return _move_maintenance(now, dice, proposal, run)
    wait = railway.runs.turnaround[run]
    if below(dice, 2):
        wait = max(link["span"] + railway.runs.departure[run] - railway.runs.arrival[run], 0)
    other = _onward_run(railway, near, dice, run, wait)
    if link["successor"] == NONE or other == NONE or now.predecessor[other] == NONE or kind >= 97:
        return _change_cover(railway, near, now, dice, proposal, run, other)
    if other == link["successor"]:
        return _move_maintenance(now, dice, proposal, run)
    count = _swap(now, dice, proposal, 0, run, now.predecessor[other])
    return _swap_back(railway, now, dice, proposal) if kind < 60 else count


@step
def _swap(now: Rotations, dice: Dice, proposal: Proposal, count: int, one: int, other: int) -> int:
    """The two runs trade successors. A maintenance stays, goes with the successor, or comes or goes."""
    for run, partner in (one, other), (other, one):
        count = _add(
            proposal,
            count,
            run,
            now.links[partner]["successor"],
            now.links[run]["depot"],
            now.links[run]["maintained"],
        )
    first, second = proposal.links[count - 2], proposal.links[count - 1]
    if below(dice, 2):
        first["depot"], second["depot"] = second["depot"], first["depot"]
        first["maintained"], second["maintained"] = second["maintained"], first["maintained"]
    if not below(dice, 5):
        proposal.links[count - 1 - below(dice, 2)]["maintained"] ^= 1
    return count


@step
def _swap_back(railway: Railway, now: Rotations, dice: Dice, proposal: Proposal) -> int:
    """Swaps again where the two units next meet, so that they trade only the runs between."""
    runs, links = railway.runs, now.links
    one, other = proposal.links[0]["successor"], proposal.links[1]["successor"]
    period = railway.rules.period_days * DAY
    lead = (runs.departure[one] - runs.departure[other] + period // 2) % period - period // 2
    skip = _few(dice) // 2
    for _ in range(64):
        if one == other or _names(proposal, 2, one) or _names(proposal, 2, other):
            return 0
        one_leaves, other_leaves = lead + links[one]["span"], links[other]["span"]
        overlap = lead + runs.arrival[one] - runs.departure[one] < other_leaves
        overlap &= runs.arrival[other] - runs.departure[other] < one_leaves
        if overlap and runs.destination[one] == runs.destination[other]:
            if not skip:
                return _swap(now, dice, proposal, 2, one, other)
            skip -= 1
        if one_leaves < other_leaves:
            one, lead = links[one]["successor"], one_leaves
        else:
            other, lead = links[other]["successor"], lead - other_leaves
    return 0


@step
def _move_maintenance(now: Rotations, dice: Dice, proposal: Proposal, run: int) -> int:
    """Changes the depot after a run; or adds or drops a maintenance there and at the next few nights."""
    link = now.links[run]
    if not below(dice, 3):
        return _add(proposal, 0, run, link["successor"], NONE, link["maintained"])
    count, wanted = 0, 1 + below(dice, 4)
    for _ in range(256):
        link = now.links[run]
        if not count or link["depot"] != NONE:
            count = _add(proposal, count, run, link["successor"], link["depot"], 1 - link["maintained"])
        run = link["successor"]
        if count == wanted or run == proposal.run[0]:
            break
    return count


@step
def _change_cover(
    railway: Railway, near: Neighbours, now: Rotations, dice: Dice, proposal: Proposal, run: int, new: int
) -> int:
    """Uncovers some runs after `run` and covers others in their place, from `new` on. An uncovered
    `run` starts a rotation of its own."""
    links, count = now.links, 0
    rejoin, maintained = links[run]["successor"], links[run]["maintained"]
    if rejoin == NONE:
        rejoin, maintained = run, 1
    else:
        for _ in range(below(dice, _LONGEST_PIECE + 1)):
            count = _add(proposal, count, rejoin, NONE, NONE, 0)
            if rejoin == run:
                return count
            rejoin, maintained = links[rejoin]["successor"], maintained | links[rejoin]["maintained"]
    first_new = count
    for _ in range(below(dice, _LONGEST_PIECE + 1)):
        is_free = new != NONE and links[new]["successor"] == NONE
        if not is_free or new == run or _names(proposal, count, new):
            break
        count = _add(proposal, count, run, new, NONE, 0)
        run, new = new, NONE
        for _attempt in range(4):
            if new == NONE or links[new]["successor"] != NONE:
                new = _onward_run(railway, near, dice, run, railway.runs.turnaround[run])
    count = _add(proposal, count, run, rejoin, NONE, 0)
    proposal.links[first_new + below(dice, count - first_new)]["maintained"] = maintained
    return count


@step
def complete(railway: Railway, near: Neighbours, dice: Dice, proposal: Proposal, k: int) -> bool:
    """Finds a way to make link k: a turn if that will do, else the suggested depot or a near one."""
    run, link, legs = proposal.run[k], proposal.links[k], railway.legs_in
    first = legs.start[railway.runs.destination[run]]
    choices = legs.start[railway.runs.destination[run] + 1] - first
    suggested, skip = link["depot"] if below(dice, 4) else NONE, 0 if below(dice, 3) else _few(dice)
    for attempt in range(-2 + link["maintained"], choices):
        if attempt == -2:
            link["depot"] = NONE
        elif attempt >= 0:
            link["depot"] = legs.place[near.nearest_leg[first + (attempt + skip) % choices]]
        elif suggested != NONE:
            link["depot"] = suggested
        else:
            continue
        if fill_link(railway, run, link):
            return True
    return False
