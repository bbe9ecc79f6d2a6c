"""Where the units of a run part and meet: splits, joins, their times, and the portions of through trains."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.checker.breaches import Breaches, run_name, span
from emuplan_solver.checker.coverage import Formations
from emuplan_solver.checker.driving import Driven, Passage, Run, Turn, cannot_follow
from emuplan_solver.checker.rulebook import DAY, NO_LIMIT, Rulebook, RunKey
from emuplan_solver.validate import quoted


class Couplings(NamedTuple):
    joins: set[RunKey]
    splits: set[RunKey]


def check_couplings(
    book: Rulebook, routes: Sequence[Driven], formations: Formations, breaches: Breaches
) -> Couplings:
    """The splits include those of units that begin their duties on one train."""
    sides: dict[tuple[RunKey, bool], list[Passage]] = defaultdict(list)
    for passage in (passage for route in routes for passage in route.passages):
        if (key := passage.run.key) in formations or not key[0]:
            sides[key, passage.leaving].append(passage)
    couplings = Couplings(set(), set())
    for (key, leaving), passages in sides.items():
        run = passages[-1].run
        # History binds nothing, but it counts.
        settled = any(passage.past for passage in passages)
        may_have_several = run.train.max_units > 1 or not key[0] or settled
        if may_have_several and len({passage.way for passage in passages}) > 1:
            (couplings.splits if leaving else couplings.joins).add(key)
            verb, station = ("splits", run.train.destination) if leaving else ("joins", run.train.origin)
            if station in book.no_coupling and not settled:
                message = f"{_name(book, run)} {verb} at {quoted(station)}, where no train may"
                breaches.add(pb.BREACH_KIND_COUPLING, run.place, message)
        # The unit that goes on may be one whose route is too malformed to follow.
        all_followed = len(passages) >= len(formations.get(key, ()))
        if leaving and not settled and all_followed and (may_have_several or book.dated):
            _check_portions(book, run, passages, breaches)
    if any(couplings):
        for route in routes:
            for turn in route.turns:
                _check_time(book, turn, couplings, breaches)
    return couplings


def _name(book: Rulebook, run: Run) -> str:
    return run_name(book, run.key) if run.key[0] else f"the last train, {quoted(run.train.id)},"


def _check_portions(book: Rulebook, run: Run, passages: list[Passage], breaches: Breaches) -> None:
    turns = {(way[0][0], way[1]) for _, _, way, _ in passages if not isinstance(way, str)}
    for name in book.through.get(run.train.id, ()):
        onward = book.trains[name]
        departure = book.next_departure(onward, run.arrival)
        gone = any(run.arrival <= onward.departure + day * DAY < book.fixed_until for day in onward.days)
        if departure < NO_LIMIT and not gone and (name, departure - run.arrival) not in turns:
            message = f"{_name(book, run)} goes on as {quoted(name)}, but no unit turns to its next run"
            breaches.add(pb.BREACH_KIND_CONNECTION_RULE, run.place, message)


def coupling_times(book: Rulebook, turn: Turn, couplings: Couplings) -> dict[str, int]:
    earlier, later, needs = turn.earlier, turn.later, {}
    if earlier.key in couplings.splits:
        needs["the split"] = book.coupling(earlier.train.destination)
    if later.key in couplings.joins:
        needs["the join"] = book.coupling(later.train.origin)
    return needs


def _check_time(book: Rulebook, turn: Turn, couplings: Couplings, breaches: Breaches) -> None:
    (earlier, later, spare), needs = turn, coupling_times(book, turn, couplings)
    if spare < sum(needs.values()):
        gap = later.departure - earlier.arrival
        needed = gap - spare + sum(needs.values())
        cause = f"the gap is {span(gap)}, and with {' and '.join(needs)} {span(needed)} is needed"
        breaches.add(pb.BREACH_KIND_COUPLING, later.place, cannot_follow(earlier, later, cause))
