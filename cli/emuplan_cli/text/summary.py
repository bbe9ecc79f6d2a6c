"""A plan in a planner's words: what it reaches, what is proven, and why trains or seats are missing."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Literal

from emuplan.v1 import plan_pb2
from emuplan.v1.plan_pb2 import Formation, Plan, RunConnection, TrainRun
from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.console.terminal import counted, table
from emuplan_cli.schedule.advice import Lead, leads
from emuplan_cli.schedule.convergence import curves
from emuplan_cli.schedule.dates import Dates, readable
from emuplan_cli.schedule.formations import composition
from emuplan_cli.schedule.goals import CHANGES
from emuplan_cli.schedule.model import Fleet, amount
from emuplan_cli.schedule.names import TrainNames
from emuplan_cli.schedule.outcome import (
    duty_findings,
    goal_order,
    has_maintenance,
    hides_changes,
    joined,
    numbered_findings,
    period_days,
    period_totals,
    present_units,
    scope_of,
    search_sentence,
    stated_activities,
    status_sentence,
    units_sentence,
    unmet,
)
from emuplan_cli.schedule.reading import assumed_rules
from emuplan_cli.text.listing import list_rotations

_MOST_LINES = 20
_MOST_TRAINS_NAMED = 40
_MOST_TRAINS_LISTED = 60
_MOST_TURNS_NAMED = 3


def summarise(
    plan: Plan,
    problem: Problem | None = None,
    *,
    all_rotations: bool = False,
    derived_minutes: float | None = None,
) -> list[str]:
    """Gives the lines of the summary. The problem, where it is at hand, adds what only it knows."""
    names, maintained = TrainNames(problem, plan.first_date), has_maintenance(plan, problem)
    advice = list(_advice(leads(plan, problem, derived_minutes=derived_minutes)))
    days = period_days(plan, problem)
    search = [search_sentence(plan)]
    sections = [
        [status_sentence(plan, problem), *(advice or search)],
        search if advice else [],
        _goals(plan, problem),
        list(_figures(plan, problem)),
        list(_turns(plan, names, days)),
        _assumptions(problem),
        list(_unmet(plan)),
        list(_uncovered(plan, names, days)),
        list(_short_of_seats(plan, names, days)),
        list(_changes(plan, names, days)),
        _depots(plan, maintained),
        _fleets(plan, problem),
        _formations(plan),
    ]
    if all_rotations or max(_trains_run(plan), len(plan.duties)) <= _MOST_TRAINS_LISTED:
        sections += list_rotations(plan, problem)
    elif plan.duties:
        sections.append(
            [f"The plan has the duties of {counted(len(plan.duties), 'unit')}; --rotations lists them."]
        )
    else:
        longest = counted(max(rotation.units for rotation in plan.rotations) * days, "day")
        rotations = f"{counted(len(plan.rotations), 'rotation')}, of up to {longest}"
        sections.append([f"The plan has {rotations}; --rotations lists them."])
    return [line for section in sections if section for line in ("", *section)][1:]


def _advice(found: list[Lead]) -> Iterator[str]:
    for _, heading, steps in found:
        yield heading
        yield from table([("", ""), *((step.flags, step.reason) for step in steps)], indent="  ")[1:]


def _assumptions(problem: Problem | None) -> list[str]:
    assumed = assumed_rules(problem) if problem else []
    return ["Not given, so assumed:", *(f"  {rule}" for rule in assumed)] if assumed else []


def _goals(plan: Plan, problem: Problem | None) -> list[str]:
    rows = [("Goal", "Plan", "Bound", "")]
    earlier_proven = True
    for goal in [*scope_of(plan, problem).coverage, *goal_order(plan, problem)]:
        name, value, bound = goal.name, goal.of(plan), goal.of(plan.bounds)
        if is_least := goal.is_least(value, plan.bounds):
            # A bound holds only among plans as good in the earlier goals, kept connections included.
            outright = earlier_proven and (goal.is_count or not hides_changes(plan))
            standing = "proven" if outright else "least for the goals before it"
            rows.append((name, amount(value), amount(bound), standing))
        elif bound == 0:
            # The search has not come to this goal's bound, and a gap of 100% would mislead.
            rows.append((name, amount(value), "-", "not proven"))
        else:
            rows.append((name, amount(value), amount(bound), f"gap {max(1 - bound / value, 0.001):.1%}"))
        rows += [(f"  {part}", amount(getattr(plan, field)), "", "") for part, field in goal.parts]
        earlier_proven &= is_least
    return table(rows)


def _figures(plan: Plan, problem: Problem | None) -> Iterator[str]:
    maintained, scope = has_maintenance(plan, problem), scope_of(plan, problem)
    ignored = joined(["demand"] * scope.demand + ["depots"] + ["maintenance"] * maintained)
    if plan.first_date:
        yield from _dated_figures(plan, problem)
    else:
        yield f"Ideal units for all trains, with {ignored} ignored: {plan.ideal_units:,}"
    if plan.HasField("unit_limit"):
        yield f"Most units allowed: {plan.unit_limit:,}"
    if problem is not None and (present := present_units(problem)) is not None:
        unblocked = sum(not train.block for train in problem.timetable.trains)
        caveat = f" (it leaves out {counted(unblocked, 'train')} without a block)" if unblocked else ""
        ours = "for only the trains that this plan covers" if plan.uncovered_trains else "in this plan"
        yield f"Units in the present circulation: {present:,}{caveat}, against {plan.units:,} {ours}"
    if plan.maintenance_tasks:
        yield f"Mean distance at maintenance: {plan.figures.mean_distance_at_maintenance_km:,.0f} km"
    if problem is not None and (pairs := problem.through_connections):
        uncovered = set(plan.uncovered_trains)
        lost = sum(pair.from_train in uncovered for pair in pairs)
        rest = f"; the first train of {lost:,} more is uncovered" if lost else ""
        yield f"Through connections kept on one unit: {len(pairs) - lost:,}{rest}"
    for curve in curves(plan.search.history, scope):
        # "No bound yet" would belie a search that has reached its proof in another way.
        if curve.rounds[-1].bound is not None or plan.stop_reason != plan_pb2.STOP_REASON_COMPLETED:
            yield f"Column generation on {curve}"
    if (days := period_days(plan, problem)) > 1:
        totals = period_totals(scope, maintained)
        yield f"{totals} are totals for {days} days. Each depot is shown on its busiest day."


def _dated_figures(plan: Plan, problem: Problem | None) -> Iterator[str]:
    yield f"Dates: {Dates(plan.first_date).span(period_days(plan, problem))}"
    if plan.fixed_until:
        yield f"Kept as it was until: {readable(plan.fixed_until)}"
    yield f"Units that run a train: {plan.units:,} of {len(plan.duties):,}"
    if problem is not None:
        for name, wanted, missed in (
            ("Bookings", problem.bookings, plan.missed_bookings),
            ("Hand-overs", problem.hand_overs, plan.missed_hand_overs),
        ):
            if wanted:
                yield f"{name} met: {len(wanted) - len(missed):,} of {len(wanted):,}"


def _unmet(plan: Plan) -> Iterator[str]:
    if lacks := unmet(plan):
        yield f"{joined(lacks)}:"
        yield from _shortened([f"  - {finding.message}" for _, finding in duty_findings(plan)])


def _turns(plan: Plan, names: TrainNames, days: int) -> Iterator[str]:
    activities = stated_activities(plan)
    turns = [train for train in activities if train.HasField("buffer_shortfall_seconds")]
    short = sorted((one for one in turns if one.buffer_shortfall_seconds), key=lambda one: one.spare_seconds)
    if turns:
        yield f"Turns short of their buffer: {len(short):,} of {len(turns):,}"
    for train in short[:_MOST_TURNS_NAMED]:
        name = _run_name(
            TrainRun(train=train.train, day=train.day if plan.duties else train.day % days), days, names
        )
        yield f"  {amount(train.spare_seconds / 60)} min to spare before {name} at {train.origin}"
    by_day = sum(one.kind == plan_pb2.ACTIVITY_KIND_STABLING and not one.nights for one in activities)
    if by_day and not plan.duties:  # a duty also has one for each wait before a task or a move
        yield f"Stablings by day: {by_day:,}"


def _run_name(run: TrainRun | Formation, days: int, names: TrainNames) -> str:
    return names.name(run.train, run.day if days > 1 else None)


def _uncovered(plan: Plan, names: TrainNames, days: int) -> Iterator[str]:
    if plan.uncovered_trains:
        in_order = sorted(plan.uncovered_runs, key=lambda run: run.day if plan.first_date else 0)
        runs = [_run_name(run, days, names) for run in in_order]
        yield f"Uncovered: {_named(runs or [names.name(train) for train in plan.uncovered_trains])}"
        yield from _reasons(plan, of_seats=False)


def _short_of_seats(plan: Plan, names: TrainNames, days: int) -> Iterator[str]:
    short = sorted((one for one in plan.formations if one.missing_seats), key=lambda one: -one.missing_seats)
    if short:
        runs = [f"{_run_name(one, days, names)} by {one.missing_seats:,}" for one in short]
        yield f"Short of seats: {_named(runs)}"
    yield from _reasons(plan, of_seats=True)
    if short and (lost := plan.missing_seats - sum(one.missing_seats for one in short)) > 0:
        yield f"  - The other missing seats, {lost:,}, are those of the uncovered trains"


def _named(runs: list[str]) -> str:
    more = len(runs) - _MOST_TRAINS_NAMED
    return ", ".join(runs[:_MOST_TRAINS_NAMED]) + (f" and {more:,} more" if more > 0 else "")


def _reasons(plan: Plan, *, of_seats: bool) -> list[str]:
    return _shortened([f"  - {one.message}" for _, one in numbered_findings(plan, of_seats=of_seats)])


def _changes(plan: Plan, names: TrainNames, days: int) -> Iterator[str]:
    if not plan.HasField("changes"):
        return

    units = defaultdict(list)
    for duty in plan.duties:
        for pair in pairwise((one.train, one.day) for one in duty.activities if one.train):
            units[pair].append(duty.unit)

    def line(verb: str, earlier: TrainRun, later: TrainRun) -> str:
        by = ", ".join(units[(earlier.train, earlier.day), (later.train, later.day)])
        runs = " > ".join(_run_name(run, days, names) for run in (earlier, later))
        return f"  {verb} {runs}" + f", by {by}" * bool(by)

    def lines(verb: str, connections: Sequence[RunConnection]) -> list[str]:
        return _shortened([line(verb, one.from_run, one.to_run) for one in connections])

    removed, added = plan.changes.removed_connections, plan.changes.added_connections
    restarted = plan.changes.restarted_units
    kept = counted(plan.changes.kept_connections, "connection")
    gone = 0 if hides_changes(plan) else len(removed) + len(restarted) - round(CHANGES.of(plan))
    why = f" ({gone:,} of trains that no longer run)" * (gone > 0)
    yield f"Against the previous plan: {kept} kept, {len(removed):,} removed{why}, {len(added):,} added"
    yield from lines("removed", removed)
    yield from lines("added  ", added)
    if sentence := units_sentence(plan, _named):
        yield f"  {sentence}"


def _depots(plan: Plan, maintained: bool) -> list[str]:
    days_by_depot: dict[str, list[plan_pb2.DepotUse]] = {}
    for use in plan.figures.depots:
        days_by_depot.setdefault(use.depot, []).append(use)
    rows = []
    for depot, days in days_by_depot.items():
        tasks, places = max(d.maintenance_tasks for d in days), max(d.stabling_places for d in days)
        if tasks or places:
            tasks_cells = (str(tasks), _capacity(days[0], "maintenance_capacity"))
            rows.append((depot, *tasks_cells, str(places), _capacity(days[0], "stabling_capacity")))
    if not maintained:
        rows.sort(key=lambda row: -int(row[3]))
        return _short_table(("Depot", "Stabled", "Capacity"), [(row[0], *row[3:]) for row in rows])
    rows.sort(key=lambda row: -int(row[1]))
    return _short_table(("Depot", "Tasks", "Capacity", "Stabled", "Capacity"), rows)


def _capacity(use: plan_pb2.DepotUse, field: Literal["maintenance_capacity", "stabling_capacity"]) -> str:
    return str(getattr(use, field)) if use.HasField(field) else "-"


def _fleets(plan: Plan, problem: Problem | None) -> list[str]:
    units: Counter[str] = Counter()
    tasks: Counter[str] = Counter()
    cost: Counter[str] = Counter()
    costs = {one.id: one.cost for one in problem.unit_types if one.cost > 1} if problem else {}
    for rotation in plan.rotations:
        name = str(Fleet(rotation.emu_type, rotation.company))
        units[name] += rotation.units
        tasks[name] += len(rotation.routes)
        cost[name] += rotation.units * costs.get(rotation.emu_type, 1)
    for duty in plan.duties:
        name, kinds = str(Fleet(duty.emu_type, duty.company)), Counter(one.kind for one in duty.activities)
        works = plan_pb2.ACTIVITY_KIND_TRAIN in kinds
        units[name] += works
        tasks[name] += kinds[plan_pb2.ACTIVITY_KIND_MAINTENANCE]
        cost[name] += works * costs.get(duty.emu_type, 1)
    columns = {"Units": units} | ({"Cost": cost} if costs else {})
    columns |= {"Tasks": tasks} if has_maintenance(plan, problem) else {}
    rows = [(name, *(str(column[name]) for column in columns.values())) for name, _ in units.most_common()]
    return _short_table(("Fleet", *columns), rows) if len(rows) > 1 else []


def _formations(plan: Plan) -> list[str]:
    runs = Counter(composition(formation.emu_types) for formation in plan.formations)
    return _short_table(("Formation", "Runs"), [(name, f"{count:,}") for name, count in runs.most_common()])


def _short_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    if not rows:
        return []
    first, *rest = table([header, *rows])
    return [first, *_shortened(rest)]


def _shortened(lines: list[str]) -> list[str]:
    more = len(lines) - _MOST_LINES
    return lines if more <= 1 else [*lines[:_MOST_LINES], f"  and {more:,} more, in the plan's file"]


def _trains_run(plan: Plan) -> int:
    worked = sum(one.kind == plan_pb2.ACTIVITY_KIND_TRAIN for one in stated_activities(plan))
    return len(plan.formations) or worked
