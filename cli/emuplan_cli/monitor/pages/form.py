"""The form for a new job. Its fields are the command's flags, read by the command's own parser, so that
every message of an import that names a flag names a field too."""

from argparse import Action, Namespace
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple, NoReturn

from emuplan_cli.console.errors import InputError
from emuplan_cli.console.flags import FlagParser
from emuplan_cli.importing.arguments import add_input_arguments
from emuplan_cli.running.previous_plan import add_previous_plan_arguments
from emuplan_cli.running.solve_arguments import add_option_arguments

# These are always in sight, under a planner's names. The others fold away.
_MAIN_LABELS = {
    "--mode": "Maintenance",
    "--max-distance": "Route limit, km",
    "--max-hours": "Route limit, hours",
    "--turnaround": "Turnaround, minutes",
    "--buffer": "Buffer, minutes",
    "--max-platform": "Platform limit, minutes",
    "--period-days": "Period, days",
    "--date": "Date",
    "--days": "Dated plan, days",
    "--derive-empty-runs": "Add empty runs, minutes",
    "--time-limit": "Search time, seconds",
}


class Field(NamedTuple):
    flag: str
    label: str
    hint: str
    kind: str  # "text", "date", "lines", "choice", "switch" or "file"
    choices: list[str]
    example: str


class _Parser(FlagParser):
    def __init__(self) -> None:
        super().__init__(add_help=False)
        add_input_arguments(self)
        add_option_arguments(self)
        add_previous_plan_arguments(self)

    def error(self, message: str) -> NoReturn:
        raise InputError(message.removeprefix("argument "))

    def groups(self) -> dict[str, list[Field]]:
        found = {
            str(group.title): [_field(action) for action in group._group_actions if action.option_strings]
            for group in self._action_groups
        }
        return {title[0].upper() + title[1:]: fields for title, fields in found.items() if fields}


def _field(action: Action) -> Field:
    flag, example = action.option_strings[0], str(action.metavar or "")
    kinds = {
        "switch": action.nargs == 0,
        "file": action.type is Path,
        "choice": bool(action.choices),
        "lines": isinstance(action.default, list),
        "date": example == "YYYY-MM-DD",
    }
    kind = next((kind for kind, fits in kinds.items() if fits), "text")
    hint = (action.help or "").removeprefix("+ ").replace("%%", "%") + ("; one a line" * (kind == "lines"))
    label = _MAIN_LABELS.get(flag) or flag[2:].replace("-", " ").capitalize()
    return Field(flag, label, hint, kind, [str(choice) for choice in action.choices or ()], example.lower())


_PARSER = _Parser()
_FIELDS = {field.flag: field for fields in _PARSER.groups().values() for field in fields}
MAIN = [_FIELDS[flag] for flag in _MAIN_LABELS]
FURTHER = {title: [f for f in fields if f not in MAIN] for title, fields in _PARSER.groups().items()}
FILE_FIELDS = ["input", *(flag for flag, field in _FIELDS.items() if field.kind == "file")]


def read_form(texts: Iterable[tuple[str, str]], files: Mapping[str, str]) -> Namespace:
    """`files` has the name under which each of FILE_FIELDS was saved. No text can name a file."""
    if "input" not in files:
        raise InputError("choose a timetable, a feed or a problem")
    flags = [flag for name, text in texts for flag in _flags(name, text.strip())]
    flags += [f"{flag}={name}" for flag, name in files.items() if flag != "input"]
    return _PARSER.parse_args([*flags, "--", files["input"]])


def _flags(name: str, text: str) -> Iterator[str]:
    field = _FIELDS.get(name)
    if field is None or field.kind == "file" or not text:
        return
    if field.kind == "switch":
        yield name
        return
    for value in filter(None, map(str.strip, text.splitlines())):
        yield f"{name}={value}"
