"""Reads the duties of a plan that was made earlier, perhaps for another version of the problem."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.railway.measures import DAY
from emuplan_solver.railway.problem import BOOKING, HAND_OVER, NIGHT, PAIR, RESTART, TRAIN, UNIT, Problem
from emuplan_solver.railway.stays import RESTARTING, RESTING, SIDINGS, STABLING, WORKSHOP
from emuplan_solver.railway.timing import nights_between
from emuplan_solver.state.earlier_plan import EarlierPlan, NamedRun
from emuplan_solver.state.routes import Routes
from emuplan_solver.support.arrays import NONE, ints

_STAYS = pb.ACTIVITY_KIND_STABLING, pb.ACTIVITY_KIND_MAINTENANCE


def read_earlier_duties(problem: Problem, plan: pb.Plan) -> EarlierPlan:
    """The plan must be on the problem's dates."""
    reader, runs = _Reader(problem), problem.railway.runs
    trip_of = {name: trip for trip, name in enumerate(problem.trip_names())}
    connections, first_runs = list[tuple[NamedRun, NamedRun]](), dict[int, int]()
    steps, following = list[tuple[int, int]](), list[int]()
    units = dict(reader.units)
    for duty in plan.duties:
        own = list(reader.steps(units.pop(duty.unit), duty)) if duty.unit in units else []
        following += [*range(len(steps) + 1, len(steps) + len(own)), len(steps)] if own else []
        steps += own
        # Two runs with a call between them are no connection to keep.
        before_calls = {runs.trip[one] for (one, _), (other, _) in pairwise(own) if runs.kind[other] != TRAIN}
        trains = [(one.train, one.day) for one in duty.activities if one.kind == pb.ACTIVITY_KIND_TRAIN]
        is_direct = [trip_of.get(a) not in before_calls or b not in trip_of for a, b in pairwise(trains)]
        connections += [pair for pair, direct in zip(pairwise(trains), is_direct, strict=True) if direct]
        if own and trains and trains[0] in trip_of and runs.trip[own[0][0]] not in before_calls:
            first_runs[own[0][0]] = trip_of[trains[0]]
    pairs = {trip_of[a] * PAIR + trip_of[b] for a, b in connections if {a, b} <= trip_of.keys()}
    pairs |= {runs.trip[unit] * PAIR + trip for unit, trip in first_runs.items()}
    run, depot = (ints(column) for column in ints(steps).reshape(-1, 2).T)
    routes = Routes.from_steps(
        run, depot, ints(following), np.append(problem.railway.depots.ends_routes, False)[depot]
    )
    return EarlierPlan(
        list(dict.fromkeys(connections)), ints(sorted(pairs)), routes, set(), set(), first_runs
    )


