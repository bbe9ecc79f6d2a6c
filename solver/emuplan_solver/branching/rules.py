"""What to branch on once the totals and the formations are whole.

Every decision is about one run with one unit, and pricing honours it. When none is fractional, each such
run's cover, its way in from a depot, its successor and its way out are settled, and so is every route
of such runs. Routes that share a run with other units are left to be branched on one by one.
"""

import numpy as np

from emuplan_solver.network.columns import Columns
from emuplan_solver.network.graph import Network
from emuplan_solver.pricing.pricer import Restrictions
from emuplan_solver.railway.problem import NIGHT
from emuplan_solver.support.arrays import NONE, WHOLE, Flags, Floats, Ints, ints

_BEST_FRACTION = 0.55  # above a half, so that the first branch, which commits, is the likelier one


def most_fractional(keys: Ints, amounts: Floats) -> int:
    """The key whose amounts add up to nearest a half; NONE if all are 0 or 1."""
    distinct, index = np.unique(keys, return_inverse=True)
    total = np.bincount(index, amounts, len(distinct))
    fractional = np.flatnonzero((total > WHOLE) & (total < 1 - WHOLE))
    return (
        int(distinct[fractional[np.argmin(np.abs(total[fractional] - _BEST_FRACTION))]])
        if len(fractional)
        else NONE
    )


def choose_branches(
    network: Network, columns: Columns, amounts: Floats
) -> tuple[Restrictions, Restrictions] | None:
    """Two restrictions that between them keep every plan, and that both rule out this solution.
    The first is the one that commits to something."""
    arc, amount = columns.arcs.item, amounts[columns.arcs.owners()]
    run, is_end = network.tail_run[arc], network.graph.head == NONE
    trips, trip = network.railway.trips, np.append(network.railway.runs.trip, NONE)
    is_single = np.append(trips.most_units == 1, False)[trip]
    is_single[:-1] &= network.railway.runs.kind != NIGHT
    leaving = is_single[run]

    if (chosen := most_fractional(run[leaving], amount[leaving])) != NONE:
        own = network.tail_run == chosen
        return _only(network, chosen, own), Restrictions(np.flatnonzero(own))

    if (chosen := most_fractional(run[leaving & is_end[arc]], amount[leaving & is_end[arc]])) != NONE:
        return _either_way(network, chosen, network.tail_run == chosen, is_end)

    inner = np.flatnonzero(leaving & ~is_end[arc])
    if (chosen := most_fractional(run[inner] * network.run_count + run[inner + 1], amount[inner])) != NONE:
        pair = divmod(chosen, network.run_count)
        return _only(network, pair[0], ~is_end) | Restrictions(forced=(pair,)), Restrictions(banned=(pair,))

    own = leaving | ((run == NONE) & is_single[network.head_run[arc]])
    if (chosen := most_fractional(arc[own], amount[own])) != NONE:
        run_of = network.tail_run if network.tail_run[chosen] != NONE else network.head_run
        return _either_way(
            network, int(run_of[chosen]), run_of == run_of[chosen], np.arange(len(is_end)) == chosen
        )
    return None


def _only(network: Network, run: int, ways_out: Flags) -> Restrictions:
    """The run's trip is covered by this very run, whose unit leaves over one of these arcs."""
    trip = network.railway.runs.trip
    of_trip = np.append(trip, NONE)[network.tail_run] == trip[run]
    closed = of_trip & ~(ways_out & (network.tail_run == run))
    return Restrictions(np.flatnonzero(closed), ints([np.searchsorted(np.unique(trip), trip[run])]))


def _either_way(network: Network, run: int, arcs: Flags, chosen: Flags) -> tuple[Restrictions, Restrictions]:
    """The run is covered over one of the chosen among these arcs; or over none of them."""
    covered = _only(network, run, np.ones(len(arcs), np.bool_))
    return covered | Restrictions(np.flatnonzero(arcs & ~chosen)), Restrictions(np.flatnonzero(arcs & chosen))
