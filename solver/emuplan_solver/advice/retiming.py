"""Retimings, and the problems that they make.

A service is a train with all that through connections tie to it. It moves as a whole, on all its days.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from emuplan.v1 import problem_pb2
from emuplan_solver.railway.measures import DAY, clock_seconds, stated
from emuplan_solver.railway.problem import Railway
from emuplan_solver.railway.reading import read_problem
from emuplan_solver.support.arrays import NONE, Ints, ints
from emuplan_solver.validate.limits import LAST_ARRIVAL_HOUR, LAST_DEPARTURE_HOUR

Retiming = Mapping[int, int]  # by service: the minutes by which it runs later, or earlier if negative


class Nudge(NamedTuple):
    """A service, moved one way by any number of minutes."""

    service: int
    sign: int


def nudges_of(retiming: Retiming) -> set[Nudge]:
    return {Nudge(service, 1 if minutes > 0 else -1) for service, minutes in retiming.items()}


def minutes_of(retiming: Retiming) -> int:
    return sum(map(abs, retiming.values()))


class Copies(NamedTuple):
    """A railway with several copies of its services, of which one each is to run."""

    railway: Railway
    service: Ints  # by trip
    shift: Ints  # by trip


class Timetable:
    def __init__(self, problem: problem_pb2.Problem, max_shift: int) -> None:
        self.problem, self.max_shift = problem, max_shift
        number = {train.id: k for k, train in enumerate(problem.timetable.trains)}
        ties = ints([[number[t.from_train], number[t.to_train]] for t in problem.through_connections])
        graph = coo_array((np.ones(len(ties)), tuple(ties.reshape(-1, 2).T)), (len(number),) * 2)
        count, service = connected_components(graph, directed=False)
        self.service = ints(service)  # by train
        self.nudges = [Nudge(service, sign) for service in range(count) for sign in (-1, 1)]

    def shifts(self, nudge: Nudge) -> list[int]:
        return [nudge.sign * minutes for minutes in range(1, self.max_shift + 1)]

    def trains(self, service: int) -> list[int]:
        return [int(train) for train in np.flatnonzero(self.service == service)]

    def retimed(self, retiming: Retiming, eased: Iterable[tuple[int, int]] = ()) -> problem_pb2.Problem:
        """An eased service has the gain of a move by those minutes without the loss: it only leaves later,
        or only arrives earlier."""
        changed = problem_pb2.Problem()
        changed.CopyFrom(self.problem)
        ends = [(service, minutes, minutes) for service, minutes in retiming.items()]
        ends += [(service, max(minutes, 0), min(minutes, 0)) for service, minutes in eased]
        for service, leaves, arrives in ends:
            for train in self.trains(service):
                self._move(changed.timetable.trains[train], leaves, arrives)
        return changed

    def with_copies(self, nudges: Iterable[Nudge]) -> Copies:
        """One more copy of a service for each shift of these nudges. Copies are runs of one train, so that
        its connection rules hold for them all."""
        wider, trains = self.retimed({}), self.problem.timetable.trains
        for place in (wider.rules, *wider.stations):
            place.ClearField("buffer_minutes")  # it takes arcs, and changes no count
        copies = [(train, 0) for train in range(len(trains))]
        mark = "+" * max(len(train.id) for train in trains)  # no id of the problem is that long
        for nudge in nudges:
            own = self.trains(nudge.service)
            names = {trains[train].id for train in own}
            through = [pair for pair in self.problem.through_connections if pair.from_train in names]
            for shift in self.shifts(nudge):
                for train in own:
                    copy = wider.timetable.trains.add()
                    copy.CopyFrom(trains[train])
                    copy.id = f"{shift}{mark}{copy.id}"
                    self._move(copy, shift, shift)
                    copies.append((train, shift))
                for pair in through:
                    wider.through_connections.add(
                        from_train=f"{shift}{mark}{pair.from_train}", to_train=f"{shift}{mark}{pair.to_train}"
                    )
        railway = read_problem(wider).railway
        train_of, shift_of = ints(copies)[railway.runs.train].T
        required = np.full(len(copies), NONE)
        required[railway.runs.train] = railway.runs.required
        runs = railway.runs._replace(train=ints(train_of), required=required[train_of])
        run = railway.one_run_a_trip()
        return Copies(railway._replace(runs=runs), self.service[train_of[run]], ints(shift_of[run]))

    def _move(self, train: problem_pb2.Train, leaves: int, arrives: int) -> None:
        departure, arrival = clock_seconds(train.departure), clock_seconds(train.arrival)
        wraps = arrival <= departure
        duration = (arrival - departure) % DAY if wraps else arrival - departure
        duration = max(duration + 60 * (arrives - leaves), 1)
        departure += 60 * leaves
        # A time that can no longer be written belongs to the day before or after.
        too_late = (
            departure // 3600 > LAST_DEPARTURE_HOUR or (departure + duration) // 3600 > LAST_ARRIVAL_HOUR
        )
        days = -1 if departure < 0 else int(too_late and departure >= DAY)
        departure -= days * DAY
        train.days[:] = [(day + days) % stated(self.problem.rules, "period_days", 1) for day in train.days]
        train.departure = _clock(departure)
        train.arrival = _clock((departure + duration) % DAY if wraps else departure + duration)


def _clock(time: int) -> str:
    return f"{time // 3600:02}:{time // 60 % 60:02}" + (f":{time % 60:02}" if time % 60 else "")
