"""Lists every formation of a train, straight from the rules."""

from itertools import combinations_with_replacement

from emuplan.v1 import problem_pb2


def unit_type(problem, name):
    return next((listed for listed in problem.unit_types if listed.id == name), problem_pb2.UnitType(id=name))


def admitted_types(problem, train):
    if train.emu_types:
        return list(train.emu_types)
    if train.emu_type or not problem.unit_types:
        return [train.emu_type]
    return [listed.id for listed in problem.unit_types]


def formations(problem, train):
    """Each as a tuple with the type of every unit."""
    fewest = train.min_units or 1
    most = train.max_units or max(fewest, problem.rules.max_units)
    types = [unit_type(problem, name) for name in admitted_types(problem, train)]
    return [
        tuple(unit.id for unit in units)
        for size in range(fewest, most + 1)
        for units in combinations_with_replacement(types, size)
        if _may_run(train, units)
    ]


def _may_run(train, units):
    millimetres = sum(round(unit.length_m * 1000) for unit in units)
    return (
        all(a.id == b.id or (a.family and a.family == b.family) for a in units for b in units)
        and all(len(units) <= unit.max_units for unit in units if unit.HasField("max_units"))
        and (not train.HasField("max_length_m") or millimetres <= round(train.max_length_m * 1000))
    )


def missing_seats(problem, demand, formation):
    seats = [dict(unit_type(problem, name).seats) for name in formation]
    return sum(max(0, wanted - sum(unit.get(name, 0) for unit in seats)) for name, wanted in demand.items())


def has_formations(problem):
    """False if every train has one unit of one type and no demand, and no type is listed."""
    return bool(problem.unit_types) or any(
        train.demand or [len(formation) for formation in formations(problem, train)] != [1]
        for train in problem.timetable.trains
    )
