"""Makes one name of those that mean the same: other spellings, and the aliases of stations."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, MutableSequence
from typing import Any

from emuplan.v1.problem_pb2 import Connection, Problem
from emuplan_cli.importing.draft import Draft, Place
from emuplan_cli.importing.finishing.fleets import Fleet, Fleets
from emuplan_cli.importing.geography import km_between
from emuplan_cli.importing.text import listed, quoted, spelling_key

# A message and one of its fields, which holds a name or a list of names.
Slot = tuple[Any, str]

_NEIGHBOURS_KM = 0.15


def terminals_of(problem: Problem) -> list[str]:
    trains = problem.timetable.trains
    return list(dict.fromkeys(station for train in trains for station in (train.origin, train.destination)))


def connections_of(problem: Problem) -> list[Connection]:
    return [*problem.required_connections, *problem.forbidden_connections, *problem.through_connections]


def unify_spellings(draft: Draft, trust_timetable: bool) -> None:
    """The timetable's commonest spelling wins. A trusted timetable's own names all stay apart."""
    problem = draft.problem
    trains = problem.timetable.trains
    ends: list[Slot] = [(pair, end) for pair in connections_of(problem) for end in ("from_train", "to_train")]
    ends += [(unit, "last_train") for unit in problem.units if unit.last_train]
    changes = _unify([(train, "id") for train in trains] if ends else [], ends, trusted=True)
    changes |= _unify(_train_stations(problem), _other_stations(problem), trust_timetable)
    for field, plural in (("emu_type", "emu_types"), ("company", "companies")):
        others: list[Slot] = [(depot, plural) for depot in problem.depots]
        others += [(limit, field) for limit in (*problem.fleet_limits, *problem.units, *problem.hand_overs)]
        in_timetable: list[Slot] = [(train, field) for train in trains]
        if field == "emu_type":
            in_timetable += [(train, plural) for train in trains if train.emu_types]
            # Types that a JSON problem lists itself are as trusted as its trains.
            described: list[Slot] = [(kind, "id") for kind in problem.unit_types]
            if "unit_types[0]" in draft.places:
                others = described + others
            else:
                in_timetable += described
        changes |= _unify(in_timetable, others, trust_timetable)
    if "unit_types[0]" in draft.places:
        changes |= _unify([(kind, "family") for kind in problem.unit_types], [], trusted=False)
    if changes:
        _note_changes(changes, draft)
        _rename_calls(draft, lambda name: changes.get(name, name))


def unify_references(draft: Draft) -> None:
    """Depots and units are spelt as in their own tables."""
    problem = draft.problem
    depots: list[Slot] = [
        (entry, "depot") for entry in (*problem.units, *problem.bookings, *problem.hand_overs)
    ]
    depots += [(unit, "home_depot") for unit in problem.units]
    changes = _unify([(depot, "id") for depot in problem.depots], depots, trusted=True)
    booked: list[Slot] = [(booking, "unit") for booking in problem.bookings]
    if changes := changes | _unify([(unit, "id") for unit in problem.units], booked, trusted=True):
        _note_changes(changes, draft)


def _note_changes(changes: dict[str, str], draft: Draft) -> None:
    pairs = (f"{quoted(old)} as {quoted(new)}" for old, new in changes.items())
    draft.note(f"took names that differ only in case, spacing or punctuation as one: {listed(pairs)}")


def merge_aliases(draft: Draft) -> None:
    """Gives each station that is an alias the name that it stands for."""
    draft.aliases += [(alias, station, Place("--alias")) for alias, station in draft.options.aliases]
    if not draft.aliases:
        return
    slots = [*_train_stations(draft.problem), *_other_stations(draft.problem)]
    used = {*_names(slots), *(call.station for calls in draft.calls.values() for call in calls)}
    spellings = {spelling_key(name): name for name in sorted(used)}

    def spelt(name: str) -> str:
        return name if name in used else spellings.setdefault(spelling_key(name), name)

    targets: dict[str, str] = {}

    def resolve(name: str) -> str:
        while name in targets:
            name = targets[name]
        return name

    for text, station, place in draft.aliases:
        # A list with commas, unless they are part of one station's name.
        for alias in [spelt(text)] if spelt(text) in used else [spelt(p.strip()) for p in text.split(",")]:
            target = resolve(spelt(station))
            if alias in targets and resolve(alias) != target:
                cause = f"{quoted(alias)} is already an alias of {quoted(targets[alias])}"
                draft.faults.append(f"{place.at('aliases')}: {cause}")
            elif alias != target:
                targets[alias] = target
            if alias not in used:
                draft.warn(f"{place.at('aliases')}: no train uses the station {quoted(alias)}")
    _rename(slots, resolve)
    _rename_calls(draft, resolve)
    for alias in targets.keys() & draft.coordinates.keys():
        draft.coordinates.setdefault(resolve(alias), draft.coordinates[alias])


def warn_of_stray_names(draft: Draft) -> None:
    """A misspelt station, or a platform taken for a station, gives a poor plan and no error."""
    trains, admitted = draft.problem.timetable.trains, Fleets(draft.problem)
    fleets: dict[str, set[Fleet]] = defaultdict(set)
    for train in trains:
        for station in (train.origin, train.destination):
            fleets[station] |= admitted.of(train)
    named = dict.fromkeys(_names(_other_stations(draft.problem)))
    if stray := [quoted(name) for name in named if name not in fleets]:
        draft.warn(f"no train starts or ends at these stations of the other tables: {listed(stray)}")
    _warn_of_stray_fleets(draft)
    located = sorted((draft.coordinates[name], name) for name in fleets if name in draft.coordinates)
    for k, (point, a) in enumerate(located):
        for other, b in located[k + 1 :]:
            if km_between(point, (other[0], point[1])) > _NEIGHBOURS_KM:
                break
            if fleets[a] & fleets[b] and km_between(point, other) <= _NEIGHBOURS_KM:
                draft.note(f'two terminals lie together; if they are one place, add --alias "{a}={b}"')


def _warn_of_stray_fleets(draft: Draft) -> None:
    problem, fleets = draft.problem, Fleets(draft.problem).in_use()
    types, companies = {emu_type for emu_type, _ in fleets}, {company for _, company in fleets}
    for plural, in_use in (("emu_types", types), ("companies", companies)):
        listed_names = dict.fromkeys(_names([(depot, plural) for depot in problem.depots]))
        if stray := [quoted(name) for name in listed_names if name not in in_use]:
            draft.warn(f"no train has these {plural.replace('_', ' ')} of the depots: {listed(stray)}")
    described = [kind.id for kind in problem.unit_types]
    if stray := [quoted(name) for name in described if name not in types]:
        draft.warn(f"no train admits these unit types: {listed(stray)}")
    if described and (stray := [quoted(name) for name in sorted(types.difference(described))]):
        draft.warn(f"these types are not among the unit types, so they have no seats: {listed(stray)}")
    if any(train.HasField("max_length_m") for train in problem.timetable.trains):
        measured = {kind.id for kind in problem.unit_types if kind.length_m}
        if types == {""}:
            draft.warn("the units have no length, so no train's limit binds them; give it with --unit-types")
        elif stray := [quoted(name) for name in sorted(types - measured)]:
            draft.warn(f"these types have no length, so no train's limit binds them: {listed(stray)}")


def resolve_train_numbers(draft: Draft) -> None:
    """A table may name a train by its number. A connection starts at its last leg, or ends at its first."""
    trains = draft.problem.timetable.trains
    ids = {train.id for train in trains}
    bearers: dict[str, dict[str, str]] = defaultdict(dict)
    for train in sorted(trains, key=lambda train: train.departure):
        if train.number:
            whole = draft.whole_train.get(train.id) or train.block or train.id
            bearers[spelling_key(train.number)][train.id] = whole
    for table in ("required_connections", "forbidden_connections", "through_connections"):
        for k, pair in enumerate(getattr(draft.problem, table)):
            for end, leg in (("from_train", -1), ("to_train", 0)):
                name = getattr(pair, end)
                legs = bearers.get(spelling_key(name), {})
                if name not in ids and len(set(legs.values())) == 1 and f"{table}[{k}]" in draft.places:
                    setattr(pair, end, list(legs)[leg])


def name_fleets(draft: Draft) -> None:
    """A sheet may leave out a fleet's type or company where only one fleet fits the rest."""
    fleets = Fleets(draft.problem).in_use()
    for table in ("fleet_limits", "units", "hand_overs"):
        for k, entry in enumerate(getattr(draft.problem, table)):
            fitting = [f for f in fleets if entry.emu_type in ("", f[0]) and entry.company in ("", f[1])]
            if len(fitting) == 1 and f"{table}[{k}]" in draft.places:
                entry.emu_type, entry.company = fitting[0]


