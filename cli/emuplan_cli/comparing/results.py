"""A study as tables: for the terminal, a spreadsheet or a page."""

from collections.abc import Iterator
from pathlib import Path

from emuplan.v1.plan_pb2 import Plan
from emuplan_cli.comparing.study import Study, Variant
from emuplan_cli.console.terminal import table as lined_up
from emuplan_cli.exporting import format_of
from emuplan_cli.exporting.spreadsheets import to_csv, to_workbook
from emuplan_cli.files.storage import write_atomically
from emuplan_cli.report.charts import Chart
from emuplan_cli.report.rendering import render
from emuplan_cli.schedule.delays import USUAL_DELAY, mean_knock_on, spreads
from emuplan_cli.schedule.goals import CHANGES, SEATS, UNCOVERED, Scope
from emuplan_cli.schedule.model import amount
from emuplan_cli.schedule.outcome import period_totals, present_units, ranked_goals
from emuplan_cli.schedule.reading import read_schedule
from emuplan_cli.schedule.tables import Cell, Table

_CHANGE = "change %"
_PROVEN = "counts proven"
_BAR_WIDTH = 20
_OF_TURNS = ("Shortfall min", "Knock-on min")
_PER_UNIT = "Saved by each unit"


def variants_table(study: Study) -> Table:
    """A change is against the first row."""

    def figures(variant: Variant, plan: Plan) -> tuple[float | None, ...]:
        if not variant.maintained:
            return plan.units, None, None
        return plan.units, plan.maintenance_tasks, plan.figures.mean_distance_at_maintenance_km

    def turns(variant: Variant, plan: Plan) -> tuple[float | None, ...]:
        if not scope.buffer:
            return None, None
        shortfall = (
            round(plan.buffer_shortfall_minutes, 2) if plan.HasField("buffer_shortfall_minutes") else None
        )
        return shortfall, mean_knock_on(spreads(read_schedule(variant.applied_to(study.problem), plan)))

    scope = _scope(study)
    rows: list[tuple[Cell, ...]] = []
    first = figures(*next(iter(study.plans.items())))
    for variant, plan in study.plans.items():
        cells: list[Cell] = []
        for value, base in zip(figures(variant, plan), first, strict=True):
            change = round(100 * (value - base) / base, 1) if value is not None and base and rows else None
            cells += [None if value is None else round(value), change]
        coverage = len(plan.uncovered_trains), plan.missing_seats, plan.fleet_cost
        distance = plan.empty_km, plan.coupled_km, plan.couplings
        rows.append(
            (
                str(variant),
                *coverage,
                *cells,
                CHANGES.of(plan),
                *turns(variant, plan),
                *distance,
                _proof(study, variant, plan),
            )
        )
    changing = [name for figure in ("Units", "Tasks", "Mean km") for name in (figure, f"{figure} {_CHANGE}")]
    columns = (
        *("Rules", "Uncovered", "Missing seats", "Fleet cost", *changing),
        *("Dropped", *_OF_TURNS, "Empty km", "Coupled km", "Couplings", "Proof"),
    )
    return Table("Modes and limits", columns, rows).without(
        *changing[2:] * (not _any_maintained(study)),
        *["Missing seats"] * (not scope.demand),
        *["Fleet cost"] * (not scope.costs),
        *["Dropped"] * (not scope.replanning),
        *_OF_TURNS * (not scope.buffer),
        *["Coupled km", "Couplings"] * (not scope.coupling),
    )


def _scope(study: Study) -> Scope:
    """Buffers may differ from row to row."""
    seen = Scope.seen_in(*study.plans.values())
    return Scope.of(study.problem)._replace(buffer=seen.buffer, replanning=seen.replanning)


def _any_maintained(study: Study) -> bool:
    return any(variant.maintained for variant in study.plans)


def _proof(study: Study, variant: Variant, plan: Plan) -> str:
    """The bounds that the plan does not reach. Distance counts only where it comes before a count."""
    goals = [UNCOVERED, *ranked_goals(plan, variant.applied_to(study.problem))]
    gaps = [goal for goal in goals if not goal.is_least(goal.of(plan), plan.bounds)]
    return ", ".join(f"{goal.short} >= {amount(goal.of(plan.bounds))}" for goal in gaps) or _PROVEN


