"""Finds a real unit for an orphan: the end of a duty that no unit leads to.

A unit that takes it over orphans the rest of its own duty, and so on, until one had nothing more to do. An
orphan may also give up its first run. Dijkstra's method finds the cheapest such ejection chain. Each chain is
put into the plan before it is extended, so every rule is judged as it stands then.
"""

from typing import NamedTuple

import numpy as np

from emuplan_solver.heuristics.annealing.cooling import cost_of_links, link_weights, start_trial
from emuplan_solver.heuristics.annealing.moves import Move, nearest_legs
from emuplan_solver.heuristics.annealing.trips import trips_around
from emuplan_solver.heuristics.annealing.violations import Trial, exchange, violations_around
from emuplan_solver.railway.goals import Goal
from emuplan_solver.railway.links import Link, Links, fill_link, new_links
from emuplan_solver.railway.problem import REST, UNIT, USUAL, Railway
from emuplan_solver.state.duties import VIOLATION
from emuplan_solver.support.arrays import NONE, Flags, Floats, Ints
from emuplan_solver.support.compiled import kernel, large_step, step

_LOOK_BACK = 4 * 3600  # by which a new orphan may leave before the old one. More finds more chains, slowly
_TOLL = 0.15  # in tasks, for each new link. More keeps chains short, and saves fewer km
_MOST_WAYS, _MOST_TASKS = 6, 3  # that are tried for a link. More get round more full depots, slowly
_DONE, _OVER_LIMITS, _NO_ROOM = range(3)  # what came of a move


class _Chains(NamedTuple):
    """By run: the cheapest chain that orphans it. A last entry is for one that leaves no orphan."""

    cost: Floats
    excess: Ints  # the violations of capacities and formations that the orphan has brought
    parent: Ints  # the orphan before
    size: Ints  # of its last move, which starts at twice its number in `moves`
    moves: Move
    is_settled: Flags


class _Search(NamedTuple):
    railway: Railway
    trial: Trial
    chains: _Chains
    move: Move  # the one in hand
    path: Ints
    weights: Floats
    penalty: float
    nearest_leg: Ints
    has_choices: bool
    work_left: Ints
    stop: Ints


def with_orphan_placed(
    railway: Railway, links: Links, orphan: int, weights: Floats, penalty: float, work_left: Ints, stop: Ints
) -> Links:
    """A duty may break its limits at the `penalty` for each violation. Each link that is tried comes off
    `work_left`, and at the end of that the best chain so far will do."""
    weights, count = link_weights(railway, weights), len(links) + 1
    trial, violations = start_trial(railway, links, weights)
    moves, move = (Move(np.zeros(size, np.int64), new_links(size)) for size in (2 * count, 2))
    excess, parent, size, path = np.full((4, count), NONE)
    chains = _Chains(np.full(count, np.inf), excess, parent, size, moves, np.zeros(count, np.bool_))
    without, run = links.copy(), orphan
    while railway.runs.kind[run] != UNIT:
        without[run], run = new_links(1)[0], links[run]["successor"]
    chains.cost[orphan], excess[orphan] = 0, max(violations - start_trial(railway, without, weights)[1], 0)
    fixed = weights, penalty / VIOLATION, nearest_legs(railway), railway.has_choices
    _place(_Search(railway, trial, chains, move, path, *fixed, work_left, stop))
    return trial.now.links


@kernel
def _place(search: _Search) -> None:
    chains, complete = search.chains, len(search.chains.cost) - 1
    while True:
        orphan = complete
        for run in range(complete if search.work_left[0] > 0 and not search.stop[0] else 0):
            if chains.cost[run] < chains.cost[orphan] and not chains.is_settled[run]:
                orphan = run
        chains.is_settled[orphan], length, at = True, 0, orphan
        while chains.parent[at] != NONE:
            search.path[length], length, at = at, length + 1, chains.parent[at]
        for k in range(2 * length + 1):  # into the plan, and out of it again
            if k != length:
                _exchange(search, search.path[abs(k - length) - 1])
            elif orphan == complete:
                return
            else:
                _extend(search, orphan)


@step
def _exchange(search: _Search, at: int) -> None:
    moves, own = search.chains.moves, slice(2 * at, 2 * at + 2)
    exchange(search.railway, search.trial, Move(moves.run[own], moves.links[own]), search.chains.size[at])


@step
def _extend(search: _Search, orphan: int) -> None:
    runs, links, move = search.railway.runs, search.trial.now.links, search.move
    move.run[0], move.links[0]["successor"] = orphan, NONE
    _next_way(search, orphan, move.links[0], 0, False)
    _offer(search, orphan, 1)
    for run in range(len(links)):
        following = links[run]["successor"]
        if following == NONE or runs.fleet[run] != runs.fleet[orphan]:
            continue
        is_at_hand = runs.departure[following] >= runs.departure[orphan] - _LOOK_BACK
        if runs.arrival[run] <= runs.departure[orphan] and (is_at_hand or runs.kind[following] == UNIT):
            _take_over(search, orphan, run)


