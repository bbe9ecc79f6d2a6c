"""Short rotations, or long ones, from the choice of which unit in a depot takes which pull-out.

Two units that trade pull-outs cut their rotation in two, or join their two rotations into one. A trade is
made only between routes, and only if it takes no more nights and no fewer. Then each night has as many units
in the depot as before, and no goal changes.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from emuplan.v1 import solve_pb2
from emuplan_solver.railway.links import Links, fill_link, new_links
from emuplan_solver.railway.problem import PAIR, Railway
from emuplan_solver.state.circulation import Circulation
from emuplan_solver.state.routes import Routes
from emuplan_solver.support.arrays import NONE, Ints, Random, ints
from emuplan_solver.support.compiled import holds, kernel, step

# Where no trade cuts a rotation, two can often be joined and cut again into shorter ones. More rounds of that
# find shorter rotations, and delay the plan.
_MOST_ROUNDS, _MOST_PAIRS = 200, 5_000_000
# Of the stays, those that try to join in the first and the last round. More get further, and fail more often.
_JOINING_SHARES = 0.3, 0.05


class _Stays(NamedTuple):
    """The stays in depots whose units may trade, by fleet and depot. Pull-out k is the one that ends stay k
    in the given plan."""

    run: Ints  # that leads to it
    links: Links
    first_peer: Ints  # the stays of its fleet and depot are `first_peer .. end_of_peers`
    end_of_peers: Ints
    next_stay: Ints  # by pull-out
    nights_to_next: Ints  # by pull-out
    kept: Ints  # the sorted pairs of trips of the previous plan


class _Joining(NamedTuple):
    pull_out: Ints  # by stay
    nights: Ints  # of its link
    rotation: Ints  # one of its rotation's stays
    rotation_nights: Ints  # by that stay


def shaped(railway: Railway, plan: Circulation, shape: "solve_pb2.RotationShape.ValueType") -> Circulation:
    if shape == solve_pb2.ROTATION_SHAPE_AS_FOUND:
        return plan
    steps, stays = _stays_of(railway, plan)
    every, random = np.arange(len(steps)), np.random.default_rng(0)
    joining = _Joining(every.copy(), stays.links["nights"].copy(), *np.zeros((2, len(steps)), np.int64))
    if shape == solve_pb2.ROTATION_SHAPE_LONG:
        while _sweep(railway, stays, joining, _Sweep.joining(every, np.full_like(every, NONE))):
            pass
    else:
        _cut(railway, stays, joining, random)
        pairs = int((stays.end_of_peers - stays.first_peer).sum())
        rounds = min(_MOST_ROUNDS, pairs - len(steps), _MOST_PAIRS // max(pairs, 1))
        for share in np.geomspace(*_JOINING_SHARES, rounds):
            if (joining.rotation == every).all():
                break  # each rotation has one stay, so none could be shorter
            joining = _better_of(stays, joining, _joined_and_cut(railway, stays, joining, share, random))
    routes, following = plan.routes, plan.routes.following()
    following[steps] = following[steps[joining.pull_out]]
    result = Circulation.of(
        railway, Routes.from_steps(routes.run, routes.depot, following, plan.links["maintained"] != 0)
    )
    assert result is not None
    return result


def _stays_of(railway: Railway, plan: Circulation) -> tuple[Ints, _Stays]:
    """Without maintenance a route has no limits, and so a trade can be made at any night's stabling."""
    runs, run, links = railway.runs, plan.routes.run, plan.links
    kept = np.union1d(railway.connections.previous, (runs.trip * PAIR + runs.previous)[runs.previous != NONE])
    free = (links["maintained"] if railway.rules.maintained else links["places"]) != 0
    free &= ~np.isin(runs.trip[run] * PAIR + runs.trip[links["successor"]], kept)
    line = runs.fleet[run] * railway.depot_count + links["depot"]
    steps = np.flatnonzero(free)[np.argsort(line[free], kind="stable")]

    stay_at, following = {at: k for k, at in enumerate(steps.tolist())}, plan.routes.following().tolist()
    nights, next_stay, nights_to_next = links["nights"].tolist(), [], []
    for at in stay_at:
        passed = 0
        while (at := following[at]) not in stay_at:
            passed += nights[at]
        next_stay.append(stay_at[at])
        nights_to_next.append(passed)
    first, end = np.searchsorted(line[steps], line[steps]), np.searchsorted(line[steps], line[steps], "right")
    return steps, _Stays(run[steps], links[steps], first, end, ints(next_stay), ints(nights_to_next), kept)


