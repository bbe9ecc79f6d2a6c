"""Railways that keep every plan of a given one, as a flow with no more units, and make smaller programs."""

import numpy as np

from emuplan_solver.railway.measures import UNLIMITED
from emuplan_solver.railway.problem import Railway


def without_limits(railway: Railway) -> Railway:
    """Routes have no limits. Where stabling can then stand in for any maintenance, there is none."""
    depots, fleets = railway.depots, railway.fleets
    # A pull-out after a maintenance needs no turnaround, and one by day no night.
    may_beat_stabling = depots.daytime | (fleets.maintenance < railway.runs.turnaround.max())[:, None]
    maintains = depots.maintains & (may_beat_stabling | (depots.stabling_capacity < UNLIMITED))
    fleets = fleets._replace(max_duration=np.full_like(fleets.max_duration, UNLIMITED))
    return railway._replace(depots=depots._replace(maintains=maintains), fleets=fleets)


def without_capacities(railway: Railway) -> Railway:
    depots = railway.depots
    usable = np.where((depots.stabling_capacity > 0) | depots.maintains.any(axis=0), UNLIMITED, 0)
    return railway._replace(depots=depots._replace(stabling_capacity=usable, maintenance_capacity=usable))


def with_free_coupling(railway: Railway) -> Railway:
    no_time = np.zeros_like(railway.trips.split_time)
    return railway._replace(trips=railway.trips._replace(split_time=no_time, join_time=no_time))
