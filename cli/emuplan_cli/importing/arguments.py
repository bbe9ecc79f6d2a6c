"""The options of every command that reads a timetable. Light, because `--help` imports it."""

import datetime
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path

from emuplan_cli.importing.gtfs.route_types import MODES
from emuplan_cli.importing.options import (
    KM_PER_UNIT,
    LEG_CHOICES,
    MAINTENANCE_MODES,
    RULE_FLAGS,
    TABLE_FLAGS,
    TIME_NOTATIONS,
    ImportOptions,
    encoding_named,
)


def add_input_arguments(parser: ArgumentParser) -> None:
    """Adds INPUT and the options that `load_problem` reads."""
    parser.add_argument(
        "input",
        metavar="INPUT",
        type=Path,
        help="a timetable (CSV, XLSX), a GTFS feed (zip or folder), a qETRC diagram or a problem (JSON)",
    )
    _add_timetable_arguments(parser)
    _add_feed_arguments(parser)
    _add_table_arguments(parser)
    _add_rule_arguments(parser)


def import_options(args: Namespace) -> ImportOptions:
    """The values of the flags that `add_input_arguments` added."""
    given = {name: value for name, value in vars(args).items() if value is not None}
    given |= {
        "table_files": {table: given[f"{table}_file"] for table in TABLE_FLAGS if f"{table}_file" in given},
        "rules": {rule: given[f"rule_{rule}"] for rule in RULE_FLAGS if f"rule_{rule}" in given},
    }
    names = [field.name for field in fields(ImportOptions)]
    return ImportOptions(**{name: given[name] for name in names if name in given})


def _add_timetable_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("reading the timetable", "Flags marked + may be repeated.").add_argument
    add("--date", type=_date, metavar="YYYY-MM-DD", help="the day to plan, or the first of several")
    add("--days", type=_whole("days"), metavar="DAYS", help="plan real units on 1 to 42 dates, from --date")
    add(
        "--trains",
        dest="train_patterns",
        action="append",
        default=[],
        metavar="PATTERN",
        help="+ only trains whose id fits, such as 'G*'",
    )
    add("--skip-faulty", action="store_true", help="leave out trains with faults, and list them")
    add("--merge-copies", action="store_true", help="keep one of trains with one number, stops and times")
    add("--no-through", action="store_true", help="decline the through connections found in the timetable")
    add("--legs", choices=LEG_CHOICES, help="with a row a leg: one train, or a train for each leg")
    add("--cut-to-line", action="store_true", help="in a qETRC diagram, plan each train's part on the line")
    add("--sheet", dest="sheets", action="append", default=[], metavar="NAME", help="+ the timetable's sheet")
    add(
        "--column",
        dest="columns",
        type=_pair,
        action="append",
        default=[],
        metavar="FIELD=HEADER",
        help="+ the header or letter of a column that is not recognised, such as train=Zug",
    )
    add("--encoding", type=_encoding, metavar="NAME", help="of text that is not UTF-8, such as gbk or cp1252")
    add("--decimal", type=_decimal_mark, metavar="{point,comma}", help="the decimal mark")
    add("--times", choices=TIME_NOTATIONS, help="what times that are plain numbers mean")
    add("--distance-unit", choices=tuple(KM_PER_UNIT), help="of the timetable's distances")
    add("--speed", type=_amount("km/h"), metavar="KM/H", help="assume it for trains that have no distance")
    add(
        "--alias",
        dest="aliases",
        type=_pair,
        action="append",
        default=[],
        metavar="NAME=STATION",
        help="+ take a platform or another name as that station",
    )


def _add_feed_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("choosing from a GTFS feed").add_argument
    add(
        "--route-type",
        dest="route_types",
        type=_route_types,
        action="extend",
        default=[],
        metavar="TYPE",
        help=f"+ a route_type number, or {', '.join(MODES)} (rail, metro, monorail)",
    )
    add("--route", dest="routes", action="append", default=[], metavar="NAME", help="+ a route's id or name")
    add("--agency", dest="agencies", action="append", default=[], metavar="NAME", help="+ its id or name")
    add("--fleet-per-route", action="store_true", help="units stay on their own route")


