"""Why runs of a dated problem are uncovered."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.checker.rulebook import DAY, Fleet, RunKey, Train, Way
from emuplan_solver.dating.findings.case import Case, Place, Track
from emuplan_solver.support.words import counted


class _Cause(NamedTuple):
    kind: "pb.FindingKind.ValueType"
    before: str  # the words before the trains' names, and after them
    after: str = ""
    station: str = ""
    units: int | None = None


def find_uncovered(case: Case) -> Iterator[pb.Finding]:
    causes = _Causes(case)
    groups: dict[tuple[_Cause, Fleet], list[RunKey]] = defaultdict(list)
    for run in sorted(
        case.plan.uncovered_runs, key=lambda run: case.book.trains[run.train].departure + run.day * DAY
    ):
        train = case.book.trains[run.train]
        groups[causes.of(train, run.day * DAY), train.fleet].append((run.train, run.day))
    several = len({train.fleet for train in case.book.trains.values()}) > 1
    for (cause, fleet), runs in groups.items():
        which = f" (fleet {' / '.join(filter(None, fleet))})" * (several and any(fleet))
        yield pb.Finding(
            kind=cause.kind,
            message=f"{cause.before} {case.name(runs)}{cause.after}{which}",
            trains=dict.fromkeys(train for train, _ in runs),
            station=cause.station,
            count=cause.units,
            emu_type=fleet[0],
            company=fleet[1],
        )


class _Causes:
    def __init__(self, case: Case) -> None:
        self._case, problem = case, case.problem
        self._fleets: dict[Fleet, list[Track]] = defaultdict(list)
        for track in case.tracks.values():
            self._fleets[track.unit.emu_type, track.unit.company].append(track)
        used = Counter((t.unit.emu_type, t.unit.company) for t in case.tracks.values() if t.runs_a_train)
        self._capped = {fleet for fleet, limit in case.book.fleet_limits.items() if used[fleet] >= limit}
        pairs = *problem.required_connections, *problem.forbidden_connections, *problem.through_connections
        self._restricted = {name for pair in pairs for name in (pair.from_train, pair.to_train)}
        self._origins = {train.origin for train in case.book.trains.values()}

    def of(self, train: Train, shift: int) -> _Cause:
        case, book = self._case, self._case.book
        fleets = [(name, train.company) for name in train.types]
        tracks = [track for fleet in fleets for track in self._fleets[fleet]]
        if train.departure + shift < case.fixed_until:
            return _Cause(
                pb.FINDING_KIND_ALREADY_LEFT,
                f"Nothing may change before {case.when(case.fixed_until)}, which is too late for",
            )
        if len(tracks) < train.min_units:
            have = f"only {counted(len(tracks), 'unit')}" if tracks else "no unit"
            return _Cause(
                pb.FINDING_KIND_UNIT_LIMIT, f"The problem has {have} that may run", units=len(tracks)
            )
        if book.maintained and all(
            train.millimetres > limits.max_millimetres or train.arrival - train.departure > limits.max_seconds
            for limits in map(book.unit_type, train.types)
        ):
            return _Cause(pb.FINDING_KIND_TRAIN_EXCEEDS_LIMIT, "The distance or time limit is too low for")
        onward = case.ways_from(Place(station=train.destination))
        if not any(place.depot or place.station in self._origins for place in onward):
            words = f"No depot and no train can be reached from {train.destination} after"
            return _Cause(pb.FINDING_KIND_NO_DEPOT_REACHED, words, station=train.destination)
        return self._lack_of_units(train, shift, tracks) or self._other(train)

    def _lack_of_units(self, train: Train, shift: int, tracks: list[Track]) -> _Cause | None:
        case, book, needed = self._case, self._case.book, train.min_units
        departure, arrival = train.departure + shift, train.arrival + shift
        few = "No unit" if needed == 1 else f"Fewer than {needed} units"
        free = [track for track in tracks if not track.is_busy(departure, arrival)]
        if len(free) < needed:
            words = f"{few} of the {len(tracks):,} {'is' if needed == 1 else 'are'} free at the time of"
            return _Cause(pb.FINDING_KIND_UNIT_LIMIT, words, units=len(tracks))
        free = [t for t in free if t.runs_a_train or (t.unit.emu_type, t.unit.company) not in self._capped]
        if len(free) < needed:
            return _Cause(
                pb.FINDING_KIND_UNIT_LIMIT, "The fleet limit is reached, and allows no further unit for"
            )
        near, fit = [], 0
        for track in free:
            in_time = [
                (standing, way)
                for standing in track.since_event(departure)
                if (way := case.way(standing, Place(station=train.origin)))
                and case.arrival(standing, way)
                + book.turnaround(train.origin)
                * (standing.counted_from is not None and not standing.is_turned)
                <= departure
            ]
            near += [track] * bool(in_time)
            legs = (
                way for place, way in case.ways_from(Place(station=train.destination)).items() if place.depot
            )
            home = min(legs, default=Way(0, 0))
            need = Way(home.seconds, train.millimetres + home.millimetres)
            fit += any(case.has_left(track.unit, standing, way, arrival, need) for standing, way in in_time)
            if fit >= needed:
                return None
        if len(near) < needed:
            words = f"{few} can be at {train.origin} in time for"
            return _Cause(pb.FINDING_KIND_NO_UNIT_IN_TIME, words, station=train.origin)
        words = "The units that could be there have too few km or hours left for"
        if any(case.has_room_for_task(track.unit, departure) for track in near):
            return _Cause(pb.FINDING_KIND_TRAIN_EXCEEDS_LIMIT, words)
        return _Cause(
            pb.FINDING_KIND_MAINTENANCE_CAPACITY, words, ", and no slot or capacity is left for a task"
        )

    def _other(self, train: Train) -> _Cause:
        plan = self._case.plan
        if train.id in self._restricted:
            words = "Connection rules restrict what runs before or after"
            return _Cause(pb.FINDING_KIND_CONNECTION_RULE, words, "; lifting them may cover more")
        cause = "a unit could be there, but would then be missing elsewhere or could end in no depot"
        if plan.bounds.uncovered_trains < len(plan.uncovered_runs):
            cause += "; a longer search may cover more"
        return _Cause(pb.FINDING_KIND_OTHER, "No single cause was found for leaving out", f": {cause}")