class _Reader:
    def __init__(self, problem: Problem) -> None:
        assert problem.roster is not None
        self._problem, self._runs, self._depots = problem, problem.railway.runs, problem.railway.depots
        self._sites = {name: site for site, name in enumerate(problem.depots)}
        self._run_of: dict[tuple[object, ...], int] = {}
        self.units: dict[str, int] = {}
        runs, names, entries = self._runs, problem.trip_names(), problem.roster.entry
        for run, (kind, fleet, entry) in enumerate(zip(runs.kind, runs.fleet, entries, strict=True)):
            if kind == UNIT:
                self.units[problem.roster.units[entry]] = run
            elif kind == NIGHT:
                self._run_of[kind, fleet, runs.site[run], runs.arrival[run] // DAY] = run
            elif kind == BOOKING:
                self._run_of[kind, runs.cohort[run], runs.site[run], runs.departure[run]] = run
            else:
                self._run_of[kind, fleet, names[runs.trip[run]] if kind == TRAIN else entry] = run

    def steps(self, unit: int, duty: pb.Duty) -> Iterator[tuple[int, int]]:
        """Each run that the problem still has, with the stay after it."""
        fleet, last, stays = self._runs.fleet[unit], unit, list[pb.Activity]()
        for one in duty.activities:
            if one.kind in _STAYS and one.depot in self._sites:
                stays.append(one)
            if one.kind == pb.ACTIVITY_KIND_TRAIN:
                run = self._run_of.get((TRAIN, fleet, (one.train, one.day)))
            elif one.kind == pb.ACTIVITY_KIND_BOOKING:
                start = one.start_seconds - self._problem.night
                run = self._run_of.get((BOOKING, self._runs.cohort[unit], self._sites.get(one.depot), start))
            else:
                continue
            if run is not None and self._runs.departure[run] > self._runs.departure[last]:
                yield from self._gap(last, stays, run)
                last, stays = run, []
        if (site := self._sites.get(duty.end_depot)) is None:
            yield last, self._stay(RESTING, 0) if self._sites else NONE
            return
        end = self._run_of.get((HAND_OVER, fleet, duty.hand_over)) if duty.HasField("hand_over") else None
        last_night = self._run_of[NIGHT, fleet, site, self._problem.railway.rules.period_days - 1]
        *steps, (last, stay) = self._gap(last, stays, last_night if end is None else end, site)
        yield from steps
        if end is not None or self._depots.ends_routes[stay]:
            yield last, stay
            last = last_night if end is None else end
        yield last, self._stay(RESTING, site)

    def _gap(
        self, last: int, stays: list[pb.Activity], run: int, site: int = NONE
    ) -> Iterator[tuple[int, int]]:
        """A link has one stay, so a night is called at before any further one."""
        runs, stay = self._runs, self._first_stay(last)
        for k, one in enumerate(stays):
            here, day = self._sites[one.depot], (one.end_seconds - self._problem.night) // DAY
            if one.kind == pb.ACTIVITY_KIND_MAINTENANCE:
                stay = self._task(one, here)
                continue
            later = [
                other
                for other in stays[k + 1 :]
                if other.nights or other.kind == pb.ACTIVITY_KIND_MAINTENANCE
            ]
            has_night = one.nights > 0 or day * DAY > one.start_seconds - self._problem.night
            stay = here if stay == NONE or (has_night and not self._depots.ends_routes[stay]) else stay
            waits_for_slot = (
                stay == here and later[:1] and later[0].HasField("slot") and later[0].depot == one.depot
            )
            night = self._run_of.get((NIGHT, runs.fleet[last], here, day), last)
            if (
                has_night
                and later
                and not waits_for_slot
                and runs.arrival[last] < runs.arrival[night] <= runs.departure[run]
            ):
                yield last, self._by_nights(stay, last, night)
                last, stay = night, NONE
        stay = next((one for one in (stay, site, runs.site[last], runs.site[run]) if one != NONE), NONE)
        yield last, self._by_nights(int(stay), last, run)

    def _first_stay(self, run: int) -> int:
        legs = self._problem.railway.legs_in
        own = legs.place[legs.of(self._runs.destination[[run]])[1]]
        restarts = (self._depots.kind[own] == RESTART).any()
        return self._stay(RESTARTING, self._runs.site[run]) if restarts else NONE

    def _task(self, task: pb.Activity, site: int) -> int:
        depots, start = self._depots, task.start_seconds - self._problem.night
        assert self._problem.roster is not None
        slots = np.flatnonzero((depots.site == site) & (depots.opens == start) & (depots.closes > 0))
        slots = slots[np.argsort(self._problem.roster.slot[slots] != task.slot, kind="stable")]
        return int(slots[0]) if len(slots) else self._stay(WORKSHOP, site)

    def _by_nights(self, stay: int, run: int, successor: int) -> int:
        if not 0 <= stay < len(self._sites):
            return stay
        has_night = nights_between(self._runs.arrival[run], self._runs.departure[successor])
        return self._stay(STABLING if has_night else SIDINGS, stay)

    def _stay(self, group: int, site: int) -> int:
        return int(group * len(self._sites) + site)
