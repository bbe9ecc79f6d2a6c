"""Short rotations, or long ones, from the choice of which unit in a depot takes which pull-out.

Two units that trade pull-outs cut their rotation in two, or join their two rotations into one. A trade is
made only between routes, and only if it takes no more nights and no fewer. Then each night has as many units
in the depot as before, and no goal changes.
"""

from typing import NamedTuple

import numpy as np

from emuplan.v1 import solve_pb2
from emuplan_solver.railway.links import Links, fill_link, new_links
from emuplan_solver.railway.problem import PAIR, Railway
from emuplan_solver.state.circulation import Circulation
from emuplan_solver.state.routes import Routes
from emuplan_solver.support.arrays import NONE, Floats, Ints, ints
from emuplan_solver.support.compiled import holds, kernel, step

# Where no trade cuts a rotation, two can often be joined and cut again into shorter ones. More sweeps of that
# find shorter rotations, and delay the plan.
_MOST_SWEEPS, _MOST_PAIRS = 400, 50_000_000
# The product of two rotations' nights, as a share of the mean one's square, up to which they are typically
# joined in the first and the last sweep.
_WARMTH = 10.0, 0.3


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

    def squares(self) -> int:
        """The sum of the rotations' squared nights, which is low if none is long."""
        return int((self.rotation_nights[np.unique(self.rotation)] ** 2).sum())


def shaped(railway: Railway, plan: Circulation, shape: "solve_pb2.RotationShape.ValueType") -> Circulation:
    if shape == solve_pb2.ROTATION_SHAPE_AS_FOUND:
        return plan
    steps, stays = _stays_of(railway, plan)
    as_found = np.arange(len(steps))
    joining = _Joining(as_found, stays.links["nights"].copy(), *np.zeros((2, len(steps)), np.int64))
    _settle(railway, stays, joining, short=shape != solve_pb2.ROTATION_SHAPE_LONG)
    if shape != solve_pb2.ROTATION_SHAPE_LONG and len(steps):
        joining = min(joining, _annealed(railway, stays, joining), key=_Joining.squares)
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


def _settle(railway: Railway, stays: _Stays, joining: _Joining, short: bool) -> None:
    """Until no trade is left that cuts a rotation, or else none that joins two."""
    every = np.arange(len(stays.run))
    anyone, allowance = np.full_like(every, NONE), np.full(len(every), 0.0 if short else np.inf)
    while _sweep(railway, stays, joining, _Sweep(every, short, anyone, allowance, new_links(2))):
        pass


def _annealed(railway: Railway, stays: _Stays, start: _Joining) -> _Joining:
    joining, random = _Joining(*map(np.copy, start)), np.random.default_rng(0)
    count, peers = len(stays.run), stays.end_of_peers - stays.first_peer
    square = start.squares() / len(np.unique(start.rotation))
    for warmth in np.geomspace(*_WARMTH, min(_MOST_SWEEPS, count**2, _MOST_PAIRS // peers.sum())):
        partner, allowance = (
            stays.first_peer + random.integers(peers),
            random.exponential(warmth * square, count),
        )
        _sweep(
            railway, stays, joining, _Sweep(random.permutation(count), True, partner, allowance, new_links(2))
        )
    _settle(railway, stays, joining, short=True)
    return joining


class _Sweep(NamedTuple):
    order: Ints
    cuts: bool
    partner: Ints  # by stay: the one that it may join rotations with, or NONE for any
    allowance: Floats  # by stay: for the product of those rotations' nights
    trial: Links  # room for two


@kernel
def _sweep(railway: Railway, stays: _Stays, joining: _Joining, sweep: _Sweep) -> int:
    """Offers each stay a trade with each of its peers. Returns how many were made."""
    trades, rotation, nights = 0, joining.rotation, joining.rotation_nights
    rotation[:] = NONE
    for stay in sweep.order:
        if rotation[stay] == NONE:
            _follow(stays, joining, stay)
    for stay in sweep.order:
        for other in range(stays.first_peer[stay], stays.end_of_peers[stay]):
            if rotation[stay] == rotation[other]:
                wanted = sweep.cuts and other != stay
            else:
                wanted = sweep.partner[stay] in (NONE, other)
                wanted = wanted and nights[rotation[stay]] * nights[rotation[other]] < sweep.allowance[stay]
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