def _cut(railway: Railway, stays: _Stays, joining: _Joining, random: Random) -> None:
    """Until no trade is left that cuts a rotation."""
    while _sweep(railway, stays, joining, _Sweep.cutting(random.permutation(len(stays.run)))):
        pass


def _joined_and_cut(
    railway: Railway, stays: _Stays, start: _Joining, share: float, random: Random
) -> _Joining:
    joining, chosen = _Joining(*map(np.copy, start)), np.flatnonzero(random.random(len(stays.run)) < share)
    partner = random.integers(stays.first_peer, stays.end_of_peers)
    _sweep(railway, stays, joining, _Sweep.joining(chosen, partner))
    _cut(railway, stays, joining, random)
    return joining


def _better_of(stays: _Stays, old: _Joining, new: _Joining) -> _Joining:
    """Rotations that traded only among themselves are judged apart from the rest, by their squared nights."""
    count = len(old.rotation)
    shared = coo_array((np.ones(count), (old.rotation, count + new.rotation)), (2 * count, 2 * count))
    group = connected_components(shared, directed=False)[1][old.rotation]
    before, after = (
        np.bincount(group, (one.rotation == np.arange(count)) * one.rotation_nights**2) for one in (old, new)
    )
    # Two groups may have joined and parted again, one leaving nights in a depot to the other. Alone, either
    # would change the units or that depot's places.
    in_depot = np.unique(group * count + stays.first_peer, return_inverse=True)[1]
    moved = np.bincount(in_depot, new.nights - old.nights)[in_depot] != 0
    better = (after <= before) & (np.bincount(group, moved) == 0)
    return _Joining._make(np.where(better[group], new, old))


class _Sweep(NamedTuple):
    stays: Ints  # that offer a trade, in turn
    cuts: bool  # or else it joins
    partner: Ints  # by stay: the one that it offers it to, or NONE for all its peers
    trial: Links  # room for two

    @staticmethod
    def cutting(stays: Ints) -> "_Sweep":
        return _Sweep(stays, True, np.full_like(stays, NONE), new_links(2))

    @staticmethod
    def joining(stays: Ints, partner: Ints) -> "_Sweep":
        return _Sweep(stays, False, partner, new_links(2))


@kernel
def _sweep(railway: Railway, stays: _Stays, joining: _Joining, sweep: _Sweep) -> int:
    """Returns how many trades were made."""
    trades, rotation = 0, joining.rotation
    rotation[:] = NONE
    for stay in range(len(rotation)):
        if rotation[stay] == NONE:
            _follow(stays, joining, stay)
    for stay in sweep.stays:
        for other in range(stays.first_peer[stay], stays.end_of_peers[stay]):
            offered = other != stay and sweep.partner[stay] in (NONE, other)
            wanted = offered and (rotation[stay] == rotation[other]) == sweep.cuts
            if wanted and _trade(railway, stays, joining, (stay, other), sweep.trial):
                trades += 1
                break
    return trades


@step
def _trade(railway: Railway, stays: _Stays, joining: _Joining, pair: tuple[int, int], trial: Links) -> bool:
    """A trade that brings back a connection of the previous plan would change a goal too."""
    trip, (one, other) = railway.runs.trip, pair
    for k in range(2):
        run, link, former = stays.run[pair[k]], trial[k], stays.links[joining.pull_out[pair[1 - k]]]
        link["successor"], link["depot"] = former["successor"], former["depot"]
        link["maintained"] = former["maintained"]
        if not fill_link(railway, run, link) or holds(stays.kept, trip[run] * PAIR + trip[link["successor"]]):
            return False
    if trial[0]["nights"] + trial[1]["nights"] != joining.nights[one] + joining.nights[other]:
        return False
    joining.pull_out[one], joining.pull_out[other] = joining.pull_out[other], joining.pull_out[one]
    for k in range(2):
        joining.nights[pair[k]] = trial[k]["nights"]
    for stay in pair:
        _follow(stays, joining, stay)
    return True


@step
def _follow(stays: _Stays, joining: _Joining, first: int) -> None:
    """Names a rotation after this stay, and counts its nights."""
    stay, nights = first, 0
    while stay != first or not nights:
        joining.rotation[stay] = first
        nights += joining.nights[stay] + stays.nights_to_next[joining.pull_out[stay]]
        stay = stays.next_stay[joining.pull_out[stay]]
    joining.rotation_nights[first] = nights
