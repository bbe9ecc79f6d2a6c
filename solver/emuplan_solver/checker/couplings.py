"""Where the units of a run part and meet: splits, joins, their times, and the portions of through trains."""

from collections import Counter, defaultdict
from typing import NamedTuple

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.checker.breaches import Breaches, run_name, span
from emuplan_solver.checker.coverage import Formations
from emuplan_solver.checker.routes import DrivenRoute, Run, Turn
from emuplan_solver.checker.rulebook import DAY, Rulebook, RunKey
from emuplan_solver.validate import quoted

# A depot, or a turn as the other train and the gap.
_Way = str | tuple[str, int]
_Ways = dict[RunKey, Counter[_Way]]


class Couplings(NamedTuple):
    joins: set[RunKey]
    splits: set[RunKey]


def check_couplings(
    book: Rulebook, routes: list[DrivenRoute], formations: Formations, breaches: Breaches
) -> Couplings:
    coming, leaving = _ways(book, routes, formations)
    joins, splits = ({run for run, ways in side.items() if len(ways) > 1} for side in (coming, leaving))
    couplings = Couplings(joins, splits)
    for run, units in formations.items():
        train = book.trains[run[0]]
        for runs, verb, station in ((joins, "joins", train.origin), (splits, "splits", train.destination)):
            if run in runs and station in book.no_coupling:
                message = f"{run_name(book, run)} {verb} at {quoted(station)}, where no train may"
                breaches.add(pb.BREACH_KIND_COUPLING, units[-1].place, message)
        # The unit that goes on may be one whose route is too malformed to follow.
        if run in leaving and leaving[run].total() == len(units):
            _check_portions(book, run, leaving[run], units[-1].place, breaches)
    if joins or splits:
        for route in routes:
            for turn in route.turns:
                _check_time(book, turn, couplings, breaches)
    return couplings


def _ways(book: Rulebook, routes: list[DrivenRoute], formations: Formations) -> tuple[_Ways, _Ways]:
    """How many units come by each way, and leave by each, for the runs that may have several."""
    coming: _Ways = defaultdict(Counter)
    leaving: _Ways = defaultdict(Counter)

    def note(side: _Ways, run: Run, way: _Way) -> None:
        if run.train.max_units > 1 and (key := run.key(book.period)) in formations:
            side[key][way] += 1

    for route in routes:
        for earlier, later, _ in route.turns:
            gap = later.departure - earlier.arrival
            note(leaving, earlier, (later.train.id, gap))
            note(coming, later, (earlier.train.id, gap))
        if book.maintained:
            note(coming, route.runs[0], route.stated.start_depot)
            note(leaving, route.runs[-1], route.stated.end_depot)
        for k, run in enumerate(route.runs):
            if run.stabled_before_at is not None and (k or not book.maintained):
                note(leaving, route.runs[k - 1], run.stabled_before_at)
                note(coming, run, run.stabled_before_at)
    return coming, leaving


def _check_portions(book: Rulebook, run: RunKey, ways: Counter[_Way], place: str, breaches: Breaches) -> None:
    arrival = book.trains[run[0]].arrival + run[1] * DAY
    for onward in book.through.get(run[0], ()):
        if (onward, book.next_departure(book.trains[onward], arrival) - arrival) not in ways:
            message = f"{run_name(book, run)} goes on as {quoted(onward)}, but no unit turns to its next run"
            breaches.add(pb.BREACH_KIND_CONNECTION_RULE, place, message)


def coupling_times(book: Rulebook, turn: Turn, couplings: Couplings) -> dict[str, int]:
    earlier, later, needs = turn.earlier, turn.later, {}
    if earlier.key(book.period) in couplings.splits:
        needs["the split"] = book.coupling(earlier.train.destination)
    if later.key(book.period) in couplings.joins:
        needs["the join"] = book.coupling(later.train.origin)
    return needs


def _check_time(book: Rulebook, turn: Turn, couplings: Couplings, breaches: Breaches) -> None:
    (earlier, later, spare), needs = turn, coupling_times(book, turn, couplings)
    if spare is not None and spare < sum(needs.values()):
        gap = later.departure - earlier.arrival
        needed = gap - spare + sum(needs.values())
        message = (
            f"train {quoted(later.train.id)} cannot follow {quoted(earlier.train.id)}: "
            f"the gap is {span(gap)}, and with {' and '.join(needs)} {span(needed)} is needed"
        )
        breaches.add(pb.BREACH_KIND_COUPLING, later.place, message)
