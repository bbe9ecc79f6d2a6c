"""Which units may work a train, and how many of them."""

from emuplan.v1.problem_pb2 import Problem, Train
from emuplan_solver.validate import Admissions

# A type and a company.
Fleet = tuple[str, str]


class Fleets:
    def __init__(self, problem: Problem) -> None:
        self._trains, self._admissions = problem.timetable.trains, Admissions(problem)

    def of(self, train: Train) -> set[Fleet]:
        return {(emu_type, train.company) for emu_type in self._admissions.of(train).types}

    def in_use(self) -> set[Fleet]:
        kinds = {(train.emu_type, train.company, *train.emu_types): train for train in self._trains}
        return {fleet for train in kinds.values() for fleet in self.of(train)}

    def most_units(self, train: Train) -> int:
        return self._admissions.most_units(self._admissions.of(train))