@step
def _take_over(search: _Search, orphan: int, run: int) -> None:
    """By the nearest way that will do. Where a limit is in the way, a task is added to that route."""
    move, links, way = search.move, search.trial.now.links, 0
    if search.chains.is_settled[_state(search, links[run]["successor"])]:
        return
    move.run[0], move.links[0]["successor"], first_over_limits = run, orphan, NONE
    for _ in range(_MOST_WAYS):
        tried, way = way, _next_way(search, run, move.links[0], way, False)
        if way == NONE:
            break
        outcome = _offer(search, orphan, 1)
        if outcome == _DONE:
            return
        if outcome == _OVER_LIMITS and first_over_limits == NONE:
            first_over_limits = tried
    if first_over_limits == NONE:
        return
    _next_way(search, run, move.links[0], first_over_limits, False)
    other = run
    while (
        search.railway.runs.kind[other] != UNIT
        and not links[search.trial.now.predecessor[other]]["maintained"]
    ):
        other = search.trial.now.predecessor[other]
    while other == run or not links[other]["maintained"]:
        move.run[1], move.links[1]["successor"] = other, links[other]["successor"]
        way = 1
        for _ in range(_MOST_TASKS * (other != run)):
            way = _next_way(search, other, move.links[1], way, True)
            if way == NONE:
                break
            if _offer(search, orphan, 2) == _DONE:
                return
        other = orphan if other == run else links[other]["successor"]


@step
def _state(search: _Search, orphan: int) -> int:
    return len(search.trial.now.links) if search.railway.runs.kind[orphan] == UNIT else orphan


@large_step
def _next_way(search: _Search, run: int, link: Link, first: int, with_task: bool) -> int:
    """Completes the link by the first way from `first` on that the rules allow: 0 is the turn, and the stays
    follow, the nearest first. Returns the way after it, or NONE."""
    railway = search.railway
    legs, depots, runs = railway.legs_in, railway.depots, railway.runs
    start, leaves = legs.start[runs.destination[run]], runs.departure[link["successor"]]
    for way in range(first, 1 + legs.start[runs.destination[run] + 1] - start):
        link["depot"], link["maintained"] = NONE, 0
        if way:
            leg = search.nearest_leg[start + way - 1]
            stay, pull_in = legs.place[leg], runs.arrival[run] + legs.duration[leg]
            link["depot"], link["maintained"] = stay, depots.maintains[runs.fleet[run], stay]
            is_task = link["maintained"] and depots.kind[stay] == USUAL
            is_short = max(pull_in, depots.closes[stay]) > leaves
            if is_short or depots.kind[stay] == REST or (with_task and not is_task):
                continue
        search.work_left[0] -= 1
        if fill_link(railway, run, link):
            return way + 1
    return NONE


@large_step
def _offer(search: _Search, orphan: int, count: int) -> int:
    """Keeps the move in hand if it has room, and is the cheapest way yet to its new orphan."""
    railway, trial, chains, move = search.railway, search.trial, search.chains, search.move
    state, complete = _state(search, trial.now.links[move.run[0]]["successor"]), len(trial.now.links)
    cost, may_save = cost_of_links(railway, trial.now.links, move, count, search.weights, search.has_choices)
    cost += chains.cost[orphan] + _TOLL * search.weights[Goal.TASKS.value]
    if chains.is_settled[state] or cost - may_save >= min(chains.cost[state], chains.cost[complete]):
        return _DONE
    excess, parted, over_limits = chains.excess[orphan], 0, 0
    for sign in -1, 1:
        if search.has_choices:
            of_trips, broken = trips_around(railway, trial, move, count, search.weights)
            cost, parted = cost + sign * of_trips, parted + sign * broken
        if sign > 0:
            over_limits = violations_around(railway, trial, move.run[:1])
        excess += exchange(railway, trial, move, count) * (sign < 0)
    # A run that the orphan gives up counts as uncovered, and its other units are taken off afterwards.
    excess += min(parted, 0) if move.run[0] == orphan else parted
    if excess > chains.excess[orphan] * (state != complete):
        return _NO_ROOM
    if over_limits:
        cost += search.penalty * over_limits
    if cost < chains.cost[state]:
        chains.cost[state], chains.excess[state] = cost, excess
        chains.parent[state], chains.size[state] = orphan, count
        for k in range(count):
            chains.moves.run[2 * state + k], chains.moves.links[2 * state + k] = move.run[k], move.links[k]
    return _OVER_LIMITS if over_limits else _DONE
