"""How to read an input, as plain values. Light, because `--help` imports it."""

import codecs
import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

KM_PER_UNIT = {"km": 1.0, "m": 0.001, "mi": 1.609344, "ft": 0.0003048}
MAINTENANCE_MODES = ("home", "collaborative", "none")
TIME_NOTATIONS = ("hhmm", "hhmmss", "hh.mm", "hours", "minutes", "seconds")
LEG_CHOICES = ("join", "keep")
# Messages name a rule or a table by its flag, also where no command line gave it.
RULE_FLAGS = {
    "turnaround_minutes": "--turnaround",
    "max_distance_km": "--max-distance",
    "max_hours": "--max-hours",
    "maintenance_minutes": "--maintenance-minutes",
    "max_night_turn_minutes": "--max-night-turn",
    "max_empty_run_minutes": "--max-empty-run",
    "maintenance_mode": "--mode",
    "night": "--night",
    "period_days": "--period-days",
    "max_units": "--max-units",
    "coupling_minutes": "--coupling-minutes",
    "buffer_minutes": "--buffer",
    "max_platform_minutes": "--max-platform",
}
TABLE_FLAGS = {
    "depots": "--depots",
    "stations": "--stations",
    "empty_runs": "--empty-runs",
    "rules": "--rules",
    "required_connections": "--required",
    "forbidden_connections": "--forbidden",
    "through_connections": "--through",
    "fleet_limits": "--fleet-limits",
    "unit_types": "--unit-types",
    "units": "--units",
    "slots": "--slots",
    "bookings": "--bookings",
    "hand_overs": "--hand-overs",
}


@dataclass(frozen=True)
class ImportOptions:
    """A field for each flag of docs/importing.md."""

    date: datetime.date | None = None
    days: int | None = None
    train_patterns: Sequence[str] = ()
    skip_faulty: bool = False
    merge_copies: bool = False
    no_through: bool = False
    encoding: str | None = None
    distance_unit: str | None = None
    aliases: Sequence[tuple[str, str]] = ()
    derive_empty_runs: float | None = None
    max_length: float | None = None
    speed: float | None = None
    sheets: Sequence[str] = ()
    columns: Sequence[tuple[str, str]] = ()
    decimal: str | None = None  # "." or ","
    times: str | None = None
    legs: str | None = None
    route_types: Sequence[int] = ()
    routes: Sequence[str] = ()
    agencies: Sequence[str] = ()
    fleet_per_route: bool = False
    cut_to_line: bool = False
    tables_file: Path | None = None
    # By the keys of TABLE_FLAGS and RULE_FLAGS. The maintenance mode is one of MAINTENANCE_MODES.
    table_files: Mapping[str, Path] = field(default_factory=dict)
    rules: Mapping[str, float | str] = field(default_factory=dict)

    def wants_train(self, train_id: str) -> bool:
        return not self.train_patterns or any(
            fnmatchcase(train_id.casefold(), pattern.casefold()) for pattern in self.train_patterns
        )


def encoding_named(name: str) -> str | None:
    """The usual name of a text encoding, or None if there is no such one."""
    try:
        "".encode(name).decode(name)
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        return None
