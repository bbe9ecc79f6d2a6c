"""A link is how a unit gets from one run to its next. Here are its rules, and what it adds to the goals."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from emuplan_solver.railway.goals import Goal
from emuplan_solver.railway.measures import DAY, UNLIMITED
from emuplan_solver.railway.problem import ALL_UNITS, HAND_OVER, PAIR, REST, UNIT, USUAL, Railway
from emuplan_solver.railway.timing import (
    is_in_time,
    may_pull_out,
    next_time,
    nights_between,
    ready_after,
    shortfall,
    stabling_end,
    turn_end,
)
from emuplan_solver.support.arrays import NONE, Flags, Floats, Ints, matches
from emuplan_solver.support.compiled import holds, kernel, step

LINK = np.dtype(
    [
        (name, np.int64)
        for name in (
            "successor",  # NONE where the run is uncovered
            "depot",  # NONE for a turn
            "maintained",  # 1 where the route ends
            "hurries",  # 1 where it takes the quickest of several legs, and not the shortest
            # The rest follows from those. The unit always takes the successor's first possible day.
            "span",  # from this departure to the next
            "nights",  # that count towards the fleet; a dated unit that sets out to work has a period's
            "empty_in",  # the leg into the depot, or a turn's empty run
            "empty_out",
            "time_in",
            "time_out",
            "stabled_from",  # the first day on which it takes a place
            "places",
            "spare",  # of a turn or a stabling by day, before any coupling; UNLIMITED for any other link
        )
    ]
)
Links = NDArray[np.void]
Link = Any  # one record of `Links`


def new_links(count: int, successor: Any = NONE, depot: Any = NONE, maintained: Any = 0) -> Links:
    links = np.zeros(count, LINK)
    links["successor"], links["depot"], links["maintained"] = successor, depot, maintained
    return links


def named_pairs(railway: Railway) -> tuple[Ints, Ints]:
    """The pairs of runs, of any fleets, that are required, go through or are worth keeping."""
    runs, (_, through, previous) = railway.runs, railway.connections
    of_trips = np.concatenate([through, previous, (runs.trip * PAIR + runs.previous)[runs.previous != NONE]])
    pair, earlier = matches(of_trips // PAIR, runs.trip)
    k, later = matches(of_trips[pair] % PAIR, runs.trip)
    bound, required = matches(runs.required, runs.train)
    keys = np.union1d(earlier[k] * PAIR + later, bound * PAIR + required)
    return np.divmod(keys, PAIR)


def ways_of(railway: Railway, depot: Ints, other_trip: Ints) -> Ints:
    """Numbers the ways by which units leave or reach a trip: a turn by the trip at its other end, and after
    those a depot, of which its sidings are part."""
    site = np.append(railway.depots.site, NONE)[depot]
    return np.where(depot == NONE, other_trip, len(railway.trips.plain) + site)


def all_links(railway: Railway, run: Ints, successor: Ints) -> tuple[Ints, Links]:
    """Every turn, stabling and maintenance that joins `run[k]` to `successor[k]`, beside its k."""
    at_depot, leg = railway.legs_in.of(railway.runs.destination[run])
    at_depot, leg = (column[railway.legs_in.others[leg] == 0] for column in (at_depot, leg))
    depot, k = railway.legs_in.place[leg], np.concatenate([np.arange(len(run)), at_depot, at_depot])
    maintained = np.arange(len(k)) >= len(run) + len(leg)
    links = new_links(
        len(k), successor[k], np.concatenate([np.full(len(run), NONE), depot, depot]), maintained
    )
    allowed = fill_links(railway, run[k], links)[0] & (links["successor"] != NONE)
    return k[allowed], links[allowed]


@kernel
def fill_links(railway: Railway, run: Ints, links: Links) -> tuple[Flags, Floats]:
    """Works out link k as one that leaves `run[k]`. Returns which the rules allow, and their goals."""
    allowed, goals, weights = np.empty(len(run), np.bool_), np.zeros(_GOALS), np.zeros(_GOALS)
    for k in range(len(run)):
        allowed[k] = fill_link(railway, run[k], links[k])
        for goal in range(_GOALS):
            weights[goal] = 1
            goals[goal] += link_cost(railway, weights, run[k], links[k])
            weights[goal] = 0
    return allowed, goals


_GOALS = len(Goal)


@step
def link_cost(railway: Railway, weights: Floats, run: int, link: Link) -> float:
    """The weights are for a night in place of a unit, a second in place of a minute, and a millimetre in
    place of a km. What coupling takes of a buffer is left to the trips."""
    runs = railway.runs
    if link["successor"] == NONE:
        return 0.0
    return float(
        weights[Goal.FLEET.value] * link["nights"] * railway.fleets.cost[runs.fleet[run]]
        + weights[Goal.TASKS.value] * (link["maintained"] and railway.depots.kind[link["depot"]] == USUAL)
        + weights[Goal.CHANGES.value] * (runs.previous[run] not in (NONE, runs.trip[link["successor"]]))
        + weights[Goal.BUFFER.value] * shortfall(runs.buffer[link["successor"]], link["spare"])
        + weights[Goal.DISTANCE.value] * (link["empty_in"] + link["empty_out"])
    )


@step
def fill_link(railway: Railway, run: int, link: Link) -> bool:
    """Works out a link from its first four fields. Returns whether the rules allow it."""
    link["span"] = link["nights"] = link["stabled_from"] = link["places"] = 0
    link["empty_in"] = link["empty_out"] = link["time_in"] = link["time_out"] = 0
    link["spare"] = UNLIMITED
    if link["successor"] == NONE:
        return True
    if not _may_follow(railway, run, link["successor"]):
        return False
    leaves = _turn(railway, run, link) if link["depot"] == NONE else _by_best_legs(railway, run, link)
    runs, rules, following = railway.runs, railway.rules, link["successor"]
    link["span"], link["nights"] = leaves - runs.departure[run], nights_between(runs.departure[run], leaves)
    if rules.dated:
        is_idle = runs.kind[following] == UNIT or runs.kind[following] == HAND_OVER
        link["nights"] = 0 if is_idle else rules.period_days * runs.counted[run]
    return leaves != NONE and is_in_time(rules, runs.departure[following], leaves)


@step
def _may_follow(railway: Railway, run: int, following: int) -> bool:
    runs = railway.runs
    train = NONE if runs.kind[following] == UNIT else runs.train[following]
    if runs.fleet[run] != runs.fleet[following] or runs.required[run] not in (NONE, train):
        return False
    if runs.through[run] == ALL_UNITS:
        return _goes_on_as(railway, run, following)
    return train == NONE or not holds(railway.connections.forbidden, runs.train[run] * PAIR + train)


@step
def _goes_on_as(railway: Railway, run: int, following: int) -> bool:
    trip = railway.runs.trip
    return bool(
        railway.runs.through[run] and holds(railway.connections.through, trip[run] * PAIR + trip[following])
    )


@step
def _turn(railway: Railway, run: int, link: Link) -> int:
    """When the successor leaves, or NONE if no turn reaches it."""
    runs, turns, following = railway.runs, railway.turns, link["successor"]
    way, arrival = turns.number[runs.destination[run], runs.origin[following]] - 1, runs.arrival[run]
    if way == NONE or link["maintained"]:
        return NONE
    if _goes_on_as(railway, run, following):
        return int(next_time(railway.rules, runs.departure[following], arrival))
    link["empty_in"], link["time_in"] = turns.distance[way], turns.duration[way]
    earliest = arrival + link["time_in"] + runs.turnaround[following]
    leaves = next_time(railway.rules, runs.departure[following], earliest)
    link["spare"] = leaves - earliest
    last = turn_end(railway.rules, arrival, link["time_in"] + runs.max_wait[following])
    return int(leaves if leaves <= last else NONE)


@step
def _by_best_legs(railway: Railway, run: int, link: Link) -> int:
    """When the successor leaves after a stay in a depot, or NONE if there can be none. Of several legs it
    takes the best for the buffer and the distance, unless it hurries."""
    runs, legs_in, legs_out = railway.runs, railway.legs_in, railway.legs_out
    following, depot = link["successor"], link["depot"]
    leg_in = legs_in.number[runs.destination[run], depot] - 1
    leg_out = (
        legs_out.number[runs.origin[following], railway.depots.site[depot] if link["maintained"] else depot]
        - 1
    )
    if leg_in == NONE or runs.through[run] == ALL_UNITS:
        return NONE
    if railway.depots.kind[depot] == REST:
        return _rest(railway, run, link, leg_in)
    if leg_out == NONE:
        return NONE
    outs, best, least, leaves = legs_out.others[leg_out] + 1, 0, (UNLIMITED, 0), NONE
    pairs = (legs_in.others[leg_in] + 1) * outs
    for attempt in range(pairs + (pairs > 1)):  # the last works the best out again
        pair = attempt if attempt < pairs else best
        one, other = leg_in + pair // outs, leg_out + pair % outs
        link["empty_in"], link["time_in"] = legs_in.distance[one], legs_in.duration[one]
        link["empty_out"], link["time_out"] = legs_out.distance[other], legs_out.duration[other]
        leaves = _maintenance(railway, run, link) if link["maintained"] else _stabling(railway, run, link)
        if not may_pull_out(railway, following, depot, link["time_out"]):
            leaves = NONE
        cost = shortfall(runs.buffer[following], link["spare"]), link["empty_in"] + link["empty_out"]
        if link["hurries"]:
            cost = link["time_in"] + link["time_out"], cost[1]
        elif railway.rules.distance_first:
            cost = cost[1], cost[0]
        if leaves == runs.departure[following] and cost < least:
            best, least = pair, cost
    return leaves


@step
def _stabling(railway: Railway, run: int, link: Link) -> int:
    runs, rules, following, depot = railway.runs, railway.rules, link["successor"], link["depot"]
    is_turned = runs.is_turned[run] != 0 and runs.site[run] == railway.depots.site[depot]
    arrival, needed = (
        runs.arrival[run],
        link["time_in"] + link["time_out"] + runs.turnaround[following] * (not is_turned),
    )
    if railway.depots.sidings[depot]:
        leaves = next_time(rules, runs.departure[following], arrival + needed)
        link["spare"] = leaves - arrival - needed if runs.site[run] == NONE else UNLIMITED
        return int(NONE if nights_between(arrival, leaves) else leaves)
    leaves = next_time(rules, runs.departure[following], stabling_end(arrival, needed))
    link["stabled_from"], link["places"] = arrival // DAY, nights_between(arrival, leaves)
    return int(leaves if railway.depots.stabling_capacity[depot] else NONE)


@step
def _maintenance(railway: Railway, run: int, link: Link) -> int:
    runs, depots, depot = railway.runs, railway.depots, link["depot"]
    ready, is_slot = ready_after(railway, run, depot, link["time_in"]), depots.closes[depot] > 0
    leaves = next_time(railway.rules, runs.departure[link["successor"]], ready + link["time_out"])
    stands_from = runs.arrival[run] if is_slot or depots.kind[depot] != USUAL else ready
    link["stabled_from"], link["places"] = (
        stands_from // DAY,
        nights_between(stands_from, leaves - link["time_out"]),
    )
    is_late = is_slot and runs.arrival[run] + link["time_in"] > depots.opens[depot]
    return int(leaves if depots.maintains[runs.fleet[run], depot] and not is_late else NONE)


@step
def _rest(railway: Railway, run: int, link: Link, leg: int) -> int:
    """The end of a duty."""
    runs, legs = railway.runs, railway.legs_in
    leg += 0 if link["hurries"] else legs.others[leg]
    link["empty_in"], link["time_in"] = legs.distance[leg], legs.duration[leg]
    link["stabled_from"] = runs.arrival[run] // DAY
    link["places"] = 0 if runs.kind[run] == HAND_OVER else railway.rules.period_days - link["stabled_from"]
    closes = link["maintained"] and runs.kind[link["successor"]] == UNIT
    return int(runs.departure[link["successor"]] if closes else NONE)
