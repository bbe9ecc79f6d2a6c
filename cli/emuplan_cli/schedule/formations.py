"""Formations in words and tables: which units run each train, and how their seats meet its demand."""

from collections import Counter
from collections.abc import Iterable, Iterator

from emuplan_cli.console.terminal import counted
from emuplan_cli.schedule.model import Formation, Schedule, Step
from emuplan_cli.schedule.tables import Cell, Table, reasons_by_train


def composition(emu_types: Iterable[str]) -> str:
    """Such as "2 x Short + Long", or "2 units" where they have no type."""
    return " + ".join(
        (f"{count} x {name}" if count > 1 else name) if name else counted(count, "unit")
        for name, count in sorted(Counter(emu_types).items())
    )


def partners(schedule: Schedule, step: Step) -> list[Step]:
    """The other units on a step's train."""
    formation = schedule.formations.get(step.run)
    return [other for other in formation.steps if other is not step] if formation else []


def unit_numbers(steps: Iterable[Step]) -> str:
    return ", ".join(str(step.unit_name) for step in steps)


def couplings(formation: Formation) -> Iterator[str]:
    if formation.joins:
        yield f"joins at {formation.steps[0].origin}"
    if formation.splits:
        yield f"splits at {formation.steps[0].destination}"


def load(formation: Formation) -> Iterator[str]:
    """A line for each class that has demand."""
    for name, demand in formation.demand.items():
        seats = formation.seats[name]
        short = f", {demand - seats:,} short" if demand > seats else ""
        yield f"{name}: {counted(seats, 'seat')} for {demand:,}{short}"


def classes(schedule: Schedule) -> list[str]:
    """Those with demand, the largest first."""
    total: Counter[str] = Counter()
    for formation in schedule.formations.values():
        total.update(formation.demand)
    return [name for name, _ in total.most_common()]


def short_trains(schedule: Schedule) -> Table:
    """A row for each class that is short on a covered run, the shortest first."""
    reasons = reasons_by_train(schedule, of_seats=True)
    rows: list[tuple[Cell, ...]] = []
    for run, formation in sorted(schedule.formations.items(), key=lambda item: -item[1].missing_seats):
        for name, demand in formation.demand.items():
            if formation.steps and demand > (seats := formation.seats[name]):
                first = formation.steps[0]
                ends = f"{first.origin} {schedule.clock(first.start)}", first.destination
                figures = demand - seats, name, demand, seats, composition(formation.emu_types)
                rows.append((schedule.run_cell(run), *figures, *ends, reasons.get(run.train)))
    columns = ("Train", "Missing", "Class", "Demand", "Seats", "Formation", "From", "To", "Reasons")
    return Table("Short of seats", columns, rows)


def seats_by_class(schedule: Schedule) -> Table:
    """Spare seats on one train make up for none on another, so seats can pass demand and still be missing."""
    every = schedule.formations.values()
    rows = [
        (
            name,
            sum(one.demand.get(name, 0) for one in every),
            sum(one.seats[name] for one in every),
            sum(max(one.demand.get(name, 0) - one.seats[name], 0) for one in every),
        )
        for name in classes(schedule)
    ]
    return Table("Seats by class", ("Class", "Demand", "Seats", "Missing"), rows)
