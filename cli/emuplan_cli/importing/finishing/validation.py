"""Has the solver validate a draft, and words its faults by file, row and column."""

import re

from emuplan_cli.console.errors import InputError
from emuplan_cli.console.terminal import counted
from emuplan_cli.importing.draft import Draft, Place
from emuplan_solver.validate import Fault, validate

_TRAIN = re.compile(r"problem\.timetable\.trains\[([0-9]+)\]")
_ENTRY = re.compile(r"\b[a-z_]+\[[0-9]+\]")
_FAULTS_SHOWN = 1000
# What follows from a row of these tables that could not be read.
_MISSED = {"depots": r"has no (depot|station)\b", "units": r"has no unit\b|needs its units"}


def settle_faults(draft: Draft, source: str) -> None:
    """Raises InputError with every fault, unless all are of trains and those are to be skipped."""
    trains = draft.problem.timetable.trains
    faults = validate(draft.problem)
    faulty = {int(match[1]) for fault in faults if (match := _TRAIN.match(fault.field))}
    faulty = _with_their_other_legs(faulty, draft)
    of_trains = draft.train_faults + [worded(f, draft, source) for f in faults if _TRAIN.match(f.field)]
    others = [fault for fault in faults if not _TRAIN.match(fault.field)]
    if draft.options.skip_faulty and of_trains:
        for fault in of_trains:
            draft.warn(f"left out: {fault}")
        draft.remove_trains(faulty)
        draft.warn(f"--skip-faulty left out the trains of {counted(len(of_trains), 'fault')}")
        of_trains, others = [], validate(draft.problem)
    elif draft.faults or draft.train_faults:
        # A train that could not be read is missing, which is no second fault.
        others = [fault for fault in others if not re.search(r"no trains?\b", fault.description)]
    for table in draft.incomplete & _MISSED.keys():
        others = [fault for fault in others if not re.search(_MISSED[table], fault.description)]
    messages = [*draft.faults, *sorted(of_trains, key=_position), *(worded(f, draft, source) for f in others)]
    if len(messages) > _FAULTS_SHOWN:
        messages[_FAULTS_SHOWN:] = [f"and {counted(len(messages) - _FAULTS_SHOWN, 'more fault')}"]
    if of_trains and len(trains) > len(faulty):
        sound = counted(len(trains) - len(faulty), "sound train")
        messages.append(f"mend these, or add --skip-faulty to go on with the {sound}")
    if messages:
        raise InputError(*messages)


def _with_their_other_legs(faulty: set[int], draft: Draft) -> set[int]:
    wholes = [draft.whole_train.get(train.id) for train in draft.problem.timetable.trains]
    spoilt = {wholes[index] for index in faulty} - {None}
    return faulty | {index for index, whole in enumerate(wholes) if whole in spoilt}


def _position(message: str) -> tuple[str, int]:
    match = re.match(r"(.*?), row ([0-9]+)", message)
    return (match[1], int(match[2])) if match else ("", 0)


def worded(fault: Fault, draft: Draft, source: str) -> str:
    path = fault.field.removeprefix("problem.")
    field = re.sub(r"\[[0-9]+\]", "", path.rpartition(".")[2])
    place = _place_of(path, draft.places)

    def row_of(entry: re.Match[str]) -> str:
        """Other entries are named by their index, which means nothing in a spreadsheet."""
        parents = ("", "timetable.", f"{path.partition('.')[0]}.")
        other = next(filter(None, (draft.places.get(parent + entry[0]) for parent in parents)), None)
        if other is None:
            return entry[0]
        return f"row {other.row}" if place and other.source == place.source else other.at()

    cause = _ENTRY.sub(row_of, fault.description)
    if path == "units" and not draft.problem.units:
        return f"{source}: {cause}; give them with --units, or in a sheet named Units"
    if place is None:
        return f"{source}: {path}: {cause}" if path != "timetable.trains" else f"{source}: {cause}"
    if (train := _TRAIN.match(fault.field)) and field != "id":
        cause += f" (train {draft.problem.timetable.trains[int(train[1])].id})"
    elif path.startswith("rules.") and place.row:
        cause += f" (rule {field})"
    return f"{place.at(field)}: {cause}"


def _place_of(path: str, places: dict[str, Place]) -> Place | None:
    while path and path not in places:
        path = path.rpartition(".")[0]
    return places.get(path)
