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
from emuplan_cli.schedule.model import amount
from emuplan_cli.schedule.outcome import goal_order, present_units
from emuplan_cli.schedule.tables import Cell, Table

_CHANGE = "change %"
_PROVEN = "counts proven"
_BAR_WIDTH = 20
_SHORT_NAMES = {
    "uncovered_trains": "uncovered",
    "units": "units",
    "maintenance_tasks": "tasks",
    "empty_km": "empty km",
}


def variants_table(study: Study) -> Table:
    """A change is against the first row."""

    def figures(variant: Variant, plan: Plan) -> tuple[float | None, ...]:
        if not variant.maintained:
            return plan.units, None, None
        return plan.units, plan.maintenance_tasks, plan.figures.mean_distance_at_maintenance_km

    rows: list[tuple[Cell, ...]] = []
    first = figures(*next(iter(study.plans.items())))
    for variant, plan in study.plans.items():
        cells: list[Cell] = []
        for value, base in zip(figures(variant, plan), first, strict=True):
            change = round(100 * (value - base) / base, 1) if value is not None and base and rows else None
            cells += [None if value is None else round(value), change]
        rows.append((str(variant), len(plan.uncovered_trains), *cells, plan.empty_km, _proof(plan)))
    changing = [name for figure in ("Units", "Tasks", "Mean km") for name in (figure, f"{figure} {_CHANGE}")]
    table = Table("Modes and limits", ("Rules", "Uncovered", *changing, "Empty km", "Proof"), rows)
    return table if _any_maintained(study) else table.without(*changing[2:])


def _any_maintained(study: Study) -> bool:
    return any(variant.maintained for variant in study.plans)


def _proof(plan: Plan) -> str:
    """The bounds that the plan does not reach. Empty km counts only where it comes before a count."""
    goals = goal_order(plan)
    values = {"uncovered_trains": len(plan.uncovered_trains)} | {
        field: getattr(plan, field) for _, field in (goals[:-1] if goals[-1][1] == "empty_km" else goals)
    }
    bounds = {field: getattr(plan.bounds, field) for field in values}
    gaps = [field for field, value in values.items() if round(value - bounds[field], 3) > 0]
    return ", ".join(f"{_SHORT_NAMES[field]} >= {amount(bounds[field])}" for field in gaps) or _PROVEN


def curves_table(study: Study) -> Table:
    rows = []
    for goal, points in study.curves.items():
        base = points[0].value
        for point in points:
            change = round(100 * (point.value - base) / base, 1) if base and point is not points[0] else None
            proof = "proven" if point.proven else "not proven"
            rows.append(
                (goal, point.unit_limit, point.extra_units, point.uncovered, point.value, change, proof)
            )
    columns = (
        "First goal",
        "Units allowed",
        "Above ideal",
        "Uncovered",
        "Least",
        f"Least {_CHANGE}",
        "Proof",
    )
    return Table("Trade-offs", columns, rows)


def remarks(study: Study) -> Iterator[str]:
    maintained = _any_maintained(study)
    yield "Changes are against the first row." + " Mean km is the mean distance at maintenance." * maintained
    if len({len(plan.uncovered_trains) for plan in study.plans.values()}) > 1:
        yield "These plans cover different numbers of trains, so their figures are not like for like."
    if any(_proof(plan) != _PROVEN for plan in study.plans.values()):
        yield "Where a bound is shown, a change may come from the search's limit rather than from the rules."
    if (days := study.problem.rules.period_days) > 1:
        yield f"{'Tasks and empty km' if maintained else 'Empty km'} are totals for {days} days."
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
