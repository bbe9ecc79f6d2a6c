"""What trains are called. People know a train by its number, and programs by its id."""

from typing import Self

from emuplan.v1.problem_pb2 import Problem
from emuplan_cli.schedule.dates import Dates


class TrainCell(str):
    """A table's cell that holds an id. A page shows `name` instead, and a spreadsheet adds `number`."""

    name: str
    number: str

    def __new__(cls, text: str, name: str, number: str) -> Self:
        cell = super().__new__(cls, text)
        cell.name, cell.number = name, number
        return cell


class TrainNames:
    """Without the problem, or without a number, a train is called by its id."""

    def __init__(self, problem: Problem | None, first_date: str = "") -> None:
        self.dates = Dates(problem.horizon.first_date if problem else first_date)
        trains = problem.timetable.trains if problem else ()
        self.numbers = {train.id: train.number for train in trains if train.number not in ("", train.id)}

    def label(self, train: str) -> str:
        """The number alone, for where room is short. Several trains may share it."""
        return self.numbers.get(train, train)

    def name(self, train: str, day: int | None = None) -> str:
        """Such as "G1", "G1 (day 3)", "G1 (2021-10-14)" or "404 (AIR_404, day 3)"."""
        when = [] if day is None else [self.dates.name(day)]
        # A run that was made a train of its own has its date in its id.
        own = train.removesuffix(f"@{when[0]}") if when and train in self.numbers else train
        details = [own] * (own != self.label(train)) + when
        return self.label(train) + (f" ({', '.join(details)})" if details else "")

    def cell(self, train: str, day: int | None = None) -> TrainCell:
        text = train if day is None else f"{train} ({self.dates.name(day)})"
        return TrainCell(text, self.name(train, day), self.numbers.get(train, ""))