def _add_table_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("further tables", "`emuplan template` shows their columns.").add_argument
    add("--tables", dest="tables_file", type=Path, metavar="WORKBOOK", help="all of them, a sheet each")
    for table, flag in TABLE_FLAGS.items():
        add(
            flag,
            dest=f"{table}_file",
            type=Path,
            metavar="FILE",
            help=f"the {flag[2:] if table == 'hand_overs' else table.replace('_', ' ')}",
        )
    add(
        "--derive-empty-runs",
        type=_amount("minutes"),
        metavar="MINUTES",
        help="add empty runs as quick as the fastest trains, up to this duration",
    )


def _add_rule_arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("rules", "These override the input. Defaults are in brackets.")

    rules = {flag: rule for rule, flag in RULE_FLAGS.items()}

    def add(flag: str, metavar: str, meaning: str, kind: Callable[[str], object] = float) -> None:
        group.add_argument(flag, dest=f"rule_{rules[flag]}", type=kind, metavar=metavar, help=meaning)

    add("--turnaround", "MINUTES", "least time between two trains of a unit (15)")
    add("--buffer", "MINUTES", "spare time wanted in a turn; what turns lack of it is a goal (0)")
    add("--max-platform", "MINUTES", "longest wait at a station; a unit may go to a depot by day (no limit)")
    add("--max-distance", "KM", "longest distance between two maintenances (4400)")
    add("--max-hours", "HOURS", "longest time from pull-out to pull-in (48)")
    add("--maintenance-minutes", "MINUTES", "time that a maintenance takes (240)")
    add("--max-night-turn", "MINUTES", "longest turn that spans the night (90)")
    add("--max-empty-run", "MINUTES", "longer empty runs are not used (no limit)")
    add("--max-units", "UNITS", "most units on a train that sets no number of its own (1)", _whole("units"))
    add("--coupling-minutes", "MINUTES", "time for a split, and for a join (10)")
    group.add_argument(
        "--max-length",
        type=_amount("metres"),
        metavar="METRES",
        help="longest formation of a train that sets no length of its own (no limit)",
    )
    add("--night", "HH:MM", "when units are counted (03:00)", str)
    group.add_argument(
        "--mode",
        dest="rule_maintenance_mode",
        choices=MAINTENANCE_MODES,
        help="units are maintained at their own depot, at any that can, or not at all (home)",
    )
    group.add_argument(
        "--period-days",
        dest="rule_period_days",
        type=_whole("days"),
        metavar="DAYS",
        help="days after which the plan repeats, 1 to 14 (1)",
    )
    group.add_argument("--week", dest="rule_period_days", action="store_const", const=7, help="plan 7 days")


def _date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f"{text} is not a date as YYYY-MM-DD") from None


def _whole(unit: str) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and len(text) < 9):
            raise ArgumentTypeError(f"{text} is not a number of {unit}")
        return int(text)

    return parse


def _amount(unit: str) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            if 0 < float(text) < 10_000:
                return float(text)
        except ValueError:
            pass
        raise ArgumentTypeError(f"{text} is not a number of {unit} above 0 and below 10000")

    return parse


def _pair(text: str) -> tuple[str, str]:
    left, _, right = (part.strip() for part in text.partition("="))
    if not (left and right):
        raise ArgumentTypeError(f"{text} needs a name on each side of =")
    return left, right


def _encoding(name: str) -> str:
    if encoding := encoding_named(name):
        return encoding
    raise ArgumentTypeError(f"{name} is not an encoding; try gbk, big5 or cp1252")


def _decimal_mark(text: str) -> str:
    marks = {"point": ".", ".": ".", "comma": ",", ",": ","}
    if text not in marks:
        raise ArgumentTypeError("choose point or comma")
    return marks[text]


def _route_types(text: str) -> list[int]:
    route_types: list[int] = []
    for name in text.lower().replace(",", " ").split():
        if name not in MODES and not name.isdecimal():
            raise ArgumentTypeError(f"{name} is not a number or one of {', '.join(MODES)}")
        route_types += MODES.get(name) or [int(name)]
    return route_types
