"""Puts the report together."""

from collections.abc import Sequence
from pathlib import Path

from emuplan.v1.plan_pb2 import Breach, Plan
from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.files.storage import write_atomically
from emuplan_cli.report.charts import bounds_over_time, convergence, seats_by_hour
from emuplan_cli.report.circulation import circulation
from emuplan_cli.report.lines import Line, find_lines, stations_of
from emuplan_cli.report.rendering import render
from emuplan_cli.report.script_data import Keys, distance_bands, script_data
from emuplan_cli.report.timeline import Window, date_marks, wear
from emuplan_cli.schedule import changes, delays, duties, formations, headline, tables, turns
from emuplan_cli.schedule.advice import leads
from emuplan_cli.schedule.model import DAY, DepotLoad, Schedule
from emuplan_cli.schedule.outcome import duty_findings, numbered_findings, search_sentence, units_sentence
from emuplan_cli.schedule.reading import read_schedule

_MOST_CHARTS = 6  # of seats, one for each class
_LEAST_TURNS_LISTED = 20  # beyond these, only turns that are short of their buffer


def write_report(
    problem: Problem,
    plan: Plan,
    path: Path,
    *,
    title: str = "",
    lines: Sequence[Sequence[str]] = (),
    derived_minutes: float | None = None,
) -> list[Breach]:
    """Writes the page, and gives the breaches that it warns of.

    Each of `lines` is a run of stations for the time-space diagram, offered before those that are found.
    `derived_minutes` is as for `next_steps`.
    """
    schedule = read_schedule(problem, plan)
    keys = Keys(schedule)
    all_lines = [*(Line(list(stations), km=[]) for stations in lines), *find_lines(problem)]
    stations = sorted(stations_of(problem))
    spreads, all_turns = delays.spreads(schedule), turns.tightest_first(schedule)
    window = Window.of_horizon(schedule) if schedule.dates else Window()
    page = render(
        "report.html.jinja",
        title=title or "Circulation plan",
        schedule=schedule,
        keys=keys,
        verdict=headline.verdict(schedule),
        figures=headline.figures(schedule),
        search=search_sentence(plan),
        groups=list(circulation(schedule, keys, window)),
        window=window,
        date_marks=list(date_marks(schedule, window)),
        wear=list(wear(schedule, window)) if schedule.maintained else [],
        days=_days_shown(schedule),
        unmet=duty_findings(plan),
        changed_units=units_sentence(plan),
        duties=duties,
        lines=all_lines,
        stations=stations,
        loads=sorted(schedule.depots, key=lambda load: (-sum(load.tasks), -sum(load.places))),
        load_scale=_load_scale(schedule.depots),
        bands=distance_bands(schedule.max_distance_km),
        charts=[] if schedule.breaches else list(bounds_over_time(plan, problem)),
        convergence=[] if schedule.breaches else list(convergence(plan, schedule.scope)),
        advice=[] if schedule.breaches else leads(plan, problem, derived_minutes=derived_minutes),
        reasons_uncovered=numbered_findings(plan, of_seats=False),
        reasons_short=numbered_findings(plan, of_seats=True),
        short=formations.short_trains(schedule),
        seat_charts=[seats_by_hour(schedule, name) for name in formations.classes(schedule)[:_MOST_CHARTS]],
        all_turns=all_turns,
        tightest=[turn for k, turn in enumerate(all_turns) if k < _LEAST_TURNS_LISTED or turn[1].lacking],
        spreads=spreads,
        changes=changes,
        delays=delays,
        turns=turns,
        formations=formations,
        tables=tables,
        data=script_data(schedule, keys, stations, all_lines, spreads),
    )
    write_atomically(path, page)
    return schedule.breaches


def _days_shown(schedule: Schedule) -> list[int]:
    """A train before the first night, or after the last, is on a day outside the horizon."""
    starts = [step.start for step in schedule.steps if step.train] + [one.start for one in schedule.uncovered]
    return sorted({*range(schedule.period_days), *(schedule.in_period(start) // DAY for start in starts)})


def _load_scale(loads: list[DepotLoad]) -> int:
    """The count that fills a depot's bar. A capacity far above any use is cut off, not to dwarf the rest."""
    used = max((count for load in loads for count in (*load.tasks, *load.places)), default=0)
    capacities = [room or 0 for load in loads for room in (load.maintenance_capacity, load.stabling_capacity)]
    return max(1, used, min(4 * used, max(capacities, default=0)))
