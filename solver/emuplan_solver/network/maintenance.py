"""The arcs that start and end routes, and the depot balance that joins one route to the next.

A route ends by putting a unit on a balance row and starts by taking one off. Most rows are the nodes
of a depot's timeline, along which ready units wait. A connection that is required, or worth keeping,
has a row of its own. Where connections are forbidden the timeline has two tracks: units with a ban
stay on the second, which serves no train that any ban names.
"""

from typing import NamedTuple

import numpy as np

from emuplan_solver.arrays import NONE, Flags, Ints
from emuplan_solver.measures import DAY
from emuplan_solver.moves import next_time, nights_between, ready_time
from emuplan_solver.network.arcs import Arcs, Pairs, table, through_depots
from emuplan_solver.network.timelines import merge_events, ways_from
from emuplan_solver.problem import Railway


class Balance(NamedTuple):
    starts: Arcs  # the tail is left to the caller
    ends: list[Arcs]
    waits: Arcs  # from one balance row to another
    wait_line: Ints  # by wait: fleet * depots + depot
    own_run: Ints  # by row: the run that a connection's own row leads to; NONE on a timeline


def depot_balance(railway: Railway, free: Flags, pairs: Pairs, banned: Pairs) -> Balance:
    runs, rules, depots, legs_out = railway.runs, railway.rules, railway.depots, railway.legs_out
    period, depot_count = rules.period_days, len(depots.daytime)

    def events(run: Ints, depot: Ints, time: Ints) -> tuple[Ints, Ints]:
        return (runs.fleet[run] * depot_count + depot) * period + time // DAY % period, time % DAY

    last, leg_in = ways_from(railway.legs_in, runs.destination)
    usable = free[last] & depots.maintains[runs.fleet[last], railway.legs_in.place[leg_in]]
    ends, ready = _ends(railway, last[usable], leg_in[usable])
    first, leg_out = ways_from(legs_out, runs.origin)
    usable = depots.maintains[runs.fleet[first], legs_out.place[leg_out]]
    starts, pull_out = _starts(railway, first[usable], leg_out[usable])
    timeline = merge_events(
        *events(ends.tail, ends.depot, ready), *events(starts.head, starts.depot, pull_out)
    )
    nodes = len(timeline.line)
    second = nodes if len(banned.earlier) else 0
    end_row = timeline.offer_node + second * np.isin(ends.tail, banned.earlier)
    start_row = timeline.need_node + second * ~np.isin(starts.head, banned.later)
    own_ends, own_starts = _own_rows(railway, pairs, nodes + second)

    waits = _waits(timeline.line, period, depot_count)
    if second:
        switch = Arcs(np.arange(nodes), second + np.arange(nodes))
        waits = table([waits, switch, waits._replace(tail=waits.tail + second, head=waits.head + second)])
    return Balance(
        starts=table([starts._replace(balance_row=start_row), own_starts]),
        ends=[ends._replace(balance_row=end_row), own_ends],
        waits=waits,
        wait_line=np.tile(timeline.line // period, 2)[waits.tail],
        own_run=np.concatenate([np.full(nodes + second, NONE), own_starts.head]),
    )


def _ends(railway: Railway, last: Ints, leg: Ints) -> tuple[Arcs, Ints]:
    runs, legs = railway.runs, railway.legs_in
    depot, arrival, departure = legs.place[leg], runs.arrival[last], runs.departure[last]
    ready = ready_time(railway.rules, arrival, legs.duration[leg], railway.depots.daytime[depot])
    pull_in = arrival + legs.duration[leg] - departure // DAY * DAY
    return Arcs(
        last, NONE, 0, nights_between(departure, ready), legs.distance[leg], depot, time=pull_in
    ), ready


def _starts(railway: Railway, first: Ints, leg: Ints) -> tuple[Arcs, Ints]:
    legs, departure = railway.legs_out, railway.runs.departure[first]
    pull_out = departure - legs.duration[leg]
    nights, time = nights_between(pull_out, departure), departure % DAY - legs.duration[leg]
    return Arcs(first, first, 0, nights, legs.distance[leg], legs.place[leg], time=time), pull_out


def _own_rows(railway: Railway, pairs: Pairs, first_row: int) -> tuple[Arcs, Arcs]:
    """Ends that name the unit's next run and include the wait for it, and the starts that match."""
    runs, depot_count = railway.runs, len(railway.depots.daytime)
    (last, first), leg_in, leg_out = through_depots(railway, pairs)
    k = railway.depots.maintains[runs.fleet[last], railway.legs_in.place[leg_in]]
    first, leg_out = first[k], leg_out[k]
    ends, ready = _ends(railway, last[k], leg_in[k])
    _, sample, row = np.unique(first * depot_count + ends.depot, return_index=True, return_inverse=True)
    starts, pull_out = _starts(railway, first[sample], leg_out[sample])
    places = nights_between(ready, next_time(railway.rules, pull_out[row], ready))
    ends = ends._replace(
        nights=ends.nights + places, stabled_from=ready // DAY, places=places, balance_row=first_row + row
    )
    return ends, starts._replace(balance_row=first_row + np.arange(len(sample)))


def _waits(line: Ints, period: int, depot_count: int) -> Arcs:
    """From each node of a depot's timeline to the next, and from the last round to the first."""
    node, day, depot_line = np.arange(len(line)), line % period, line // period
    wraps = np.searchsorted(depot_line, depot_line, "right") == node + 1
    following = np.where(wraps, np.searchsorted(depot_line, depot_line), node + 1)
    nights = day[following] - day + period * wraps
    k = following != node
    return table(
        [Arcs(node[k], following[k], 0, nights[k], 0, depot_line[k] % max(depot_count, 1), day[k], nights[k])]
    )
