"""What to try after a plan that is partial, short of seats or much changed, as flags of `emuplan solve`.

The problem and the plan show what was tried already, so no step repeats it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice
from math import ceil
from typing import NamedTuple

from emuplan.v1 import plan_pb2 as pb
from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.console.terminal import counted
from emuplan_cli.importing.text import listed
from emuplan_cli.schedule.carrying import Carrying
from emuplan_cli.schedule.goals import CHANGES, COUPLINGS, FLEET_COST, SEATS, TASKS, UNITS
from emuplan_cli.schedule.needs import Needs
from emuplan_cli.schedule.outcome import goal_order, has_maintenance, scope_of

_MOST_STEPS = 2
_LONGER_SEARCH = 4
# Dropped connections are many from this number or this share. Two are a single swap, and never many.
_MANY_DROPPED, _MANY_DROPPED_SHARE, _ONE_SWAP = 10, 0.05, 2
_STOPPED_BY_A_CLOCK = (pb.STOP_REASON_TIME_LIMIT, pb.STOP_REASON_CANCELLED, pb.STOP_REASON_SHUTDOWN)


class Advice(NamedTuple):
    """`settings` are flags with their values. A value in capitals, such as FILE, is the user's to supply."""

    settings: dict[str, str]
    reason: str

    @property
    def flags(self) -> str:
        return " ".join(f"{flag} {value}" for flag, value in self.settings.items())


class Lead(NamedTuple):
    """The steps towards one end."""

    end: str
    heading: str
    steps: list[Advice]


_MORE_IN_FLEETS = Advice({"--fleet-limits": "FILE"}, "lists the fleets' sizes, with more units than now")
_NO_MAINTENANCE = Advice({"--mode": "none"}, "leaves maintenance out, and only counts the units")


def leads(
    plan: pb.Plan, problem: Problem | None = None, *, derived_minutes: float | None = None
) -> list[Lead]:
    """The steps to cover more trains, to seat more on covered ones, and to change less. See `next_steps`."""
    short = sum(formation.missing_seats for formation in plan.formations)
    to_cover = next_steps(plan, problem, derived_minutes=derived_minutes)
    to_seat = _foremost(_Adviser(plan, problem, derived_minutes or 0).seat_steps()) if short else []
    left = f"cover the {counted(len(plan.uncovered_trains), 'train')} left"
    lacking = f"find the {counted(short, 'seat')} missing" + " on covered trains" * bool(
        plan.uncovered_trains
    )
    dropped = f"drop fewer than {counted(round(CHANGES.of(plan)), 'connection')}"
    ends = (
        ("To cover more", left, to_cover),
        ("To seat more", lacking, to_seat),
        ("To change less", dropped, list(_changes_before_tasks(plan, problem))),
    )
    return [Lead(end, f"To {aim}, solve again with:", steps) for end, aim, steps in ends if steps]


def _changes_before_tasks(plan: pb.Plan, problem: Problem | None) -> Iterator[Advice]:
    """The goals before the tasks keep their order."""
    order, dropped = goal_order(plan, problem), CHANGES.of(plan)
    many = min(_MANY_DROPPED, _MANY_DROPPED_SHARE * (dropped + plan.changes.kept_connections))
    if (
        CHANGES not in order
        or TASKS not in order[: order.index(CHANGES)]
        or dropped <= _ONE_SWAP
        or dropped < many
    ):
        return
    keys = {goal: key for key, goal in scope_of(plan, problem).goals.items()}
    before, after = order[: order.index(TASKS)], order[order.index(TASKS) :]
    goals = [*before[before[:1] == [SEATS] :], CHANGES, *[TASKS] * (UNITS in after or FLEET_COST in after)]
    # Goals that are left out fall back into the usual order, so one that was moved up is named again.
    if (rest := [goal for goal in after if goal not in goals]) != [goal for goal in keys if goal in rest]:
        goals += [goal for goal in rest if goal != COUPLINGS]
    names = (pb.Goal.Name(keys[goal]).removeprefix("GOAL_").removeprefix("MAINTENANCE_") for goal in goals)
    reason = "ranks changes above tasks; as it is, one task saved outweighs any number of them"
    yield Advice({"--goal-order": ",".join(names).lower().replace("_", "-")}, reason)


