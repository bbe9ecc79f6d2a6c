"""The arcs that start and end routes, and the depot balance that joins one route to the next.

A route ends by putting a unit on a balance row and starts by taking one off. Most rows are the nodes
of a depot's timeline, along which ready units wait. A connection that is required, or worth keeping,
has a row of its own. To keep bans the timeline gets a second track, which serves no train that any ban
names. Units with a ban stay on it, and the others may switch to it.
"""

from typing import NamedTuple

import numpy as np

from emuplan_solver.network.arcs import Arcs, Pairs, table
from emuplan_solver.network.cohorts import Cohorts
from emuplan_solver.network.timelines import merge_events
from emuplan_solver.railway.links import all_links
from emuplan_solver.railway.measures import DAY
from emuplan_solver.railway.problem import HAND_OVER, REST, RESTART, UNIT, USUAL, Railway
from emuplan_solver.railway.timing import may_pull_out, nights_between, ready_after
from emuplan_solver.railway.ways import WayList
from emuplan_solver.support.arrays import NONE, Ints, ints


class Balance(NamedTuple):
    starts: Arcs  # the tail is left to the caller
    ends: Arcs
    waits: Arcs  # from one balance row to another
    wait_run: Ints  # by wait: a run of its fleet that starts or ends a route at its depot
    own_run: Ints  # by row: the run that a connection's own row leads to; NONE on a timeline


def depot_balance(railway: Railway, cohorts: Cohorts, named: Pairs, banned: Pairs) -> Balance:
    runs, depots, period = railway.runs, railway.depots, railway.rules.period_days

    def events(arcs: Arcs, time: Ints) -> tuple[Ints, Ints]:
        line = arcs.home * railway.depot_count + depots.site[arcs.depot]
        return line * period + time // DAY % period, time % DAY

    last, leg = railway.legs_in.of(runs.destination)
    usable = depots.maintains[runs.fleet[last], railway.legs_in.place[leg]] & runs.free[last]
    ends = _ends(railway, cohorts, last[usable], WayList.of(railway.legs_in).only(leg[usable]))[1]
    rests, ends = ends.take(depots.kind[ends.depot] == REST), ends.take(depots.kind[ends.depot] != REST)
    ends = ends.take((_ready(railway, ends) < period * DAY) | (not railway.rules.dated))
    first, leg = railway.legs_out.of(runs.origin)
    is_served = np.zeros((len(cohorts.fleet), railway.depot_count), np.bool_)
    is_served[ends.home, depots.site[ends.depot]] = True
    usable = np.isin(railway.legs_out.place[leg], depots.site[ends.depot])
    starts = _starts(railway, cohorts, first[usable], WayList.of(railway.legs_out).only(leg[usable]))
    starts = starts.take(is_served[starts.home, starts.depot])
    pull_out = runs.departure[starts.head] // DAY * DAY + starts.time
    timeline = merge_events(*events(ends, _ready(railway, ends)), *events(starts, pull_out))
    nodes, waits = len(timeline.line), _waits(railway, timeline.line)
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
    own_ends, own_starts = _own_rows(railway, cohorts, pairs, nodes + second_track)
    own_run = np.concatenate([np.full(nodes + second_track, NONE), own_starts.head])
    # One row for each fleet leads from the rests round to the units.
    units = _units(railway, cohorts)
    rests, units = (
        arcs._replace(balance_row=len(own_run) + runs.fleet[arcs.tail]) for arcs in (rests, units)
    )
    own_run = np.append(own_run, np.full(len(railway.fleets.cost) * railway.rules.dated, NONE))
    starts, ends = (
        arcs._replace(home=_homes(railway, arcs))
        for arcs in (table([starts, own_starts, units]), table([ends, own_ends, rests]))
    )
    return Balance(starts, ends, waits, np.tile(node_run, 2)[waits.tail], own_run)


def _homes(railway: Railway, arcs: Arcs) -> Ints:
    """Until here the arcs hold their cohort in that field. A cyclic route has but one."""
    if railway.rules.dated:
        return ints(arcs.home)
    return np.where(railway.rules.home_depot, arcs.depot, NONE)


