"""Writes a dated circulation out as duties: what each unit does, and when it sets out for another depot."""

from collections.abc import Iterator

import numpy as np

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1 import problem_pb2
from emuplan_solver.dating.totals import written_out
from emuplan_solver.railway.links import Link
from emuplan_solver.railway.problem import BOOKING, HAND_OVER, NIGHT, REST, TRAIN, UNIT, USUAL, Problem
from emuplan_solver.state.circulation import Circulation
from emuplan_solver.support.arrays import NONE


def dated_plan(message: problem_pb2.Problem, problem: Problem, plan: Circulation) -> pb.Plan:
    """With its duties, goals and figures, and no claims."""
    assert problem.roster is not None
    runs, writer, following = problem.railway.runs, _DutyWriter(problem), plan.routes.following()
    duties = [pb.Duty(unit=unit) for unit in problem.roster.units]
    for step in np.flatnonzero(runs.kind[plan.routes.run] == UNIT).tolist():
        duty = duties[problem.roster.entry[plan.routes.run[step]]]
        while not duty.end_depot:
            writer.add(duty, int(plan.routes.run[step]), plan.links[step])
            step = following[step]
    missed = np.setdiff1d(np.flatnonzero(runs.kind == BOOKING), plan.routes.run)
    return written_out(message, pb.Plan(duties=duties, missed_bookings=problem.roster.entry[missed].tolist()))


class _DutyWriter:
    def __init__(self, problem: Problem) -> None:
        assert problem.roster is not None
        self._problem, self._roster, self._runs = problem, problem.roster, problem.railway.runs

    def add(self, duty: pb.Duty, run: int, link: Link) -> None:
        """A run, and all that follows it until the next."""
        runs, depots, names, entry = (
            self._runs,
            self._problem.railway.depots,
            self._problem.depots,
            self._roster.entry[run],
        )
        if runs.kind[run] == TRAIN:
            duty.activities.add(
                kind=pb.ACTIVITY_KIND_TRAIN, train=self._problem.trains[runs.train[run]], day=runs.day[run]
            )
        elif runs.kind[run] == BOOKING:
            duty.activities.add(kind=pb.ACTIVITY_KIND_BOOKING, depot=names[runs.site[run]], booking=entry)
        elif runs.kind[run] == NIGHT:
            self._stand(duty, runs.site[run])
        elif runs.kind[run] == HAND_OVER:
            duty.hand_over = entry
        if (depot := link["depot"]) == NONE:
            return
        site = depots.site[depot]
        duty.activities.extend(self._way_in(run, link, site))
        if depots.kind[depot] == REST:
            duty.end_depot = names[site]
            return
        if not link["maintained"]:
            self._stand(duty, site)
        elif depots.kind[depot] == USUAL:
            start = max(runs.arrival[run] + link["time_in"], depots.opens[depot]) + self._problem.night
            slot = self._roster.slot[depot] if depots.closes[depot] else None
            duty.activities.add(
                kind=pb.ACTIVITY_KIND_MAINTENANCE, depot=names[site], start_seconds=start, slot=slot
            )
        duty.activities.extend(self._way_out(link, site))

    def _stand(self, duty: pb.Duty, site: int) -> None:
        stabling = pb.Activity(kind=pb.ACTIVITY_KIND_STABLING, depot=self._problem.depots[site])
        if list(duty.activities[-1:]) != [stabling]:
            duty.activities.append(stabling)

    def _way_in(self, run: int, link: Link, site: int) -> Iterator[pb.Activity]:
        runs = self._runs
        if runs.site[run] == site:
            return
        station, wait = self._roster.berths.get(runs.destination[run], (runs.destination[run], 0))
        passed = self._roster.chains_in.passed((station, site, link["time_in"] - wait, link["empty_in"]))
        if runs.site[run] == NONE:
            yield pb.Activity(
                kind=pb.ACTIVITY_KIND_LEG_IN, depot=self._problem.depots[passed[0][0] if passed else site]
            )
        else:
            passed = passed or [(runs.site[run], 0)]
        for k, (depot, time) in enumerate(passed):
            onward = passed[k + 1][0] if k + 1 < len(passed) else site
            yield from self._move(depot, onward, runs.arrival[run] + wait + time)

    def _way_out(self, link: Link, site: int) -> Iterator[pb.Activity]:
        runs, successor = self._runs, link["successor"]
        passed = self._roster.chains_out.passed(
            (runs.origin[successor], site, link["time_out"], link["empty_out"])
        )
        before = link["time_out"]
        for depot, time in reversed(passed):
            yield from self._move(site, depot, runs.departure[successor] - before)
            site, before = depot, time

    def _move(self, origin: int, destination: int, start: int) -> Iterator[pb.Activity]:
        names = self._problem.depots
        yield pb.Activity(
            kind=pb.ACTIVITY_KIND_LEG_OUT, depot=names[origin], start_seconds=start + self._problem.night
        )
        yield pb.Activity(kind=pb.ACTIVITY_KIND_LEG_IN, depot=names[destination])
