"""The units of each run: whether they may run it together, and the seats and km that follow."""

from collections.abc import Iterator

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.checker.breaches import Breaches, run_name
from emuplan_solver.checker.coverage import Formations, Unit
from emuplan_solver.checker.rulebook import Rulebook, Train
from emuplan_solver.validate import MM_PER_M, quoted


def check_formations(book: Rulebook, formations: Formations, breaches: Breaches) -> None:
    for run, units in formations.items():
        if all(unit.past for unit in units):
            continue
        for cause in _faults(book, book.trains[run[0]], units):
            breaches.add(pb.BREACH_KIND_FORMATION, units[-1].place, f"{run_name(book, run)} {cause}")


def _faults(book: Rulebook, train: Train, units: list[Unit]) -> Iterator[str]:
    types = {unit.emu_type: book.unit_type(unit.emu_type) for unit in units}
    if len(units) < train.min_units:
        yield f"needs at least {train.min_units} units, and has {len(units)}"
    if len(units) > train.max_units:
        yield f"may have at most {train.max_units} units, and has {len(units)}"
    (first, first_type), *others = types.items()
    for name, unit_type in others:
        if not unit_type.family or unit_type.family != first_type.family:
            yield f"has types {quoted(first)} and {quoted(name)}, which do not couple with each other"
    for name, unit_type in types.items():
        if len(units) > unit_type.max_units:
            yield f"has {len(units)} units, and type {quoted(name)} allows at most {unit_type.max_units:g}"
    length = sum(types[unit.emu_type].length for unit in units)
    if train.max_length is not None and length > train.max_length:
        yield f"is {length / MM_PER_M:.12g} m long, and the limit is {train.max_length / MM_PER_M:.12g} m"


def missing_seats(book: Rulebook, train: Train, units: list[Unit]) -> int:
    return sum(
        max(demand - sum(book.unit_type(unit.emu_type).seats.get(name, 0) for unit in units), 0)
        for name, demand in train.demand.items()
    )


def all_missing_seats(book: Rulebook, formations: Formations) -> int:
    return sum(
        missing_seats(book, train, formations.get((train.id, day), []))
        for train in book.trains.values()
        if train.demand
        for day in train.days
    )


def coupled_millimetres(book: Rulebook, formations: Formations) -> int:
    return sum(book.trains[train].millimetres * (len(units) - 1) for (train, _), units in formations.items())
