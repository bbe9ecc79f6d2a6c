"""The depots' timelines, on which units wait for the next train of their route: over nights, or by day."""

from typing import NamedTuple

import numpy as np

from emuplan_solver.network.arcs import Arcs
from emuplan_solver.network.timelines import merge_events
from emuplan_solver.railway.measures import DAY, UNLIMITED
from emuplan_solver.railway.problem import Railway
from emuplan_solver.railway.timing import may_pull_out
from emuplan_solver.railway.ways import WayList
from emuplan_solver.support.arrays import Flags, Ints, least_of_each, matches, spread


class Stabling(NamedTuple):
    arcs: list[Arcs]
    served: Ints  # by node: a run that leaves on its day
    time: Ints  # by node, in its day: after the runs that lead to it leave, and no later than the others


class _Needs(NamedTuple):
    """The departures that the depots' timelines serve."""

    run: Ints
    leg: Ints
    line: Ints
    be_in_by: Ints  # from the start of the day

    @staticmethod
    def of(railway: Railway, depots: Flags) -> "_Needs":
        runs, legs = railway.runs, railway.legs_out
        run, leg = legs.of(runs.origin)
        usable = depots[legs.place[leg]] & may_pull_out(railway, run, legs.place[leg], legs.duration[leg])
        run, leg = run[usable], leg[usable]
        line = _stabling_line(railway, run, legs.place[leg], runs.departure[run] // DAY)
        return _Needs(run, leg, line, runs.departure[run] % DAY - legs.duration[leg] - runs.turnaround[run])


def shared_stabling(railway: Railway, chosen: Flags, first_node: int) -> Stabling:
    """Each fleet, depot and morning has a timeline, which late arrivals join late."""
    needs = _Needs.of(railway, railway.depots.stabling_capacity > 0)
    entering = _into_stabling(railway, chosen, needs.line, needs.be_in_by)
    stabling = _timelines(railway, *entering, needs, first_node)
    return stabling._replace(time=np.zeros_like(stabling.time))


def shared_sidings(railway: Railway, chosen: Flags, first_node: int) -> Stabling:
    """Each fleet and day has a timeline on each depot's sidings. It serves the departures for which a unit
    has the buffer to spare, and to those before it gets arcs of its own."""
    runs, legs_in, needs = railway.runs, railway.legs_in, _Needs.of(railway, railway.depots.sidings)
    run, leg = legs_to_sidings(railway, chosen)
    day, pull_in = runs.arrival[run] // DAY, runs.arrival[run] % DAY + legs_in.duration[leg]
    days, depot = day - runs.departure[run] // DAY, legs_in.place[leg]
    enter = Arcs(run, days=days, nights=days, empty=legs_in.distance[leg], depot=depot)
    line = _stabling_line(railway, run, depot, day)
    tight = _tight_stablings(railway, enter, line, pull_in, needs)

    needs = needs._replace(be_in_by=needs.be_in_by - runs.buffer[needs.run])
    closes = np.full(_line_count(railway), -1)
    np.maximum.at(closes, needs.line, needs.be_in_by)
    k = pull_in <= closes[line]
    stabling = _timelines(railway, enter.take(k), line[k], pull_in[k], needs, first_node)
    return stabling._replace(arcs=[*stabling.arcs, tight])


def _tight_stablings(railway: Railway, enter: Arcs, line: Ints, pull_in: Ints, needs: _Needs) -> Arcs:
    buffer, key = railway.runs.buffer[needs.run], needs.line * DAY + needs.be_in_by
    order = np.flatnonzero((buffer > 0) & (needs.be_in_by >= 0))
    order = order[np.argsort(key[order], kind="stable")]
    first, stop = (
        np.searchsorted(key[order], line * DAY + np.minimum(pull_in + later, DAY))
        for later in (0, buffer.max(initial=0))
    )
    k, at = spread(first, stop - first)
    arcs, need = enter.take(k), order[at]
    spare, empty = needs.be_in_by[need] - pull_in[k], arcs.empty + railway.legs_out.distance[needs.leg[need]]
    return arcs._replace(head=needs.run[need], empty=empty, spare=spare).take(spare < buffer[need])


def _timelines(
    railway: Railway, enter: Arcs, line: Ints, pull_in: Ints, needs: _Needs, first: int
) -> Stabling:
    """Each arc of `enter` must be in time for some departure of its line."""
    runs, legs_out, later = railway.runs, railway.legs_out, needs.run
    timeline = merge_events(line, pull_in, needs.line, needs.be_in_by)
    waits = np.flatnonzero(np.diff(timeline.line) == 0)
    empty, depot = legs_out.distance[needs.leg], legs_out.place[needs.leg]
    leave = Arcs(first + timeline.need_node, railway.run_count + later, empty=empty, depot=depot)
    # From one node over one leg, the first departure will do: the station's timeline leads on.
    firsts = least_of_each(timeline.need_node * len(legs_out.place) + needs.leg, runs.departure[later])
    served, time = np.zeros(len(timeline.line), np.int64), np.full(len(timeline.line), DAY)
    served[timeline.need_node] = later
    np.minimum.at(time, timeline.need_node, needs.be_in_by)
    straight = leave._replace(head=later).take(~may_join(railway)[later])  # which tell their depot
    enter = enter._replace(head=first + timeline.offer_node)
    return Stabling(
        [enter, Arcs(first + waits, first + waits + 1), leave.take(firsts), straight], served, time
    )


def _into_stabling(
    railway: Railway, chosen: Flags, need_line: Ints, be_in_by: Ints
) -> tuple[Arcs, Ints, Ints]:
    """An arc for each morning that a unit could wait for, with that timeline and its time on it."""
    runs, rules, legs_in = railway.runs, railway.rules, railway.legs_in
    opens = np.full(_line_count(railway), np.iinfo(np.int64).max)
    closes = -opens
    np.minimum.at(opens, need_line, be_in_by)
    np.maximum.at(closes, need_line, be_in_by)

    run, leg = legs_to_stabling(railway, chosen)
    depot, arrival_day = legs_in.place[leg], runs.arrival[run] // DAY
    # Waiting a whole period more gains nothing once the unit was in time for every departure.
    in_time, nights, found = np.zeros((rules.period_days, len(run)), np.bool_), 0, []
    while not (nights and in_time.all()):
        nights += 1
        day = arrival_day + nights
        line = _stabling_line(railway, run, depot, day)
        pull_in = runs.arrival[run] + legs_in.duration[leg] - day * DAY
        fits = day * DAY - runs.departure[run] < railway.fleets.max_duration[runs.fleet[run]]
        fits = day < rules.period_days if rules.dated else fits  # a real unit may stand past its limit
        k = np.flatnonzero(fits & (pull_in <= closes[line]) & ~in_time[nights % rules.period_days])
        in_time[nights % rules.period_days] = pull_in <= opens[line]
        found.append((k, day[k], line[k], pull_in[k]))
    k, day, line, pull_in = map(np.concatenate, zip(*found, strict=True))
    days = day - runs.departure[run[k]] // DAY
    arcs = Arcs(run, empty=legs_in.distance[leg], depot=depot, stabled_from=arrival_day).take(k)
    return arcs._replace(days=days, nights=days, places=day - arrival_day[k]), line, pull_in


def ways_through(railway: Railway, depots: Flags) -> WayList:
    """The least that the legs in and out take, for each two stations that one of these depots joins."""
    legs_in, legs_out = railway.legs_in, railway.legs_out
    leg_in = np.flatnonzero(depots[legs_in.place])
    k, leg_out = matches(legs_in.place[leg_in], legs_out.place)
    duration = legs_in.duration[leg_in[k]] + legs_out.duration[leg_out]
    distance = legs_in.distance[leg_in[k]] + legs_out.distance[leg_out]
    return WayList(legs_in.station[leg_in[k]], legs_out.station[leg_out], duration, distance).merged()


def may_join(railway: Railway) -> Flags:
    return np.asarray(railway.trips.join_time[railway.runs.trip] < UNLIMITED)


def legs_to_stabling(railway: Railway, chosen: Flags) -> tuple[Ints, Ints]:
    return _legs_into(railway, chosen, railway.depots.stabling_capacity > 0)


def legs_to_sidings(railway: Railway, chosen: Flags) -> tuple[Ints, Ints]:
    return _legs_into(railway, chosen, railway.depots.sidings)


def _legs_into(railway: Railway, chosen: Flags, depots: Flags) -> tuple[Ints, Ints]:
    run, leg = railway.legs_in.of(railway.runs.destination)
    usable = chosen[run] & depots[railway.legs_in.place[leg]]
    return run[usable], leg[usable]


def _stabling_line(railway: Railway, run: Ints, depot: Ints, day: Ints) -> Ints:
    period = railway.rules.period_days
    return (railway.runs.fleet[run] * railway.depot_count + depot) * period + day % period


def _line_count(railway: Railway) -> int:
    return len(railway.fleets.limit) * railway.depot_count * railway.rules.period_days