def curves_table(study: Study) -> Table:
    rows = []
    for goal, points in study.curves.items():
        base = points[0].value
        for before, point in zip(points[:1] + points, points, strict=False):
            change = round(100 * (point.value - base) / base, 1) if base and point is not points[0] else None
            proof = "proven" if point.proven else "not proven"
            more = point.unit_limit - before.unit_limit
            saved = round((before.value - point.value) / more, 1) if more else None
            allowed = point.unit_limit, point.extra_units, point.fleet_cost
            rows.append((goal, *allowed, point.uncovered, point.value, change, saved, proof))
    columns = (
        "First goal",
        "Units allowed",
        "Above ideal",
        "Fleet cost",
        "Uncovered",
        "Least",
        f"Least {_CHANGE}",
        _PER_UNIT,
        "Proof",
    )
    scope = Scope.of(study.problem)
    return Table("Trade-offs", columns, rows).without(
        *["Fleet cost"] * (not scope.costs), *[_PER_UNIT] * (not scope.demand)
    )


def remarks(study: Study) -> Iterator[str]:
    maintained = _any_maintained(study)
    yield "Changes are against the first row." + " Mean km is the mean distance at maintenance." * maintained
    if _scope(study).replanning:
        yield "Dropped counts connections of the previous plan."
    if _scope(study).buffer:
        yield "Shortfall is what turns lack of that row's buffer."
        yield f"Knock-on is the delay to later trains when one is {USUAL_DELAY} min late, as a mean over all."
    if len({len(plan.uncovered_trains) for plan in study.plans.values()}) > 1:
        yield "These plans cover different numbers of trains, so their figures are not like for like."
    if any(_proof(study, variant, plan) != _PROVEN for variant, plan in study.plans.items()):
        yield "Where a bound is shown, a change may come from the search's limit rather than from the rules."
    if (days := study.problem.rules.period_days) > 1:
        yield f"{period_totals(_scope(study), maintained)} are totals for {days} days."
    types = study.problem.unit_types
    if maintained and any(one.HasField("max_distance_km") or one.HasField("max_hours") for one in types):
        yield "The limits named are those of the rules. A type's own limits change in the same proportion."
    if SEATS.name in study.curves:
        yield "Seats come first in every curve, so the others start where that of seats ends."
    if (present := present_units(study.problem)) is not None:
        yield f"Units in the present circulation: {present:,}."


def _for_reading(table: Table) -> Table:
    """Each change stands beside its figure, so its heading can be short."""

    def text(column: str, cell: Cell) -> str:
        if column.endswith(_CHANGE):
            return "" if cell is None else f"{cell:+.1f}%" if cell else "0.0%"
        return amount(cell) if isinstance(cell, int | float) else "-" if cell is None else str(cell)

    columns = ["Change" if column.endswith(_CHANGE) else column for column in table.columns]
    return Table(table.title, columns, [list(map(text, table.columns, row)) for row in table.rows])


def terminal_lines(study: Study) -> list[str]:
    """Both tables, with the curves drawn as bars."""

    def lines(table: Table) -> list[str]:
        return lined_up([table.columns, *([str(cell) for cell in row] for row in table.rows)])

    output = [*lines(_for_reading(variants_table(study))), *remarks(study)]
    if study.curves:
        bars = [
            "#" * round(_BAR_WIDTH * point.value / (max(other.value for other in points) or 1))
            for points in study.curves.values()
            for point in points
        ]
        title, columns, rows = _for_reading(curves_table(study))
        drawn = Table(title, (*columns, ""), [(*row, bar) for row, bar in zip(rows, bars, strict=True)])
        output += ["", f"What more units buy ({Variant.of(study.problem)})", *lines(drawn)]
    return output


def write_comparison(study: Study, path: Path, title: str) -> None:
    """Writes a page, a workbook, or CSV with an empty line between its tables."""
    tables = [variants_table(study), *([curves_table(study)] if study.curves else [])]
    if format_of(path) == ".xlsx":
        data = to_workbook([*tables, Table("Notes", ["Note"], [[remark] for remark in remarks(study)])])
    elif format_of(path) == ".csv":
        rest = [row for table in tables[1:] for row in ((), table.columns, *table.rows)]
        data = to_csv(tables[0]._replace(rows=[*tables[0].rows, *rest]))
    else:
        charts = [
            Chart.of(
                goal, "units allowed", {"best": [(p.unit_limit, p.value) for p in points]}, least_x_step=1
            )
            for goal, points in study.curves.items()
        ]
        data = render(
            "comparison.html.jinja",
            title=title,
            tables=[_for_reading(table) for table in tables],
            remarks=list(remarks(study)),
            rules=str(Variant.of(study.problem)),
            curves=study.curves,
            charts=charts,
        )
    write_atomically(path, data)
