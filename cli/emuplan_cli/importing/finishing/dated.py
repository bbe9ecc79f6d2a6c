"""Ties the tables of a dated problem to its depots, trains and fleets."""

from emuplan_cli.importing.draft import Draft
from emuplan_cli.importing.finishing.fleets import Fleets
from emuplan_cli.importing.text import listed, quoted, spelling_key


def place_slots(draft: Draft) -> None:
    depots = draft.problem.depots
    exact = {depot.id: k for k, depot in enumerate(depots)}
    alike = {spelling_key(name): k for name, k in exact.items()}
    for name, slot, place in draft.slots:
        if (k := exact.get(name, alike.get(spelling_key(name)))) is not None:
            draft.places[f"depots[{k}].slots[{len(depots[k].slots)}]"] = place
            depots[k].slots.append(slot)
        elif "depots" not in draft.incomplete:
            draft.faults.append(f"{place.at('depot')}: the problem has no depot {name!r}")


def admit_types_of_units(draft: Draft) -> None:
    """A timetable that names no types, as a feed does not, would admit none of the units that have one."""
    problem = draft.problem
    types = list(dict.fromkeys(unit.emu_type for unit in problem.units if unit.emu_type))
    is_typeless = not any(train.emu_type or train.emu_types for train in problem.timetable.trains)
    if types and is_typeless and not problem.unit_types and "units[0]" in draft.places:
        for name in types:
            problem.unit_types.add(id=name)
        draft.note(f"the trains name no type, so each admits those of the units: {listed(types)}")


def warn_of_idle_units(draft: Draft) -> None:
    in_use = Fleets(draft.problem).in_use()
    if idle := [quoted(u.id) for u in draft.problem.units if (u.emu_type, u.company) not in in_use]:
        draft.warn(f"no train admits the type and company of these units: {listed(idle)}")


def forget_idle_trains(draft: Draft) -> None:
    """The tables may serve the whole timetable, of which some trains run on no date of the horizon."""
    idle = draft.idle_trains - {spelling_key(train.id) for train in draft.problem.timetable.trains}
    for unit in draft.problem.units:
        if unit.last_train and spelling_key(unit.last_train) in idle:
            unit.last_train = ""
    for table in ("required_connections", "forbidden_connections", "through_connections") if idle else ():
        pairs = enumerate(getattr(draft.problem, table))
        draft.remove(table, {k for k, p in pairs if idle & {*map(spelling_key, (p.from_train, p.to_train))}})
