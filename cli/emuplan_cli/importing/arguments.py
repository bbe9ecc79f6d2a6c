"""The options of every command that reads a timetable. Light, because `--help` imports it."""

from argparse import ArgumentParser
from pathlib import Path

# Each flag stores its value under `rule_` and the name of its field in Rules.
_NUMERIC_RULE_FLAGS = (
    ("--turnaround", "turnaround_minutes", "MINUTES", "least time between two trains of a unit (15)"),
    ("--max-distance", "max_distance_km", "KM", "longest distance between two maintenances (4400)"),
    ("--max-hours", "max_hours", "HOURS", "longest time from pull-out to pull-in (48)"),
    ("--maintenance-minutes", "maintenance_minutes", "MINUTES", "time that a maintenance takes (240)"),
    ("--max-night-turn", "max_night_turn_minutes", "MINUTES", "longest turn that spans the night (90)"),
    ("--max-empty-run", "max_empty_run_minutes", "MINUTES", "longer empty runs are not used (no limit)"),
)


def add_input_arguments(parser: ArgumentParser) -> None:
    """Adds INPUT and the options that `load_problem` reads."""
    parser.add_argument("input", metavar="INPUT", type=Path, help="a problem in JSON")
    _add_rule_arguments(parser)


def _add_rule_arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("rules", "These override the input. Defaults are in brackets.")
    for flag, field, metavar, meaning in _NUMERIC_RULE_FLAGS:
        group.add_argument(flag, dest=f"rule_{field}", type=float, metavar=metavar, help=meaning)
    group.add_argument(
        "--mode",
        dest="rule_maintenance_mode",
        choices=("home", "collaborative"),
        help="a route ends at its own depot, or at any that maintains its fleet (home)",
    )
    group.add_argument("--night", dest="rule_night", metavar="HH:MM", help="when units are counted (03:00)")
    group.add_argument(
        "--period-days", dest="rule_period_days", type=int, metavar="DAYS", help="days to plan, 1 to 14 (1)"
    )
