"""A plan in a planner's words: what it reaches, what is proven, and why trains are left over."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Literal

from emuplan.v1 import plan_pb2
from emuplan.v1.plan_pb2 import Plan, RunConnection, TrainRun
from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.console.terminal import counted, table
from emuplan_cli.schedule.model import Fleet, amount
from emuplan_cli.schedule.outcome import goal_order, present_units, search_sentence, status_sentence
from emuplan_cli.text.listing import list_rotations

_MOST_LINES = 20
_MOST_TRAINS_NAMED = 40
_MOST_TRAINS_LISTED = 60


def summarise(plan: Plan, problem: Problem | None = None, *, all_rotations: bool = False) -> list[str]:
    """Gives the lines of the summary. The problem, where it is at hand, adds the present circulation."""
    sections = [
        [status_sentence(plan), search_sentence(plan)],
        _goals(plan),
        list(_figures(plan, problem)),
        list(_uncovered(plan)),
        list(_changes(plan)),
        _depots(plan),
        _fleets(plan),
    ]
    if all_rotations or _trains_run(plan) <= _MOST_TRAINS_LISTED:
        sections += list_rotations(plan)
    else:
        sections.append([f"The plan has {counted(len(plan.rotations), 'rotation')}; --rotations lists them."])
    return [line for section in sections if section for line in ("", *section)][1:]


def _goals(plan: Plan) -> list[str]:
    rows = [("Goal", "Plan", "Bound", "")]
    earlier_proven = True
    for name, field in [("Uncovered trains", "uncovered_trains"), *goal_order(plan)]:
        value = len(plan.uncovered_trains) if field == "uncovered_trains" else getattr(plan, field)
        bound = getattr(plan.bounds, field)
        if value <= bound:
            # A bound holds only among plans as good in the earlier goals, kept connections included.
            outright = earlier_proven and not (field == "empty_km" and plan.HasField("changes"))
            standing = "proven" if outright else "least for the goals before it"
            rows.append((name, amount(value), amount(bound), standing))
        elif bound == 0:
            # The search has not come to this goal's bound, and a gap of 100% would mislead.
            rows.append((name, amount(value), "-", "not proven"))
        else:
            rows.append((name, amount(value), amount(bound), f"gap {max(1 - bound / value, 0.001):.1%}"))
        earlier_proven &= value <= bound
    return table(rows)


def _figures(plan: Plan, problem: Problem | None) -> Iterator[str]:
    yield f"Ideal units for all trains, with depots and maintenance ignored: {plan.ideal_units:,}"
    if plan.HasField("unit_limit"):
        yield f"Most units allowed: {plan.unit_limit:,}"
    if problem is not None and (present := present_units(problem)) is not None:
        unblocked = sum(not train.block for train in problem.timetable.trains)
        caveat = f" (it leaves out {counted(unblocked, 'train')} without a block)" if unblocked else ""
        ours = "for only the trains that this plan covers" if plan.uncovered_trains else "in this plan"
        yield f"Units in the present circulation: {present:,}{caveat}, against {plan.units:,} {ours}"
    if plan.maintenance_tasks:
        yield f"Mean distance at maintenance: {plan.figures.mean_distance_at_maintenance_km:,.0f} km"
    if (days := _period_days(plan)) > 1:
        yield f"Tasks and empty km are totals for {days} days. Each depot is shown on its busiest day."


def _period_days(plan: Plan) -> int:
    return 1 + max([0, *(use.day for use in plan.figures.depots), *(r.day for r in plan.uncovered_runs)])


def _run_name(run: TrainRun, period_days: int) -> str:
    return f"{run.train} (day {run.day})" if period_days > 1 else run.train


def _uncovered(plan: Plan) -> Iterator[str]:
    if not plan.uncovered_trains:
        return
    days = _period_days(plan)
    names = [_run_name(run, days) for run in plan.uncovered_runs] or list(plan.uncovered_trains)
    more = len(names) - _MOST_TRAINS_NAMED
    yield "Uncovered: " + ", ".join(names[:_MOST_TRAINS_NAMED]) + (f" and {more:,} more" if more > 0 else "")
    yield from _shortened([f"  - {finding.message}" for finding in plan.findings])


def _changes(plan: Plan) -> Iterator[str]:
    if not plan.HasField("changes"):
        return
    days = _period_days(plan)

    def lines(verb: str, connections: Sequence[RunConnection]) -> list[str]:
        pairs = ((_run_name(c.from_run, days), _run_name(c.to_run, days)) for c in connections)
        return _shortened([f"  {verb} {earlier} > {later}" for earlier, later in pairs])

    removed, added = plan.changes.removed_connections, plan.changes.added_connections
    kept = counted(plan.changes.kept_connections, "connection")
    yield f"Against the previous plan: {kept} kept, {len(removed):,} removed, {len(added):,} added"
    yield from lines("removed", removed)
    yield from lines("added  ", added)


def _depots(plan: Plan) -> list[str]:
    days_by_depot: dict[str, list[plan_pb2.DepotUse]] = {}
    for use in plan.figures.depots:
        days_by_depot.setdefault(use.depot, []).append(use)
    rows = []
    for depot, days in days_by_depot.items():
        tasks, places = max(d.maintenance_tasks for d in days), max(d.stabling_places for d in days)
        if tasks or places:
            tasks_cells = (str(tasks), _capacity(days[0], "maintenance_capacity"))
            rows.append((depot, *tasks_cells, str(places), _capacity(days[0], "stabling_capacity")))
    rows.sort(key=lambda row: -int(row[1]))
    return _short_table(("Depot", "Tasks", "Capacity", "Stabled", "Capacity"), rows)


def _capacity(use: plan_pb2.DepotUse, field: Literal["maintenance_capacity", "stabling_capacity"]) -> str:
    return str(getattr(use, field)) if use.HasField(field) else "-"


def _fleets(plan: Plan) -> list[str]:
    units: Counter[str] = Counter()
    tasks: Counter[str] = Counter()
    for rotation in plan.rotations:
        name = str(Fleet(rotation.emu_type, rotation.company))
        units[name] += rotation.units
        tasks[name] += len(rotation.routes)
    rows = [(name, str(count), str(tasks[name])) for name, count in units.most_common()]
    return _short_table(("Fleet", "Units", "Tasks"), rows) if len(rows) > 1 else []


def _short_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    if not rows:
        return []
    first, *rest = table([header, *rows])
    return [first, *_shortened(rest)]


def _shortened(lines: list[str]) -> list[str]:
    more = len(lines) - _MOST_LINES
    return lines if more <= 1 else [*lines[:_MOST_LINES], f"  and {more:,} more, in the plan's file"]


def _trains_run(plan: Plan) -> int:
    routes = (route for rotation in plan.rotations for route in rotation.routes)
    return sum(a.kind == plan_pb2.ACTIVITY_KIND_TRAIN for route in routes for a in route.activities)
