"""Finds trains that are listed more than once, each of which would get a unit."""

from collections import defaultdict
from collections.abc import Hashable

from emuplan.v1.problem_pb2 import Train
from emuplan_cli.importing.draft import Continuation, Draft
from emuplan_cli.importing.finishing.names import connections_of
from emuplan_cli.importing.text import listed
from emuplan_solver.validate import MAX_HORIZON_DAYS


def settle_copies(draft: Draft, source: str) -> None:
    """Warns of them, or on request leaves each run to the first train that has it."""
    trains = draft.problem.timetable.trains
    length = draft.problem.horizon.days or draft.problem.rules.period_days or 1
    every_day = range(min(length, MAX_HORIZON_DAYS))
    first_on: dict[Hashable, dict[int, str]] = defaultdict(dict)
    # By a copy's index: the train that it repeats, and the days on which it repeats none.
    copies: dict[int, tuple[str, list[int]]] = {}
    for index, train in enumerate(trains):
        firsts, days = first_on[_likeness(train, draft)], train.days or every_day
        own_days = [day for day in days if day not in firsts]
        if len(own_days) < len(days):
            copies[index] = next(firsts[day] for day in days if day in firsts), own_days
        firsts |= dict.fromkeys(own_days, train.id)
    if not copies:
        return
    examples = listed((f"{trains[index].id} of {first}" for index, (first, _) in copies.items()), 4)
    found = f"{len(copies):,} {'copy' if len(copies) == 1 else 'copies'} among its {len(trains):,} trains"
    if not draft.options.merge_copies:
        draft.warn(
            f"{source}: has {found}, with the number, stops and times of another ({examples}). "
            "Each gets a unit; add --merge-copies to keep one of each"
        )
        return
    draft.note(f"{source}: merged the {found} into the trains that they repeat ({examples})")
    for index, (_, own_days) in copies.items():
        trains[index].days[:] = own_days
    gone = {index: first for index, (first, own_days) in copies.items() if not own_days}
    _redirect_connections(draft, {trains[index].id: first for index, first in gone.items()})
    draft.remove_trains(gone)


def _likeness(train: Train, draft: Draft) -> Hashable:
    run = train.origin, train.destination, train.departure, train.arrival, train.emu_type, train.company
    size = train.min_units, train.max_units, train.max_length_m
    formation = size, frozenset(train.emu_types), frozenset(train.demand.items())
    return draft.likeness.get(train.id, train.number or train.id), run, formation


def _redirect_connections(draft: Draft, heirs: dict[str, str]) -> None:
    for pair in connections_of(draft.problem):
        pair.from_train = heirs.get(pair.from_train, pair.from_train)
        pair.to_train = heirs.get(pair.to_train, pair.to_train)
    draft.continuations = [
        Continuation(heirs.get(earlier, earlier), heirs.get(later, later), evidence)
        for earlier, later, evidence in draft.continuations
    ]
