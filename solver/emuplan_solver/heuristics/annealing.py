"""Simulated annealing on links. Limits may be broken on the way, at a price that rises to the end."""

from typing import NamedTuple

import numpy as np

from emuplan_solver.arrays import NONE, Floats, Ints
from emuplan_solver.circulation import Link, Links, load_of, measure_route, new_links
from emuplan_solver.compiled import kernel, step
from emuplan_solver.control import Control
from emuplan_solver.goals import Goal
from emuplan_solver.heuristics.proposals import (
    MOST_CHANGES,
    Dice,
    Neighbours,
    Proposal,
    Rotations,
    below,
    complete,
    neighbours_of,
    propose,
)
from emuplan_solver.measures import DAY, KM
from emuplan_solver.problem import Railway

_STAGES = 40
_MOST_MOVES = 200_000  # between two looks at the clock
_BREACH = 1000  # one breach; a route's counts more the further it is over
_NO_MAINTENANCE = 2**40


class Schedule(NamedTuple):
    """From the first stage to the last, in the weights' unit."""

    moves: int
    temperatures: tuple[float, float]
    fines: tuple[float, float]  # for a breach


class _Tariff(NamedTuple):
    uncovered: float
    night: float
    task: float
    change: float
    millimetre: float
    breach: float
    temperature: float


class _State(NamedTuple):
    now: Rotations
    tasks: Ints  # by depot and day
    places: Ints
    nights: Ints  # by fleet, and last of all fleets
    best: Links  # the cheapest without a breach
    best_cost: Floats  # one number: less the cost now
    breaches: Ints  # one number


