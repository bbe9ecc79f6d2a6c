"""Annealing's view of a plan: one link for each run."""

import numpy as np

from emuplan_solver.railway.links import Links, all_links, new_links
from emuplan_solver.railway.problem import Railway
from emuplan_solver.state.circulation import Circulation
from emuplan_solver.state.routes import Routes
from emuplan_solver.support.arrays import NONE, Floats, Ints, least_of_each


def links_of(railway: Railway, plan: Circulation) -> Links:
    links = new_links(railway.run_count)
    links[plan.routes.run] = plan.links
    return links


def routes_of(links: Links) -> Routes:
    return Routes.from_steps(
        np.arange(len(links)), links["depot"], links["successor"], links["maintained"] != 0
    )


def links_for(railway: Railway, successor: Ints) -> Links:
    """Links for these successors, with a maintenance wherever that costs no time, and one in each rotation.
    A rotation that cannot be linked so is left uncovered."""
    successor = _without_banned_pairs(railway, successor)
    run, options = all_links(railway, np.arange(len(successor)), successor)
    empty, links = options["empty_in"] + options["empty_out"], new_links(len(successor))
    cheapest = least_of_each(run, options["nights"], empty, -options["maintained"])
    links[run[cheapest]] = options[cheapest]

    rotation = _rotation_numbers(links["successor"])
    lacking = ~np.isin(rotation, rotation[links["maintained"] != 0])
    could = np.flatnonzero((options["maintained"] != 0) & lacking[run])
    added_nights = options["nights"][could] - links["nights"][run[could]]
    chosen = could[least_of_each(rotation[run[could]], added_nights, empty[could])]
    links[run[chosen]] = options[chosen]
    lacking = ~np.isin(rotation, rotation[links["maintained"] != 0]) & railway.rules.maintained
    links[(rotation == NONE) | lacking] = new_links(1)
    return links


def _without_banned_pairs(railway: Railway, successor: Ints) -> Ints:
    """The network may leave out bans over a maintenance. A run that breaks one trades successors with
    the run for which that costs the fewest nights."""
    successor, covered = successor.copy(), np.flatnonzero(successor != NONE)

    def nights(run: Ints, following: Ints) -> Floats:
        least, (k, links) = np.full(len(run), np.inf), all_links(railway, run, following)
        np.minimum.at(least, k, links["nights"])
        return least

    for run in covered[np.isinf(nights(covered, successor[covered]))]:
        own = np.full(len(covered), run)
        cost = nights(own, successor[covered]) + nights(covered, successor[own])
        other = covered[np.argmin(cost - np.minimum(nights(covered, successor[covered]), 1e6))]
        successor[[run, other]] = successor[[other, run]]
    return successor


def _rotation_numbers(successor: Ints) -> Ints:
    """The lowest run of each run's cycle, or NONE where its chain does not close. Each pass doubles how
    far a run has looked ahead."""
    lowest, ahead = np.append(np.arange(len(successor)), NONE), np.append(successor, NONE)
    for _ in range(len(successor).bit_length() + 1):
        lowest, ahead = np.minimum(lowest, lowest[ahead]), ahead[ahead]
    return lowest[:-1]