def _ends(railway: Railway, cohorts: Cohorts, last: Ints, legs: WayList) -> tuple[Ints, Arcs]:
    """One for each cohort, beside its index in `last`."""
    runs, depots, period = railway.runs, railway.depots, railway.rules.period_days
    k, cohort = cohorts.working(railway, last)
    depot, pull_in = legs.place[k], runs.arrival[last[k]] + legs.duration[k]
    is_home = (cohorts.home[cohort] == NONE) | (cohorts.home[cohort] == depots.site[depot])
    usable = (is_home | (depots.kind[depot] != USUAL)) & (
        (depots.closes[depot] == 0) | (pull_in <= depots.opens[depot])
    )
    k, cohort, depot, pull_in = k[usable], cohort[usable], depot[usable], pull_in[usable]
    departure, day = runs.departure[last[k]], runs.arrival[last[k]] // DAY
    arcs = Arcs(
        last[k], empty=legs.distance[k], depot=depot, time=pull_in - departure // DAY * DAY, home=cohort
    )
    ready = _ready(railway, arcs)
    # It takes places while it waits for its slot or rests, and in a restart until the horizon starts.
    rests = (depots.kind[depot] == REST) & (runs.kind[last[k]] != HAND_OVER)
    until = np.select(
        [rests, depots.kind[depot] == RESTART], [period, ready // DAY], depots.opens[depot] // DAY
    )
    nights = nights_between(departure, ready) * (not railway.rules.dated)
    return k, arcs._replace(nights=nights, stabled_from=day, places=np.maximum(until - day, 0))


def _ready(railway: Railway, ends: Arcs) -> Ints:
    runs = railway.runs
    time_in = runs.departure[ends.tail] // DAY * DAY + ends.time - runs.arrival[ends.tail]
    return ints(ready_after(railway, ends.tail, ends.depot, time_in))


def _starts(railway: Railway, cohorts: Cohorts, first: Ints, legs: WayList) -> Arcs:
    k, cohort = cohorts.working(railway, first)
    usable = may_pull_out(railway, first[k], legs.place[k], legs.duration[k])
    return _start_arcs(railway, first[k[usable]], legs.only(k[usable]), cohort[usable])


def _start_arcs(railway: Railway, first: Ints, legs: WayList, cohort: Ints) -> Arcs:
    departure = railway.runs.departure[first]
    nights = nights_between(departure - legs.duration, departure) * (not railway.rules.dated)
    return Arcs(
        first, first, 0, nights, legs.distance, legs.place, time=departure % DAY - legs.duration, home=cohort
    )


def _units(railway: Railway, cohorts: Cohorts) -> Arcs:
    """A real unit's first route began when its hours did."""
    runs, unit = railway.runs, np.flatnonzero(railway.runs.kind == UNIT)
    k, cohort = cohorts.working(railway, unit)
    unit, nights = unit[k], railway.rules.period_days * runs.counted[unit[k]] * ~cohorts.is_idle[cohort]
    return Arcs(unit, unit, 0, nights, time=runs.clock[unit] - runs.departure[unit] // DAY * DAY, home=cohort)


def _own_rows(railway: Railway, cohorts: Cohorts, pairs: Pairs, first_row: int) -> tuple[Arcs, Arcs]:
    """Ends that name the unit's next run and include the wait for it, and the starts that match."""
    k, links = all_links(railway, *pairs)
    is_kept = (links["maintained"] != 0) & (railway.runs.kind[links["successor"]] != UNIT)
    last, links = pairs.earlier[k[is_kept]], links[is_kept]
    k, ends = _ends(
        railway, cohorts, last, WayList(last, links["depot"], links["time_in"], links["empty_in"])
    )
    usable = cohorts.may_work(railway, ends.home, links["successor"][k])
    ends, links = ends.take(usable), links[k[usable]]
    first, site = links["successor"], railway.depots.site[links["depot"]]
    kinds = np.column_stack([first, site, ends.home, links["time_out"]])
    _, sample, row = np.unique(kinds, axis=0, return_index=True, return_inverse=True)
    legs = WayList(first, site, links["time_out"], links["empty_out"]).only(sample)
    ends = ends._replace(
        nights=ends.nights + links["places"] * (not railway.rules.dated),
        stabled_from=links["stabled_from"],
        places=links["places"],
        balance_row=first_row + row.ravel(),
    )
    starts = _start_arcs(railway, first[sample], legs, ends.home[sample])
    return ends, starts._replace(balance_row=first_row + np.arange(len(sample)))


def _waits(railway: Railway, line: Ints) -> Arcs:
    """From each node of a depot's timeline to the next, and in a cyclic problem from the last to the
    first."""
    period, dated = railway.rules.period_days, railway.rules.dated
    node, day, depot_line = np.arange(len(line)), line % period, line // period
    wraps = np.searchsorted(depot_line, depot_line, "right") == node + 1
    following = np.where(wraps, np.searchsorted(depot_line, depot_line), node + 1)
    nights, depot = day[following] - day + period * wraps, depot_line % max(railway.depot_count, 1)
    waits = Arcs(node, following, 0, nights * (not dated), 0, depot, day, nights)
    return table([waits.take((following != node) & ~(wraps & dated))])