def next_steps(
    plan: pb.Plan, problem: Problem | None = None, *, derived_minutes: float | None = None
) -> list[Advice]:
    """The steps most likely to cover more trains, the best first; none for a complete plan.

    The problem must be valid. Without it, values that depend on the timetable are left to the user.
    `derived_minutes` is the --derive-empty-runs that was given, which a problem does not record.
    """
    if not plan.uncovered_trains:
        return []
    adviser = _Adviser(plan, problem, derived_minutes or 0)
    if plan.first_date:
        return _foremost(adviser.dated_steps())
    steps = _foremost(adviser.steps())
    # It is another way to the same end rather than a next try, so it takes no other step's place.
    steps[1:1] = adviser.spare_units()
    return steps


def _foremost(candidates: Iterable[Advice]) -> list[Advice]:
    steps: list[Advice] = []
    for step in candidates:
        if step.settings and not any(step.settings.keys() & taken.settings for taken in steps):
            steps.append(step)
    return steps[:_MOST_STEPS]


class _Adviser:
    def __init__(self, plan: pb.Plan, problem: Problem | None, derived_minutes: float) -> None:
        self._plan, self._problem = plan, problem
        self._needs = Needs(problem, derived_minutes) if problem and plan.findings else None
        self._findings: dict[int, list[pb.Finding]] = defaultdict(list)
        for finding in plan.findings:
            self._findings[finding.kind].append(finding)

    def steps(self) -> Iterator[Advice]:
        """Causes that hold for every plan come first, by the trains that they keep out."""
        unbalanced = self._of(pb.FINDING_KIND_STATION_IMBALANCE, pb.FINDING_KIND_MISSING_EMPTY_RUN)
        cut_off = self._of(pb.FINDING_KIND_NO_DEPOT_REACHED)
        too_long = self._of(pb.FINDING_KIND_TRAIN_EXCEEDS_LIMIT)
        proven = [
            (too_long, self._higher_limits(too_long)),
            (unbalanced, self._empty_runs()),
            (cut_off, self._ways_to_depots(cut_off)),
        ]
        proven.sort(key=lambda cause: -len(_trains(cause[0])))
        remedies = [list(steps) for findings, steps in proven if findings]
        yield from (steps[0] for steps in remedies if steps)
        yield from self._longer_waits()
        yield from self._more_room()
        if len(self._plan.uncovered_trains) > self._plan.bounds.uncovered_trains:
            yield from self._longer_search("cover")
        yield from (step for steps in remedies for step in steps[1:])
        if self._of(pb.FINDING_KIND_OTHER, pb.FINDING_KIND_CONNECTION_RULE):
            yield from self._looser_rules()

    def dated_steps(self) -> Iterator[Advice]:
        """Real units have the limits that they have, so no step lifts those. None mends what has happened."""
        plan, short = self._plan, self._of(pb.FINDING_KIND_UNIT_LIMIT)
        if len(plan.uncovered_trains) > plan.bounds.uncovered_trains:
            yield from self._longer_search("cover")
        if cut_off := self._of(pb.FINDING_KIND_NO_DEPOT_REACHED):
            yield from self._ways_to_depots(cut_off)
        if any(not finding.HasField("count") for finding in short):
            yield _MORE_IN_FLEETS
        if self._of(pb.FINDING_KIND_MAINTENANCE_CAPACITY):
            has_slots = self._problem and any(depot.slots for depot in self._problem.depots)
            name = "slots" if has_slots else "depots"
            yield Advice({f"--{name}": "FILE"}, f"lists the {name}, with room for more tasks")
        if self._of(pb.FINDING_KIND_CONNECTION_RULE):
            yield from self._fewer_connection_rules()
        late = self._of(pb.FINDING_KIND_NO_UNIT_IN_TIME, pb.FINDING_KIND_OTHER)
        if late or self._of(pb.FINDING_KIND_TRAIN_EXCEEDS_LIMIT) or any(f.HasField("count") for f in short):
            yield Advice({"--units": "FILE"}, "lists the units, with more that can run these trains")
        if late:
            yield from self._derived_runs()

    def spare_units(self) -> Iterator[Advice]:
        if self._problem is None:
            return
        carrying = Carrying(self._problem)
        trains = _trains(self._of(pb.FINDING_KIND_STATION_IMBALANCE, pb.FINDING_KIND_MISSING_EMPTY_RUN))
        # Where trains may have several units already, no finding blames a station.
        if self._problem.rules.max_units > 1:
            trains |= _trains(self._of(pb.FINDING_KIND_OTHER)) & carrying.overloaded()
        if trains and (units := carrying.units_to_balance(trains)):
            yield Advice(
                {"--max-units": str(units)}, "lets a train carry a spare unit back, with no empty run"
            )

    def seat_steps(self) -> Iterator[Advice]:
        """The cause that lacks more seats comes first."""
        too_small, short = (
            self._of(pb.FINDING_KIND_FORMATION_TOO_SMALL),
            self._of(pb.FINDING_KIND_SEATS_SHORT),
        )
        causes = [(too_small, self._larger_formations(too_small)), (short, self._more_units(short))]
        causes.sort(key=lambda cause: -sum(finding.count for finding in cause[0]))
        yield from (step for findings, steps in causes if findings for step in islice(steps, 1))

    def _larger_formations(self, findings: list[pb.Finding]) -> Iterator[Advice]:
        if self._problem and (units := Carrying(self._problem).units_to_seat(_trains(findings))):
            yield Advice({"--max-units": str(units)}, "allows more units on a train")
        reason = "lists the types, with more seats within these trains' limits on units and length"
        yield Advice({"--unit-types": "FILE"}, reason)

    def _more_units(self, findings: list[pb.Finding]) -> Iterator[Advice]:
        plan, problem = self._plan, self._problem
        if goal_order(plan, problem)[0] != SEATS:
            yield Advice({"--goal-order": "seats"}, "puts seats before the other goals")
        if plan.HasField("unit_limit") and plan.units >= plan.unit_limit:
            yield self._more_extra_units(len(_trains(findings)))
        used = Counter[tuple[str, str]]()
        for rotation in plan.rotations:
            used[rotation.emu_type, rotation.company] += rotation.units
        working = {duty.unit for duty in plan.duties if any(one.train for one in duty.activities)}
        used.update((u.emu_type, u.company) for u in (problem.units if problem else ()) if u.id in working)
        if problem and any(used[one.emu_type, one.company] >= one.units for one in problem.fleet_limits):
            yield _MORE_IN_FLEETS
        if plan.missing_seats > plan.bounds.missing_seats:
            yield from self._longer_search("seat")
        if self._needs and (minutes := self._needs.empty_run_minutes(_trains(findings), (), ()))[0]:
            settings = _given({"--derive-empty-runs": minutes[0], "--max-empty-run": minutes[1]})
            yield Advice(settings, "lets the added units run back empty")
        yield Advice({"--depots": "FILE"}, "lists the depots, with room for more units near these trains")

    def _more_extra_units(self, trains: int) -> Advice:
        extra = self._plan.unit_limit - self._plan.ideal_units
        more = max(extra, min(trains, ceil(self._plan.unit_limit / 10)), 1)
        return Advice({"--extra-units": str(extra + more)}, "allows more units")

    def _of(self, *kinds: int) -> list[pb.Finding]:
        return [finding for kind in kinds for finding in self._findings[kind]]

    def _empty_runs(self) -> Iterator[Advice]:
        yield from self._derived_runs()
        columns = "origin, destination, minutes and km"
        yield Advice({"--empty-runs": "FILE"}, f"lists the empty runs that the railway allows: {columns}")

    def _derived_runs(self) -> Iterator[Advice]:
        flag, reason = "--derive-empty-runs", "lets units run back empty, as fast as the fastest trains"
        if self._needs is None:
            yield Advice({flag: "MINUTES"}, reason)
            return
        cut_off = {finding.station for finding in self._of(pb.FINDING_KIND_NO_DEPOT_REACHED)} - {""}
        mending = [(f.station, f.to_station) for f in self._of(pb.FINDING_KIND_MISSING_EMPTY_RUN)]
        # A train beyond a limit needs a higher limit, and no empty run as long as itself.
        trains = set(self._plan.uncovered_trains) - _trains(self._of(pb.FINDING_KIND_TRAIN_EXCEEDS_LIMIT))
        derived, allowed = self._needs.empty_run_minutes(trains, cut_off, mending)
        settings = {flag: derived, "--max-empty-run": allowed}
        if derived or allowed:
            yield Advice(_given(settings), reason if derived else "allows empty runs that are now too slow")

    def _ways_to_depots(self, findings: list[pb.Finding]) -> Iterator[Advice]:
        stations = list(dict.fromkeys(finding.station for finding in findings if finding.station))
        if stations:
            yield from self._derived_runs()
        elif self._needs and self._needs.has_depots_for(_trains(findings)):
            yield from self._derived_runs()
            yield from self._collaboration()
        where = f"at or near {listed(stations)}" if stations else "for every fleet"
        yield Advice({"--depots": "FILE"}, f"lists the depots, with one {where}")

    def _higher_limits(self, findings: list[pb.Finding]) -> Iterator[Advice]:
        reason = "lets the longest trains go out and back between two maintenances"
        if self._needs is None:
            yield Advice({"--max-distance": "KM", "--max-hours": "HOURS"}, reason)
        elif types := self._needs.have_own_limits(_trains(findings)):
            yield Advice({"--unit-types": "FILE"}, f"lists the types, with higher limits for {listed(types)}")
        else:
            km, hours = self._needs.route_limits(_trains(findings), {f.count for f in findings})
            yield Advice(_given({"--max-distance": km, "--max-hours": hours}), reason)
        yield _NO_MAINTENANCE

    def _longer_waits(self) -> Iterator[Advice]:
        stations = list(dict.fromkeys(f.station for f in self._of(pb.FINDING_KIND_PLATFORM_LIMIT)))
        if not stations:
            return
        problem, reason = self._problem, "lets units stand at stations for longer"
        own = {s.id for s in problem.stations if s.HasField("max_platform_minutes")} if problem else set()
        if named := [station for station in stations if station in own]:
            yield Advice({"--stations": "FILE"}, f"lists the stations, with a longer wait at {listed(named)}")
        else:
            longer = str(max(ceil(2 * problem.rules.max_platform_minutes), 60)) if problem else "MINUTES"
            yield Advice({"--max-platform": longer}, reason)
        yield Advice({"--depots": "FILE"}, f"lists the depots, with one to wait in near {listed(stations)}")

    def _more_room(self) -> Iterator[Advice]:
        plan = self._plan
        for finding in self._of(pb.FINDING_KIND_UNIT_LIMIT):
            if plan.HasField("unit_limit") and finding.count == plan.unit_limit:
                yield self._more_extra_units(len(plan.uncovered_trains))
            else:
                yield _MORE_IN_FLEETS
        full = self._of(pb.FINDING_KIND_MAINTENANCE_CAPACITY, pb.FINDING_KIND_STABLING_CAPACITY)
        if depots := list(dict.fromkeys(finding.depot for finding in full)):
            yield Advice({"--depots": "FILE"}, f"lists the depots, with more room at {listed(depots)}")

    def _longer_search(self, verb: str) -> Iterator[Advice]:
        plan = self._plan
        if plan.stop_reason == pb.STOP_REASON_GAP_LIMIT:
            yield Advice({"--gap-limit": "0"}, f"lets the search go on, as it may yet {verb} more")
        elif plan.stop_reason in (*_STOPPED_BY_A_CLOCK, pb.STOP_REASON_REPAIRED):
            spent = plan.search.elapsed_seconds if 0 < plan.search.elapsed_seconds < 1e6 else 0
            seconds = 60 * max(ceil(_LONGER_SEARCH * round(spent) / 60), 1)
            yield Advice({"--time-limit": str(seconds)}, f"searches for longer, which may yet {verb} more")

    def _fewer_connection_rules(self) -> Iterator[Advice]:
        uncovered = set(self._plan.uncovered_trains)
        for flag, pairs in (
            ("--required", self._problem.required_connections if self._problem else ()),
            ("--forbidden", self._problem.forbidden_connections if self._problem else ()),
        ):
            if any({pair.from_train, pair.to_train} & uncovered for pair in pairs):
                yield Advice({flag: "FILE"}, "lists those connections without the uncovered trains")

    def _looser_rules(self) -> Iterator[Advice]:
        """No single cause is known, so these go from the least change to the greatest."""
        yield from self._fewer_connection_rules()
        yield from self._derived_runs()
        if has_maintenance(self._plan, self._problem):
            yield from self._collaboration()
            if self._needs:
                km, hours = self._needs.route_limits([], {0})
                yield Advice(_given({"--max-distance": km, "--max-hours": hours}), "allows longer routes")
            yield _NO_MAINTENANCE
        yield Advice({"--depots": "FILE"}, "lists the depots, with more places to stay overnight")

    def _collaboration(self) -> Iterator[Advice]:
        if self._needs and self._needs.could_collaborate:
            yield Advice({"--mode": "collaborative"}, "lets any depot maintain a unit, not only its own")


def _trains(findings: Iterable[pb.Finding]) -> set[str]:
    return {train for finding in findings for train in finding.trains}


def _given(settings: dict[str, int | None]) -> dict[str, str]:
    return {flag: str(value) for flag, value in settings.items() if value}
