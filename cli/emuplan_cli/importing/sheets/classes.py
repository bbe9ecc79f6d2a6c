"""Columns that a table has once for each class of travel: seats, and demand."""

from collections import defaultdict

from emuplan_cli.importing.sheets.class_names import SOLE_CLASS, class_in, class_key, is_usual_class
from emuplan_cli.importing.sheets.row import Row
from emuplan_cli.importing.sheets.sheet import Sheet
from emuplan_cli.importing.text import listed

# Of the two readings of "1,200" seats or passengers, the larger one counts if it is no more than this.
_MOST_PEOPLE = 10_000


def adopt_seat_columns(sheet: Sheet) -> None:
    """A header names a class beside a word for seats, or names a usual class alone."""
    found = _named_columns(sheet)
    for column in sheet.unread_columns():
        if is_usual_class(name := sheet.header.names[column]):
            found.setdefault(column, name)
    _assign(sheet, {column: name or SOLE_CLASS for column, name in _without_total(sheet, found).items()})


def adopt_demand_columns(sheet: Sheet) -> None:
    """Demand is read for the classes that have seats, and takes their spelling."""
    seated = {class_key(name): name for kind in sheet.draft.problem.unit_types for name in sorted(kind.seats)}
    chosen = {column for field, column in sheet.columns.items() if sheet.is_chosen(field)}
    found = _named_columns(sheet)
    for column in sheet.unread_columns():
        name = sheet.header.names[column]
        if is_usual_class(name) or (class_key(name) in seated and not name.isdecimal()):
            found.setdefault(column, name)
    found = _without_total(sheet, found)
    filled = [column for column in found if sheet.column_cells(column)]
    if len(seated) == len(filled) == 1 and (not found[filled[0]] or SOLE_CLASS in seated):
        found[filled[0]] = next(iter(seated.values()))
    unseated = [column for column in filled if class_key(found[column]) not in seated]
    if unseated:
        labels = listed(map(sheet.header.label, unseated))
        cause = (
            f"the unit types have seats only of the classes {listed(seated.values())}; name one in the "
            f'header, as in "Demand ({next(iter(seated.values()))})"'
            if seated
            else "no unit type has seats; give them with --unit-types"
        )
        draft = sheet.draft
        tell = draft.faults.append if chosen & set(unseated) else draft.warn if seated else draft.note
        tell(f"{sheet.grid.source}: the demand in column {labels} cannot be planned for, since {cause}")
    classes = {column: seated.get(class_key(name), name) for column, name in found.items()}
    _assign(sheet, {column: name for column, name in classes.items() if column not in unseated})


def people_by_class(row: Row) -> dict[str, int]:
    """The row's seats or demand, without the classes whose cells are blank."""
    is_estimate = row.sheet.table.by_class == "demand"
    counts = {
        name: row.count(field, most=_MOST_PEOPLE, rounds_up=is_estimate)
        for name, field in row.sheet.classes.items()
    }
    return {name: count for name, count in counts.items() if count is not None}


def _named_columns(sheet: Sheet) -> dict[int, str]:
    """The class of each column that --column or its header gives as one of these. Empty if it has none."""
    kind, chosen = sheet.table.by_class, {}
    for field, column in list(sheet.columns.items()):
        if field.partition(":")[0] == kind:
            if sheet.is_chosen(field):
                chosen[column] = field.partition(":")[2]
            sheet.forget(field)
    taken = set(map(class_key, chosen.values()))
    named = {column: class_in(sheet.header.names[column], kind) for column in sheet.unread_columns()}
    return {
        k: name for k, name in named.items() if name is not None and class_key(name) not in taken
    } | chosen


def _without_total(sheet: Sheet, found: dict[int, str]) -> dict[int, str]:
    """Beside the columns of classes, one without a class is their sum."""
    if any(name and sheet.column_cells(column) for column, name in found.items()):
        return {column: name for column, name in found.items() if name}
    return found


def _assign(sheet: Sheet, classes: dict[int, str]) -> None:
    alike: dict[str, list[int]] = defaultdict(list)
    for column in sorted(classes):
        alike[class_key(classes[column])].append(column)
    for columns in alike.values():
        name = classes[columns[0]]
        field = sheet.classes[name] = f"{sheet.table.by_class}:{name}"
        sheet.assign(field, columns[0])
        sheet.header.columns[field] = columns
    if classes:
        # The validation faults the classes together.
        sheet.labels[sheet.table.by_class] = " and ".join(map(sheet.header.label, sorted(classes)))
