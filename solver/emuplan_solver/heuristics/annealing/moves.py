"""The random changes that annealing tries. Each sets new links for a few runs, and leaves every
covered run with one predecessor."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emuplan_solver.railway.links import Link, Links, fill_link, named_pairs
from emuplan_solver.railway.measures import DAY
from emuplan_solver.railway.problem import ALL_UNITS, RESTART, TRAIN, UNIT, USUAL, Railway
from emuplan_solver.support.arrays import NONE, Ints, Random, least_of_each
from emuplan_solver.support.compiled import first_at_least, step

MOST_LINKS = 12
_LONGEST_PIECE = 4  # runs that one move covers or uncovers; longer ones seldom fit
# Of a hundred moves, those below each mark: move a maintenance, swap twice, swap once. The rest change cover.
_MAINTENANCE_MARK, _DOUBLE_SWAP_MARK, _SWAP_MARK = 30, 60, 97
_CALLS_TURN = 6  # one move in so many is made at a call, however few those are
_LOOK_AHEAD = 64  # steps along two rotations, for the place where their units meet again


class Move(NamedTuple):
    """Link k is to leave `run[k]`."""

    run: Ints
    links: Links


class Rotations(NamedTuple):
    links: Links
    predecessor: Ints
    first_run: Ints  # by trip


class Mover(NamedTuple):
    railway: Railway
    now: Rotations
    departure_key: Ints  # sorted: (fleet * stations + origin) * period + departure
    departure_run: Ints  # in that order
    nearest_leg: Ints
    named: Ints  # by run: one that a rule or the previous plan wants after it, or NONE
    focus: Ints  # the runs at which moves begin
    calls: Ints
    near_station: Ints  # by run: where it ends, or for a call the nearest station with trains
    stations: int
    seed: NDArray[np.uint64]

    @staticmethod
    def of(railway: Railway, now: Rotations, focus: Ints, random: Random) -> "Mover":
        runs, stations = railway.runs, railway.station_count
        key = (runs.fleet * stations + runs.origin) * railway.rules.period_days * DAY + runs.departure
        order, seed = np.argsort(key, kind="stable"), random.integers(2**63, size=1, dtype=np.uint64)
        nearest = nearest_legs(railway)
        named, calls = _named_successors(railway, random), np.flatnonzero(runs.kind != TRAIN)
        return Mover(
            railway,
            now,
            key[order],
            order,
            nearest,
            named,
            focus,
            calls,
            _near_stations(railway),
            stations,
            seed,
        )


def nearest_legs(railway: Railway) -> Ints:
    """Each station's legs into depots, shortest first, and sidings before their depot."""
    legs = railway.legs_in
    return np.lexsort((~railway.depots.sidings[legs.place], legs.distance, legs.station))


def _near_stations(railway: Railway) -> Ints:
    runs, legs, gate = railway.runs, railway.legs_out, np.zeros(railway.depot_count + 1, np.int64)
    nearest = least_of_each(
        legs.place, ~np.isin(legs.station, runs.origin[runs.kind == TRAIN]), legs.distance
    )
    gate[legs.place[nearest]] = legs.station[nearest]
    return np.where(runs.site == NONE, runs.destination, gate[runs.site])