def anneal(
    railway: Railway, links: Links, weights: Floats, schedule: Schedule, seed: int, control: Control
) -> Links:
    """The cheapest links met that break no limit; failing that, the last. Each rotation of `links` must
    hold a maintenance."""
    links, period, near = links.copy(), railway.rules.period_days, neighbours_of(railway)
    covered = np.flatnonzero(links["successor"] != NONE)
    predecessor = np.full(len(links), NONE)
    predecessor[links["successor"][covered]] = covered
    load = load_of(railway, links, covered)
    nights = np.rint(np.append(load.units, load.units.sum()) * period).astype(np.int64)
    over = (
        np.maximum(load.tasks - railway.depots.maintenance_capacity[:, None], 0).sum()
        + np.maximum(load.places - railway.depots.stabling_capacity[:, None], 0).sum()
        + np.maximum(nights - np.append(railway.fleet_limit, railway.unit_limit) * period, 0).sum()
    )
    breaches = np.array([over * _BREACH + _all_route_breaches(railway, links)])
    state = _State(
        Rotations(links, predecessor),
        load.tasks,
        load.places,
        nights,
        links.copy(),
        np.array([np.inf if breaches[0] else 0.0]),
        breaches,
    )
    dice, spare = (
        np.array([seed], np.uint64),
        Proposal(np.empty(MOST_CHANGES, np.int64), new_links(MOST_CHANGES)),
    )
    stages = max(_STAGES, schedule.moves // _MOST_MOVES)
    costs = (
        weights[Goal.UNCOVERED],
        weights[Goal.UNITS] / period,
        weights[Goal.TASKS],
        weights[Goal.CHANGES],
        weights[Goal.EMPTY] / KM,
    )
    for temperature, fine in zip(
        np.geomspace(*schedule.temperatures, stages), np.geomspace(*schedule.fines, stages), strict=True
    ):
        control.check()
        _try_moves(
            railway,
            near,
            state,
            _Tariff(*costs, fine / _BREACH, temperature),
            dice,
            spare,
            schedule.moves // stages,
        )
    return state.best if np.isfinite(state.best_cost[0]) else links


@kernel
def _all_route_breaches(railway: Railway, links: Links) -> int:
    total = 0
    for run in range(len(links)):
        if links[run]["maintained"]:
            total += _route_breach(railway, links, run)
    return total


@kernel
def _try_moves(
    railway: Railway,
    near: Neighbours,
    state: _State,
    tariff: _Tariff,
    dice: Dice,
    proposal: Proposal,
    moves: int,
) -> None:
    links, routes_seen, spare = (
        state.now.links,
        np.empty(2 * MOST_CHANGES, np.int64),
        proposal.links[MOST_CHANGES - 1 :],
    )
    for _ in range(moves):
        count, cost = propose(railway, near, state.now, dice, proposal), 0.0
        for k in range(count):
            run = proposal.run[k]
            if not complete(railway, near, dice, proposal, k):
                count = 0
                break
            cost += _link_cost(railway, tariff, run, proposal.links[k]) - _link_cost(
                railway, tariff, run, links[run]
            )
        allowance = -tariff.temperature * np.log((below(dice, 1 << 30) + 1) / (1 << 30))
        if not count or cost - tariff.breach * state.breaches[0] > allowance:
            continue
        breaches = 0
        for turn in range(2):  # the second turn undoes the first
            if not turn:
                breaches -= _breaches_around(railway, state.now, proposal.run[:count], routes_seen)
            breaches += _exchange(railway, state, proposal, count, spare)
            if turn:
                break
            breaches += _breaches_around(railway, state.now, proposal.run[:count], routes_seen)
            if breaches < _NO_MAINTENANCE // 2 and cost + tariff.breach * breaches <= allowance:
                state.breaches[0] += breaches
                state.best_cost[0] -= cost
                if not state.breaches[0] and state.best_cost[0] > 1e-9:
                    state.best_cost[0] = 0
                    for run in range(len(links)):
                        state.best[run] = links[run]
                break


@step
def _link_cost(railway: Railway, tariff: _Tariff, run: int, link: Link) -> float:
    previous = railway.connections.previous[run]
    return float(
        tariff.uncovered * (link["successor"] == NONE)
        + tariff.night * link["nights"]
        + tariff.task * link["maintained"]
        + tariff.change * (previous != NONE and previous != link["successor"])
        + tariff.millimetre * (link["empty_in"] + link["empty_out"])
    )


@step
def _exchange(railway: Railway, state: _State, proposal: Proposal, count: int, spare: Links) -> int:
    """Trades the proposed links for the present ones. Returns the change in breaches of capacity."""
    links, predecessor, change = state.now.links, state.now.predecessor, 0
    for sign in -1, 1:
        for k in range(count):
            run = proposal.run[k]
            if links[run]["successor"] != NONE:
                predecessor[links[run]["successor"]] = NONE if sign < 0 else run
                change += _book(railway, state, run, sign)
            if sign < 0:
                spare[0] = links[run]
                links[run] = proposal.links[k]
                proposal.links[k] = spare[0]
    return change * _BREACH


@step
def _book(railway: Railway, state: _State, run: int, sign: int) -> int:
    link, period, fleet = state.now.links[run], railway.rules.period_days, railway.runs.fleet[run]
    depot, change = link["depot"], 0
    if link["nights"]:
        change += _shift(state.nights, fleet, sign * link["nights"], railway.fleet_limit[fleet] * period)
        change += _shift(
            state.nights, len(state.nights) - 1, sign * link["nights"], railway.unit_limit * period
        )
    if link["maintained"]:
        day = railway.runs.arrival[run] // DAY % period
        change += _shift(state.tasks[depot], day, sign, railway.depots.maintenance_capacity[depot])
    for day in range(link["stabled_from"], link["stabled_from"] + link["places"]):
        change += _shift(state.places[depot], day % period, sign, railway.depots.stabling_capacity[depot])
    return change


@step
def _shift(used: Ints, at: int, amount: int, limit: int) -> int:
    used[at] += amount
    return int(max(used[at] - limit, 0) - max(used[at] - amount - limit, 0))


@step
def _breaches_around(railway: Railway, now: Rotations, changed: Ints, seen: Ints) -> int:
    """The breaches of the routes that these runs' links are in or lead to."""
    links, found = now.links, 0
    for run in changed:
        if links[run]["successor"] == NONE:
            continue
        before = now.predecessor[run]
        while not links[before]["maintained"]:
            if before == run:
                return _NO_MAINTENANCE
            before = now.predecessor[before]
        seen[found] = before
        seen[found + 1] = run
        found += 1 + links[run]["maintained"]
    total = 0
    for k in range(found):
        is_new = True
        for earlier in range(k):
            is_new &= seen[earlier] != seen[k]
        if is_new:
            total += _route_breach(railway, links, seen[k])
    return total


@step
def _route_breach(railway: Railway, links: Links, before: int) -> int:
    rules = railway.rules
    last, distance, duration = measure_route(railway, links, before)
    breach = _BREACH if rules.home_depot and links[last]["depot"] != links[before]["depot"] else 0
    for used, limit in (distance, rules.max_distance), (duration, rules.max_duration):
        if used > limit:
            breach += _BREACH // 5 + int(min(4.0 * (used - limit) / (limit + 1), 1e4) * _BREACH)
    return breach
