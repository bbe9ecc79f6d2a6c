"""By when each arc's moves are over, which a route's time limit must allow.

A cyclic route ends with a move, so only its end tells. A real unit may stand past its limit, so there any arc
can hold its last move.
"""

import numpy as np

from emuplan_solver.network.arcs import Arcs
from emuplan_solver.railway.measures import DAY, UNLIMITED
from emuplan_solver.railway.problem import HAND_OVER, Railway
from emuplan_solver.railway.timing import is_excused
from emuplan_solver.support.arrays import NONE, Ints


def times_of(railway: Railway, arcs: Arcs) -> Ints:
    """From the start of the tail's day. A start keeps the time of its pull-out."""
    runs, count, site = railway.runs, railway.run_count, np.append(railway.depots.site, NONE)[arcs.depot]
    time = np.where(arcs.balance_row == NONE, -UNLIMITED, arcs.time)
    if not railway.rules.dated:
        return time
    k = np.flatnonzero((arcs.tail < count) & (arcs.depot != NONE))
    run, legs = arcs.tail[k], railway.legs_in
    today, quickest = runs.departure[run] // DAY * DAY, legs.number[runs.destination[run], arcs.depot[k]] - 1
    pull_in = np.where(arcs.head[k] == NONE, time[k], runs.arrival[run] + legs.duration[quickest] - today)
    moves = (site[k] != runs.site[run]) & ~is_excused(railway, run)
    time[k] = np.select([runs.kind[run] == HAND_OVER, moves], [runs.clock[run] - today, pull_in], -UNLIMITED)

    k = np.flatnonzero((arcs.balance_row == NONE) & (arcs.depot != NONE) & (arcs.head < 2 * count))
    call = arcs.head[k] % count
    k, call = (column[(runs.site[call] != NONE) & (runs.site[call] != site[k])] for column in (k, call))
    time[k] = arcs.days[k] * DAY + runs.departure[call] % DAY
    return time