def _named_successors(railway: Railway, random: Random) -> Ints:
    runs, named = railway.runs, np.full(railway.run_count, NONE)
    run, later = named_pairs(railway)
    run, later = (end[runs.fleet[run] == runs.fleet[later]] for end in (run, later))
    wait = (runs.departure[later] - runs.arrival[run]) % (railway.rules.period_days * DAY)
    soonest = least_of_each(run, wait // DAY, random.random(len(run)))
    named[run[soonest]] = later[soonest]
    return named


@step
def below(mover: Mover, limit: int) -> int:
    """A random whole number under `limit`, from a 64-bit linear congruential generator's top bits."""
    mover.seed[0] = mover.seed[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return int(np.int64(mover.seed[0] >> np.uint64(33)) * limit >> 31)


@step
def _one_in(mover: Mover, times: int) -> bool:
    return below(mover, times) == 0


@step
def _a_call(mover: Mover) -> int:
    return int(mover.calls[below(mover, len(mover.calls))])


@step
def _few(mover: Mover) -> int:
    """Mostly 0, 1 or 2, and now and then up to 31."""
    return below(mover, 2 if _one_in(mover, 2) else 1 << below(mover, 6))


@step
def propose(mover: Mover, move: Move) -> int:
    """Fills the move with links that the rules allow. Returns their number, which may be 0."""
    count = _choose_successors(mover, move)
    for k in range(count):
        if not _choose_way(mover, move.run[k], move.links[k]):
            return 0
    return count


@step
def _choose_successors(mover: Mover, move: Move) -> int:
    runs, now = mover.railway.runs, mover.now
    run, kind = mover.focus[below(mover, len(mover.focus))], below(mover, 100)
    if len(mover.focus) == len(now.links) and len(mover.calls) and _one_in(mover, _CALLS_TURN):
        run = _a_call(mover)
        run = now.predecessor[run] if now.predecessor[run] != NONE and not _one_in(mover, 3) else run
    link = now.links[run]
    other = link["successor"]
    if link["depot"] == NONE or kind >= _MAINTENANCE_MARK:
        present_wait = max(link["span"] + runs.departure[run] - runs.arrival[run], 0)
        other = _onward_run(mover, run, present_wait if _one_in(mover, 2) else runs.turnaround[run])
        if link["successor"] == NONE or other == NONE or now.predecessor[other] == NONE or kind >= _SWAP_MARK:
            return _change_cover(mover, move, run, other)
    if other == link["successor"]:
        return _move_maintenance(mover, move, run)
    count = _swap(mover, move, 0, run, now.predecessor[other])
    return _swap_back(mover, move) if kind < _DOUBLE_SWAP_MARK else count


@step
def _onward_run(mover: Mover, run: int, wait: int) -> int:
    """A departure near the run's end, and about `wait` after it; or NONE."""
    railway, keys = mover.railway, mover.departure_key
    runs, turns, period = railway.runs, railway.turns, railway.rules.period_days * DAY
    if mover.named[run] != NONE and (runs.through[run] == ALL_UNITS or _one_in(mover, 3)):
        return int(mover.named[run])
    if len(mover.calls):
        successor = mover.now.links[run]["successor"]
        is_by_a_call = runs.kind[run] != TRAIN or (successor != NONE and runs.kind[successor] != TRAIN)
        if _one_in(mover, 2 if is_by_a_call else 4 * _CALLS_TURN):
            return _a_call(mover)
    station = mover.near_station[run]
    has_turns = turns.start[station + 1] > turns.start[station]
    if has_turns and (_one_in(mover, 4) or runs.kind[run] == UNIT):  # after an empty run
        station = turns.place[
            turns.start[station] + below(mover, turns.start[station + 1] - turns.start[station])
        ]
    elif _one_in(mover, 20):  # by way of a depot
        station = runs.origin[below(mover, len(runs.origin))]
    line = (runs.fleet[run] * mover.stations + station) * period
    low, high = first_at_least(keys, line), first_at_least(keys, line + period)
    if low == high:
        return NONE
    at, away = first_at_least(keys, line + (runs.arrival[run] + wait) % period), _few(mover)
    at += -1 - away if _one_in(mover, 3) else away
    return int(mover.departure_run[low + (at - low) % (high - low)])


@step
def _add(move: Move, count: int, run: int, successor: int, depot: int, maintained: int) -> int:
    link = move.links[count]
    move.run[count], link["successor"], link["depot"], link["maintained"] = run, successor, depot, maintained
    return count + 1


@step
def _names(move: Move, count: int, run: int) -> bool:
    named = False
    for k in range(count):
        named |= move.run[k] == run
    return named


@step
def _swap(mover: Mover, move: Move, count: int, one: int, other: int) -> int:
    """The two runs trade successors. A maintenance stays, goes with the successor, or comes or goes."""
    links, stays = mover.now.links, _one_in(mover, 2)
    for run, partner in (one, other), (other, one):
        way = links[run if stays else partner]
        count = _add(move, count, run, links[partner]["successor"], way["depot"], way["maintained"])
    if _one_in(mover, 5):
        move.links[count - 1 - below(mover, 2)]["maintained"] ^= 1
    return count


@step
def _swap_back(mover: Mover, move: Move) -> int:
    """Swaps again where the two units next meet, so that they trade only the runs between."""
    runs, links, period = mover.railway.runs, mover.now.links, mover.railway.rules.period_days * DAY
    one, other, meetings_to_skip = move.links[0]["successor"], move.links[1]["successor"], _few(mover) // 2
    lead = (runs.departure[one] - runs.departure[other] + period // 2) % period - period // 2  # of `other`
    for _ in range(_LOOK_AHEAD):
        if one == other or _names(move, 2, one) or _names(move, 2, other):
            return 0
        one_leaves, other_leaves = lead + links[one]["span"], links[other]["span"]
        overlap = lead + runs.arrival[one] - runs.departure[one] < other_leaves
        overlap &= runs.arrival[other] - runs.departure[other] < one_leaves
        if overlap and runs.destination[one] == runs.destination[other]:
            if not meetings_to_skip:
                return _swap(mover, move, 2, one, other)
            meetings_to_skip -= 1
        if one_leaves < other_leaves:
            one, lead = links[one]["successor"], one_leaves
        else:
            other, lead = links[other]["successor"], lead - other_leaves
    return 0


@step
def _move_maintenance(mover: Mover, move: Move, run: int) -> int:
    """Changes the depot after a run; or adds or drops a maintenance there and at the next few nights."""
    links = mover.now.links
    if _one_in(mover, 3):
        return _add(move, 0, run, links[run]["successor"], NONE, links[run]["maintained"])
    count, wanted = 0, 1 + below(mover, _LONGEST_PIECE)
    while count < wanted and not (count and run == move.run[0]):
        link = links[run]
        if not count or link["depot"] != NONE:
            count = _add(move, count, run, link["successor"], link["depot"], 1 - link["maintained"])
        run = link["successor"]
    return count


@step
def _change_cover(mover: Mover, move: Move, run: int, new: int) -> int:
    """Uncovers some runs after `run` and covers others in their place, from `new` on. An uncovered
    `run` starts a rotation of its own."""
    links, count = mover.now.links, 0
    rejoin, maintained = links[run]["successor"], links[run]["maintained"]
    if rejoin == NONE:
        rejoin, maintained = run, int(mover.railway.rules.maintained)
    else:
        for _ in range(below(mover, _LONGEST_PIECE + 1)):
            count = _add(move, count, rejoin, NONE, NONE, 0)
            if rejoin == run:
                return count
            rejoin, maintained = links[rejoin]["successor"], maintained | links[rejoin]["maintained"]
    first_new = count
    for _ in range(below(mover, _LONGEST_PIECE + 1)):
        if new in (NONE, run) or links[new]["successor"] != NONE or _names(move, count, new):
            break
        count = _add(move, count, run, new, NONE, 0)
        run, new = new, _uncovered_onward_run(mover, new)
    count = _add(move, count, run, rejoin, NONE, 0)
    move.links[first_new + below(mover, count - first_new)]["maintained"] = maintained
    return count


@step
def _uncovered_onward_run(mover: Mover, run: int) -> int:
    for _ in range(_LONGEST_PIECE):
        onward = _onward_run(mover, run, mover.railway.runs.turnaround[run])
        if onward != NONE and mover.now.links[onward]["successor"] == NONE:
            return onward
    return NONE


@step
def _choose_way(mover: Mover, run: int, link: Link) -> bool:
    """Completes a link: by a turn if that will do, else mostly by its former depot, else by a near one."""
    legs, station = mover.railway.legs_in, mover.railway.runs.destination[run]
    first, depots = legs.start[station], legs.start[station + 1] - legs.start[station]
    former, skip = NONE if _one_in(mover, 4) else link["depot"], _few(mover) if _one_in(mover, 3) else 0
    if mover.railway.rules.dated and link["successor"] != NONE:
        kind = mover.railway.depots.kind
        if link["depot"] != NONE and kind[link["depot"]] != USUAL and not _one_in(mover, 4):
            link["maintained"] = 0  # it has that from a rest or a restart, which were no task
        restarts = depots == 1 and kind[legs.place[first]] == RESTART
        link["maintained"] |= restarts or mover.railway.runs.kind[link["successor"]] == UNIT
        skip = below(mover, depots) if link["maintained"] and _one_in(mover, 3) else skip
    # One loop for all three, since each call of `fill_link` is compiled anew.
    for attempt in range(2 + depots):
        if attempt >= 2:
            link["depot"] = legs.place[mover.nearest_leg[first + (attempt - 2 + skip) % depots]]
        else:
            link["depot"] = former if attempt else NONE
        if (link["depot"] != NONE or not (attempt or link["maintained"])) and fill_link(
            mover.railway, run, link
        ):
            return True
    return False