def _train_stations(problem: Problem) -> list[Slot]:
    return [(train, end) for train in problem.timetable.trains for end in ("origin", "destination")]


def _other_stations(problem: Problem) -> list[Slot]:
    return [
        *((station, "id") for station in problem.stations),
        *((access, "station") for depot in problem.depots for access in depot.access),
        *((run, end) for run in problem.empty_runs for end in ("origin", "destination")),
        *((unit, "station") for unit in problem.units if unit.station),
    ]


def _names(slots: list[Slot]) -> Iterator[str]:
    for message, field in slots:
        value = getattr(message, field)
        yield from [value] if isinstance(value, str) else value


def _rename(slots: list[Slot], renamed: Callable[[str], str]) -> None:
    for message, field in slots:
        value: str | MutableSequence[str] = getattr(message, field)
        if isinstance(value, str):
            setattr(message, field, renamed(value))
        else:
            value[:] = [renamed(name) for name in value]


def _rename_calls(draft: Draft, renamed: Callable[[str], str]) -> None:
    for train_id, calls in draft.calls.items():
        draft.calls[train_id] = [call._replace(station=renamed(call.station)) for call in calls]


def _unify(in_timetable: list[Slot], elsewhere: list[Slot], trusted: bool) -> dict[str, str]:
    uses = Counter(_names(in_timetable))
    spellings: dict[str, str] = {}
    changes = {}
    for name in (*(name for name, _ in uses.most_common()), *_names(elsewhere)):
        spelling = spellings.setdefault(spelling_key(name), name)
        if spelling != name and not (trusted and name in uses):
            changes[name] = spelling
    _rename([*in_timetable, *elsewhere] if changes else [], lambda name: changes.get(name, name))
    return changes
