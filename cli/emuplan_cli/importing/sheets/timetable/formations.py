"""What a timetable's rows ask of a train's formation: types, units, length and seats."""

from collections.abc import Sequence
from typing import NamedTuple

from emuplan.v1.problem_pb2 import Train
from emuplan_cli.importing.draft import Draft
from emuplan_cli.importing.sheets.classes import people_by_class
from emuplan_cli.importing.sheets.row import Row
from emuplan_cli.importing.sheets.sheet import Sheet
from emuplan_cli.importing.sheets.vocabulary import name_key
from emuplan_cli.importing.text import quoted, spelling_key

_FIELDS = ("emu_types", "units", "min_units", "max_units", "max_length_m")


class Wants(NamedTuple):
    """None is what the rows leave open."""

    types: tuple[str, ...] | None = None
    # The fewest and the most.
    units: tuple[int | None, int | None] | None = None
    max_length_m: float | None = None
    demand: tuple[tuple[str, int], ...] | None = None
    # The spelling keys of the types that need something which this train lacks.
    barred: frozenset[str] = frozenset()

    def filled_from(self, other: "Wants") -> "Wants":
        return Wants._make(theirs if own is None else own for own, theirs in zip(self, other, strict=True))


_NOTHING = Wants()


def adopt_needed_columns(sheet: Sheet) -> None:
    """Finds the columns of yes and no that the unit types name, such as Electrified."""
    unread = {name_key(sheet.header.names[column]): column for column in sheet.unread_columns()}
    for need in sheet.draft.needs:
        if (key := name_key(need.header)) in unread:
            sheet.assign(f"needs:{key}", unread[key])
        else:
            sheet.draft.faults.append(
                f"{need.place.at('needs')}: {sheet.grid.source} has no column {quoted(need.header)} "
                "of yes and no"
            )


def read_wants(rows: Sequence[Row]) -> Wants:
    sheet = rows[0].sheet
    if not (sheet.classes or sheet.draft.needs) and sheet.columns.keys().isdisjoint(_FIELDS):
        return _NOTHING
    # A stop's row tells of the way on from there, so the last may leave its answers blank.
    return strictest([_wants_of(row, row is rows[0] or row is not rows[-1]) for row in rows])


def strictest(parts: Sequence[Wants]) -> Wants:
    """What one formation must meet to work all these parts of a train."""
    lists = [part.types for part in parts if part.types is not None]
    keys = [set(map(spelling_key, names)) for names in lists]
    units = [part.units for part in parts if part.units]
    fewest = max((count for count, _ in units if count is not None), default=None)
    most = min((count for _, count in units if count is not None), default=None)
    return Wants(
        tuple(name for name in lists[0] if all(spelling_key(name) in k for k in keys)) if lists else None,
        (fewest, most) if units else None,
        min((part.max_length_m for part in parts if part.max_length_m is not None), default=None),
        # Of each class, the largest comes last and so stays.
        tuple(dict(sorted(pair for part in parts for pair in part.demand or ())).items()) or None,
        frozenset().union(*(part.barred for part in parts)),
    )


def apply_wants(wants: Wants, train: Train, draft: Draft) -> bool:
    """Whether any type is left that the train admits."""
    if wants == _NOTHING:
        return True
    fewest, most = wants.units or (None, None)
    train.MergeFrom(
        Train(
            min_units=fewest, max_units=most, max_length_m=wants.max_length_m, demand=dict(wants.demand or ())
        )
    )
    if wants.types is None and (train.emu_type or not wants.barred):
        return spelling_key(train.emu_type) not in wants.barred
    names = [kind.id for kind in draft.problem.unit_types] if wants.types is None else wants.types
    train.emu_types.extend(name for name in names if spelling_key(name) not in wants.barred)
    return bool(train.emu_types)


def _wants_of(row: Row, blank_is_no: bool) -> Wants:
    units = _units(row)
    answers = [(need, row.answer(f"needs:{name_key(need.header)}")) for need in row.sheet.draft.needs]
    return Wants(
        tuple(dict.fromkeys(row.names("emu_types"))) or None,
        None if units == (None, None) else units,
        row.length("max_length_m"),
        tuple(people_by_class(row).items()) or None,
        frozenset(
            spelling_key(need.emu_type)
            for need, answer in answers
            if answer is False or (answer is None and blank_is_no)
        ),
    )


def _units(row: Row) -> tuple[int | None, int | None]:
    exact, fewest, most = row.count("units"), row.count("min_units"), row.count("max_units")
    if exact is None:
        return fewest, most
    if {fewest, most} - {None, exact}:
        row.fault("units", "is an exact number, so leave the row's least and most units empty")
    return exact, exact
