"""What to branch on once the totals are whole.

Every decision is about one run, and pricing honours it. When none is fractional, each run's cover, its
way in from a depot, its successor and its way out are settled, and so is every route.
"""

import numpy as np

from emuplan_solver.network.columns import Columns
from emuplan_solver.network.graph import Network
from emuplan_solver.pricing.pricer import Restrictions
from emuplan_solver.support.arrays import NONE, Flags, Floats, Ints, ints

WHOLE = 1e-6


def most_fractional(keys: Ints, amounts: Floats) -> int:
    """The key whose amounts add up to nearest a half, and rather to more; NONE if all are 0 or 1."""
    distinct, index = np.unique(keys, return_inverse=True)
    total = np.bincount(index, amounts, len(distinct))
    fractional = np.flatnonzero((total > WHOLE) & (total < 1 - WHOLE))
    return int(distinct[fractional[np.argmin(np.abs(total[fractional] - 0.55))]]) if len(fractional) else NONE


def choose_branches(
    network: Network, columns: Columns, amounts: Floats
) -> tuple[Restrictions, Restrictions] | None:
    """Two restrictions that between them keep every plan, and that both rule out this solution.
    The first is the one that commits to something."""
    arc, amount = columns.arcs.item, amounts[columns.arcs.owners()]
    run, is_end = network.tail_run[arc], network.graph.head == NONE
    leaving = run != NONE

    chosen = most_fractional(run[leaving], amount[leaving])
    if chosen != NONE:
        return _only(network, chosen, network.tail_run == chosen), Restrictions(
            np.flatnonzero(network.tail_run == chosen)
        )

    chosen = most_fractional(run[is_end[arc]], amount[is_end[arc]])
    if chosen != NONE:
        return _either_way(chosen, network.tail_run == chosen, is_end)

    inner = np.flatnonzero(leaving & ~is_end[arc])
    chosen = most_fractional(run[inner] * network.run_count + run[inner + 1], amount[inner])
    if chosen != NONE:
        pair = divmod(chosen, network.run_count)
        return _only(network, pair[0], ~is_end) | Restrictions(forced=(pair,)), Restrictions(banned=(pair,))

    chosen = most_fractional(arc, amount)
    if chosen != NONE:
        run_of = network.tail_run if network.tail_run[chosen] != NONE else network.head_run
        return _either_way(int(run_of[chosen]), run_of == run_of[chosen], np.arange(len(is_end)) == chosen)
    return None


def _only(network: Network, run: int, ways_out: Flags) -> Restrictions:
    return Restrictions(np.flatnonzero((network.tail_run == run) & ~ways_out), ints([run]))


def _either_way(run: int, arcs: Flags, chosen: Flags) -> tuple[Restrictions, Restrictions]:
    """The run is covered over one of the chosen among these arcs; or over none of them."""
    return Restrictions(np.flatnonzero(arcs & ~chosen), ints([run])), Restrictions(
        np.flatnonzero(arcs & chosen)
    )
