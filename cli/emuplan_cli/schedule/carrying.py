"""Estimates what more units on a train would do: carry a spare one back, or seat more passengers."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from math import ceil

from emuplan.v1.problem_pb2 import Problem, Train
from emuplan_solver.validate import MAX_FORMATION_UNITS, Admissions


class Carrying:
    """`--max-units` reaches only the trains without a number of their own. Other limits still hold."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._admissions = problem, Admissions(problem)
        self._usual = problem.rules.max_units or 1

    def units_to_balance(self, uncovered: Collection[str]) -> int | None:
        """One more than now, if trains could then carry the unit of an uncovered one back to its origin."""
        more, rules = self._usual + 1, self._problem.rules
        ways: dict[tuple[str, str], dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
        wanted = defaultdict(set)
        for train in self._problem.timetable.trains:
            for name in self._admissions.of(train).types:
                if self._most(train, name, more) > self._most(train, name, self._usual):
                    ways[name, train.company][train.origin].add(train.destination)
                if train.id in uncovered and train.origin != train.destination:
                    wanted[(name, train.company), train.destination].add(train.origin)
        empty = defaultdict(set)
        for run in self._problem.empty_runs:
            if not rules.HasField("max_empty_run_minutes") or run.minutes <= rules.max_empty_run_minutes:
                empty[run.origin].add(run.destination)
        helps = any(
            not ends.isdisjoint(_carried_to(start, ways[fleet], empty))
            for (fleet, start), ends in wanted.items()
        )
        return more if helps and self._is_allowed(more) else None

    def overloaded(self) -> set[str]:
        """The trains of stations where more units must arrive than can leave, or the other way round."""
        inward, outward = Counter[str](), Counter[str]()
        trains = self._problem.timetable.trains
        for train in trains:
            admission, runs = (
                self._admissions.of(train),
                len(train.days) or self._problem.horizon.days or self._problem.rules.period_days or 1,
            )
            least, most = runs * admission.min_units, runs * self._admissions.most_units(admission)
            inward.update({train.destination: least})
            inward.subtract({train.origin: most})
            outward.update({train.origin: least})
            outward.subtract({train.destination: most})
        return {train.id for train in trains if inward[train.destination] > 0 or outward[train.origin] > 0}

    def units_to_seat(self, short: Collection[str]) -> int | None:
        """As many as these trains need of their best type, as far as they can take them."""
        needed = (self._needed(train) for train in self._problem.timetable.trains if train.id in short)
        wanted = range(max(needed, default=0), self._usual, -1)
        return next((units for units in wanted if self._is_allowed(units)), None)

    def _needed(self, train: Train) -> int:
        choices = []
        for name in self._admissions.listed.keys() & self._admissions.of(train).types:
            seats = self._admissions.listed[name].seats
            enough = max(
                (ceil(count / seats[c]) for c, count in train.demand.items() if seats.get(c)), default=0
            )
            units = min(enough, self._most(train, name, MAX_FORMATION_UNITS))
            missing = sum(max(count - units * seats.get(c, 0), 0) for c, count in train.demand.items())
            choices.append((missing, units if units > self._most(train, name, self._usual) else 0))
        return min(choices, default=(0, 0))[1]

    def _most(self, train: Train, emu_type: str, usual: int) -> int:
        admission = self._admissions.of(train)
        most = train.max_units or max(admission.min_units, usual)
        return self._admissions.most_units(admission._replace(types=(emu_type,), max_units=most))

    def _is_allowed(self, usual: int) -> bool:
        admissions = {self._admissions.of(t) for t in self._problem.timetable.trains if not t.max_units}
        return usual <= MAX_FORMATION_UNITS and not any(
            self._admissions.are_too_many(one._replace(max_units=max(one.min_units, usual)))
            for one in admissions
        )


def _carried_to(start: str, trains: dict[str, set[str]], empty: dict[str, set[str]]) -> Iterator[str]:
    """The stations that a unit reaches on one train or more, with an empty run before or after each."""
    seen: set[str] = set()
    waiting = [start, *empty[start]]
    while waiting:
        if (station := waiting.pop()) not in seen:
            seen.add(station)
            reached = [end for stop in trains[station] for end in (stop, *empty[stop])]
            waiting += reached
            yield from reached
