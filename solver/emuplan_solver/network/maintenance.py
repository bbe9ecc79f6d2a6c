"""The arcs that start and end routes, and the depot balance that joins one route to the next.

A route ends by putting a unit on a balance row and starts by taking one off. Most rows are the nodes
of a depot's timeline, along which ready units wait. A connection that is required, or worth keeping,
has a row of its own. To keep bans the timeline gets a second track, which serves no train that any ban
names. Units with a ban stay on it, and the others may switch to it.
"""

from typing import NamedTuple

import numpy as np

from emuplan_solver.network.arcs import Arcs, Pairs, table
from emuplan_solver.network.timelines import merge_events
from emuplan_solver.railway.links import all_links
from emuplan_solver.railway.measures import DAY
from emuplan_solver.railway.problem import Railway
from emuplan_solver.railway.timing import nights_between, ready_time
from emuplan_solver.support.arrays import NONE, Ints


class Balance(NamedTuple):
    starts: Arcs  # the tail is left to the caller
    ends: Arcs
    waits: Arcs  # from one balance row to another
    wait_run: Ints  # by wait: a run of its fleet that starts or ends a route at its depot
    own_run: Ints  # by row: the run that a connection's own row leads to; NONE on a timeline


def depot_balance(railway: Railway, named: Pairs, banned: Pairs) -> Balance:
    runs, maintains, period = railway.runs, railway.depots.maintains, railway.rules.period_days

    def events(run: Ints, depot: Ints, time: Ints) -> tuple[Ints, Ints]:
        return (runs.fleet[run] * railway.depot_count + depot) * period + time // DAY % period, time % DAY

    last, leg = railway.legs_in.of(runs.destination)
    usable = maintains[runs.fleet[last], railway.legs_in.place[leg]] & railway.runs.free[last]
    ends, ready = _ends(railway, last[usable], leg[usable])
    first, leg = railway.legs_out.of(runs.origin)
    usable = maintains[runs.fleet[first], railway.legs_out.place[leg]]
    starts, pull_out = _starts(railway, first[usable], leg[usable])
    timeline = merge_events(
        *events(ends.tail, ends.depot, ready), *events(starts.head, starts.depot, pull_out)
    )
    nodes, waits = len(timeline.line), _waits(timeline.line, period, railway.depot_count)
    node_run = np.zeros(nodes, np.int64)
    node_run[timeline.offer_node], node_run[timeline.need_node] = ends.tail, starts.head

    second_track = nodes if len(banned.earlier) else 0  # its first row
    if second_track:
        along = waits._replace(tail=second_track + waits.tail, head=second_track + waits.head)
        waits = table([waits, Arcs(np.arange(nodes), second_track + np.arange(nodes)), along])
    ends = ends._replace(balance_row=timeline.offer_node + second_track * np.isin(ends.tail, banned.earlier))
    starts = starts._replace(
        balance_row=timeline.need_node + second_track * ~np.isin(starts.head, banned.later)
    )
    # A unit on the second track gets to the trains that only other bans name over their own rows.
    bypasses = np.meshgrid(np.unique(banned.earlier), np.unique(banned.later))
    pairs = Pairs(*(np.append(some, more) for some, more in zip(named, bypasses, strict=True)))
    own_ends, own_starts = _own_rows(railway, pairs, nodes + second_track)
    own_run = np.concatenate([np.full(nodes + second_track, NONE), own_starts.head])
    return Balance(
        table([starts, own_starts]), table([ends, own_ends]), waits, np.tile(node_run, 2)[waits.tail], own_run
    )


def _ends(railway: Railway, last: Ints, leg: Ints) -> tuple[Arcs, Ints]:
    runs, legs = railway.runs, railway.legs_in
    depot, arrival, departure = legs.place[leg], runs.arrival[last], runs.departure[last]
    ready = ready_time(
        arrival,
        legs.duration[leg] + railway.fleets.maintenance[runs.fleet[last]],
        railway.depots.daytime[depot],
    )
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
    k, links = all_links(railway, *pairs)
    runs = railway.runs
    last = pairs.earlier[k[links["maintained"] != 0]]
    links = links[links["maintained"] != 0]
    first, depot, places = links["successor"], links["depot"], links["places"]
    ends, _ = _ends(railway, last, railway.legs_in.number[runs.destination[last], depot] - 1)
    _, sample, row = np.unique(first * railway.depot_count + depot, return_index=True, return_inverse=True)
    starts, _ = _starts(
        railway, first[sample], railway.legs_out.number[runs.origin[first], depot][sample] - 1
    )
    ends = ends._replace(
        nights=ends.nights + places,
        stabled_from=links["stabled_from"],
        places=places,
        balance_row=first_row + row,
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
