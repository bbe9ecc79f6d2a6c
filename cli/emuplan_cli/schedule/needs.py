"""Estimates from a timetable how far a rule must give way for its uncovered trains."""

from collections.abc import Collection, Iterable
from math import ceil

from emuplan.v1.problem_pb2 import MAINTENANCE_MODE_COLLABORATIVE, MAINTENANCE_MODE_NONE, Problem, Train
from emuplan_cli.importing.clocks import clock_seconds, not_before
from emuplan_cli.schedule.reading import route_limits
from emuplan_solver.validate import MAX_HOURS, MAX_ROUTE_KM, Admissions

_Pair = tuple[str, str]
_LONGEST_DERIVED_MINUTES = 9_990  # that --derive-empty-runs takes
# A limit that is too low rises by at least this factor. A greater one needs fewer tries, and gives up more.
_RAISE = 1.25


class Needs:
    def __init__(self, problem: Problem, derived_minutes: float) -> None:
        self._derived_minutes = derived_minutes
        self._problem, self._trains = problem, {train.id: train for train in problem.timetable.trains}
        self._admissions = Admissions(problem)
        self._access = [way for depot in problem.depots for way in depot.access]
        self._workshops = [
            d for d in problem.depots if d.maintenance_capacity or not d.HasField("maintenance_capacity")
        ]
        self._fastest: dict[_Pair, float] = {}
        for train in self._trains.values():
            pair, minutes = (train.origin, train.destination), _minutes(train)
            self._fastest[pair] = min(minutes, self._fastest.get(pair, minutes))

    def empty_run_minutes(
        self, uncovered: Iterable[str], cut_off: Collection[str], mending: Iterable[_Pair]
    ) -> tuple[int | None, int | None]:
        """The minutes up to which to derive empty runs, and to allow them. None where that adds nothing.

        A train whose unit can run back empty balances itself, so those runs are wanted. So are the quickest
        from each station that is `cut_off` to a depot, and the `mending` ones that are listed but too slow.
        """
        rules, trains = self._problem.rules, self._known(uncovered)
        listed = {(run.origin, run.destination): run.minutes for run in self._problem.empty_runs}
        wanted = {(train.destination, train.origin) for train in trains if train.origin != train.destination}
        wanted |= {pair for pair in mending if pair in listed}
        gates = {way.station for way in self._access}
        for station in cut_off:
            if ways := [(self._derivable((station, gate)), gate) for gate in gates - {station}]:
                gate = min(ways, key=lambda way: (not way[0], way))[1]
                wanted |= {(station, gate), (gate, station)}
        derived = max((self._derivable(pair) for pair in wanted if pair not in listed), default=0)
        if 0 < derived <= self._derived_minutes:
            # The run was not derived after all, so a train that only calls there is slower that way.
            derived = self._derived_minutes * _RAISE
        slowest = max([derived, *(listed[pair] for pair in wanted if pair in listed)])
        too_slow = rules.HasField("max_empty_run_minutes") and slowest > rules.max_empty_run_minutes
        return (
            min(_rounded_up(derived, 10), _LONGEST_DERIVED_MINUTES) or None,
            _rounded_up(slowest, 10) if too_slow else None,
        )

    def _known(self, trains: Iterable[str]) -> list[Train]:
        return [self._trains[train] for train in trains if train in self._trains]

    def _derivable(self, pair: _Pair) -> float:
        """The minutes of the empty run that trains between these stations give, or 0 if there are none."""
        return self._fastest.get(pair) or self._fastest.get(pair[::-1], 0)

    def route_limits(self, trains: Iterable[str], exceeded: Collection[int]) -> tuple[int | None, int | None]:
        """The km and hours for each train to go out and back, with a day between. None keeps a limit.

        `exceeded` has the limits that findings name, in whole km or hours; 0 stands for both.
        """
        longest, (most_km, most_hours) = self._known(trains), route_limits(self._problem)
        leg = max((way.distance_km for way in self._access), default=0)
        km = 2 * max((train.distance_km + leg for train in longest), default=0)
        hours = 2 * max(map(_minutes, longest), default=0) / 60

        def raised(limit: float, least: float, margin: float, step: int, most: int) -> int | None:
            if least <= limit and not {0, int(limit)} & set(exceeded):
                return None
            value = min(_rounded_up(max(least + margin, limit * _RAISE), step), most)
            return value if value > limit else None

        return (
            raised(most_km, km, km / 20, 100, MAX_ROUTE_KM),
            raised(most_hours, hours, 24, 24, MAX_HOURS),
        )

    def have_own_limits(self, trains: Iterable[str]) -> list[str]:
        """The types of these trains that a higher limit in the rules would not reach."""
        names = {name for train in self._known(trains) for name in self._admissions.of(train).types}
        return [
            listed.id
            for listed in self._problem.unit_types
            if listed.id in names and (listed.HasField("max_distance_km") or listed.HasField("max_hours"))
        ]

    def has_depots_for(self, trains: Iterable[str]) -> bool:
        """Whether some depot takes the units of each train, so that only the ways there can be lacking."""
        if self._problem.rules.maintenance_mode == MAINTENANCE_MODE_NONE:
            return bool(self._problem.depots)
        return all(
            any(
                emu_type in (depot.emu_types or [emu_type]) and company in (depot.companies or [company])
                for depot in self._workshops
                for emu_type in types
            )
            for types, company in {(self._admissions.of(t).types, t.company) for t in self._known(trains)}
        )

    @property
    def could_collaborate(self) -> bool:
        mode = self._problem.rules.maintenance_mode
        return (
            mode not in (MAINTENANCE_MODE_COLLABORATIVE, MAINTENANCE_MODE_NONE) and len(self._workshops) > 1
        )


def _minutes(train: Train) -> float:
    departure = clock_seconds(train.departure)
    return (not_before(clock_seconds(train.arrival), departure) - departure) / 60


def _rounded_up(value: float, step: int) -> int:
    return step * ceil(value / step)
