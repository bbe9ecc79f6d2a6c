"""The tables that the report and the workbook share: what the planner asked for, and how it came out."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

from emuplan.v1.plan_pb2 import BREACH_KIND_CONNECTION_RULE, FindingKind
from emuplan_cli.console.terminal import counted
from emuplan_cli.schedule.goals import UNCOVERED
from emuplan_cli.schedule.model import Connection, Fleet, Kind, Schedule
from emuplan_cli.schedule.names import TrainCell, TrainNames
from emuplan_cli.schedule.outcome import goal_order, numbered_findings

Cell = str | int | float | timedelta | None


class Table(NamedTuple):
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    def without(self, *columns: str) -> "Table":
        kept = [k for k, column in enumerate(self.columns) if column not in columns]
        return Table(
            self.title, [self.columns[k] for k in kept], [[row[k] for k in kept] for row in self.rows]
        )

    def with_numbers(self) -> "Table":
        """Adds a column at the end for each that names trains with numbers, so that the ids stay."""
        numbers = {
            f"{column} number": [cell.number if isinstance(cell, TrainCell) else "" for cell in cells]
            for column, *cells in zip(self.columns, *self.rows, strict=True)
        }
        numbers = {column: cells for column, cells in numbers.items() if any(cells)}
        rows = [(*row, *more) for row, *more in zip(self.rows, *numbers.values(), strict=True)]
        return Table(self.title, (*self.columns, *numbers), rows)


def rules(schedule: Schedule) -> Table:
    plan = schedule.plan
    goals = ", then ".join(
        goal.name.lower().removesuffix(", min") for goal in goal_order(plan, schedule.problem)
    )
    first = ("coverage" if goal == UNCOVERED else goal.short for goal in schedule.scope.coverage)
    rows = [("Goals, in order", ", then ".join([*first, goals]))]
    if plan.HasField("unit_limit"):
        extra = plan.unit_limit - plan.ideal_units
        rows.append(
            ("Units allowed", f"{plan.unit_limit:,}: the ideal {plan.ideal_units:,} and {extra:,} more")
        )
    return Table("Rules", ("Rule", "Value"), rows + schedule.rules)


def fleets(schedule: Schedule) -> Table:
    """Every fleet that a train needs or a limit names."""
    problem = schedule.problem
    limits = {Fleet(limit.emu_type, limit.company): limit.units for limit in problem.fleet_limits}
    units: Counter[Fleet] = Counter()
    for rotation, count in schedule.units.items():
        units[rotation.fleet] += count
    tasks = Counter(route.rotation.fleet for route in schedule.tasks)
    uncovered = Counter(train.fleet for train in schedule.uncovered)
    costs = {name: unit_type.cost for name, unit_type in schedule.unit_types.items()}
    rows = [
        (
            *(str(fleet), units[fleet], limits.get(fleet), tasks[fleet], uncovered[fleet]),
            units[fleet] * costs.get(fleet.emu_type, 1),
        )
        for fleet in sorted({*units, *uncovered, *limits})
    ]
    table = Table(
        "Fleets", ("Fleet", "Units", "Fleet limit", "Tasks", "Uncovered trains", "Fleet cost"), rows
    )
    return table.without(*["Tasks"] * (not schedule.maintained), *["Fleet cost"] * (not schedule.scope.costs))


def unit_types(schedule: Schedule) -> Table:
    limits = ("Limit, km", "Limit, h", "Maintenance, min")
    columns = ("EMU type", "Seats", "Length, m", "Cost", "Family", "Most units", *limits)
    table = Table("Unit types", columns, list(schedule.unit_types.values()))
    return table if schedule.maintained else table.without(*limits)


def fleets_at_depots(schedule: Schedule) -> Table:
    """Units are shared out among the depots only where the plan does so."""
    units = {
        (share.depot, Fleet(share.emu_type, share.company)): share.units
        for share in schedule.plan.figures.fleets
        if share.HasField("units")
    }
    lengths = defaultdict(list)
    for route in schedule.tasks:
        lengths[route.end_depot, route.rotation.fleet].append(route.km)
    rows = [
        (depot, str(fleet), units.get((depot, fleet)), len(km), round(sum(km) / len(km)))
        for (depot, fleet), km in sorted(lengths.items(), key=lambda item: (-len(item[1]), item[0]))
    ]
    table = Table("Fleets at depots", ("Depot", "Fleet", "Units", "Tasks", "Mean km at maintenance"), rows)
    return table.without("Units") if schedule.dates else table


def findings(schedule: Schedule, *, of_seats: bool = False) -> Table:
    rows = [
        (number, finding.message, _several(schedule.names, finding.trains))
        for number, finding in numbered_findings(schedule.plan, of_seats=of_seats)
    ]
    if of_seats:
        return Table("Reasons for seats", ("Reason", "Why seats are missing", "Trains"), rows)
    return Table("Reasons", ("Reason", "Why trains are uncovered", "Trains"), rows)


def reasons_by_train(schedule: Schedule, *, of_seats: bool = False) -> dict[str, str]:
    """For each train that findings name: their kinds, with their numbers in `findings`."""
    numbers: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for number, finding in numbered_findings(schedule.plan, of_seats=of_seats):
        name = FindingKind.Name(finding.kind) if finding.kind in FindingKind.values()[1:] else "other"
        for train in dict.fromkeys(finding.trains):
            numbers[train][name.removeprefix("FINDING_KIND_").lower().replace("_", " ")].append(str(number))
    return {
        train: "; ".join(f"{kind} ({', '.join(listed)})" for kind, listed in kinds.items())
        for train, kinds in numbers.items()
    }


def connection_rules(schedule: Schedule) -> Table:
    following = defaultdict(list)
    for connection in schedule.connections:
        following[connection.earlier.train].append(connection.later.train)
    rows, worked = [], {step.train for step in schedule.steps}
    for rule, pairs in (
        ("required", schedule.problem.required_connections),
        ("forbidden", schedule.problem.forbidden_connections),
    ):
        for pair in pairs:
            followers = following[pair.from_train]
            kept = all((train == pair.to_train) == (rule == "required") for train in followers)
            outcome = _outcome(schedule, kept) if pair.from_train in worked else "the train is uncovered"
            ends = map(schedule.names.cell, (pair.from_train, pair.to_train))
            rows.append((rule, *ends, _several(schedule.names, followers), outcome))
    return Table("Connection rules", ("Rule", "From train", "To train", "Next in the plan", "Outcome"), rows)


def through_connections(schedule: Schedule) -> Table:
    """Each pair of trains that is one train going on, with the units that stay with it."""
    links = defaultdict(list)
    for connection in schedule.connections:
        links[connection.earlier.train].append(connection)
    stations = {train.id: train.destination for train in schedule.problem.timetable.trains}
    rows, worked = [], {step.train for step in schedule.steps}
    for earlier, later in schedule.through_pairs:
        made = [link for link in links[earlier] if schedule.is_through(link) and link.later.train == later]
        kept = {link.earlier.run for link in made} == {link.earlier.run for link in links[earlier]}
        outcome = _outcome(schedule, kept) if earlier in worked else "the train is uncovered"
        wait = round(max(link.seconds for link in made) / 60, 1) if made and kept else None
        units = sorted({link.earlier.unit_name for link in (made if kept else links[earlier])})
        ends = map(schedule.names.cell, (earlier, later))
        unit: Cell = units[0] if len(units) == 1 else ", ".join(map(str, units)) or None
        rows.append((*ends, stations[earlier], wait, unit, outcome))
    return Table("Through connections", ("From train", "To train", "At", "Minutes", "Unit", "Outcome"), rows)


def _outcome(schedule: Schedule, always_made: bool) -> str:
    """A dated plan's last runs, and its history, are free of the rule. So there only a breach tells."""
    broken = not schedule.dates or any(b.kind == BREACH_KIND_CONNECTION_RULE for b in schedule.breaches)
    return "BROKEN" if broken and not always_made else "kept"


def through_sentence(schedule: Schedule) -> str:
    rows = through_connections(schedule).rows
    return f"{sum(row[-1] == 'kept' for row in rows):,} of {counted(len(rows), 'through connection')} kept"


def _several(names: TrainNames, trains: Sequence[str]) -> TrainCell:
    each = dict.fromkeys(trains)
    numbers = ", ".join(map(names.label, each)) if names.numbers.keys() & each else ""
    return TrainCell(", ".join(each), ", ".join(map(names.name, each)), numbers)


def joined_by(schedule: Schedule, connection: Connection) -> str:
    """What a unit does between two trains, in a few words."""
    stays = [f"{step.kind} at {step.origin}" for step in connection.between if step.in_depot]
    runs = [f"empty run to {step.destination}" for step in connection.between if step.kind == Kind.EMPTY_RUN]
    return ", then ".join(stays + runs) or ("through" if schedule.is_through(connection) else "turn")
