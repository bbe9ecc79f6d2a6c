"""Finds retimings with the shift program, smallest first, and has the solver confirm each."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from emuplan.v1 import plan_pb2
from emuplan_solver.advice.retiming import Nudge, Retiming, Timetable, minutes_of, nudges_of
from emuplan_solver.advice.shift_program import Choice, ShiftProgram
from emuplan_solver.advice.trials import GOALS, Trials
from emuplan_solver.flows.program import FlowProgram
from emuplan_solver.flows.relaxed import without_capacities
from emuplan_solver.railway.goals import Goal, only
from emuplan_solver.railway.problem import Railway
from emuplan_solver.railway.reading import read_problem
from emuplan_solver.state.control import Control
from emuplan_solver.support.arrays import WHOLE


@dataclass(frozen=True)
class FlowSearchParams:
    """Sizes count the runs of all copies.

    small: up to this size, a program is solved whole over all its copies. More proves more, and takes longer.
    quick: above this size, shorter shifts get a round first. More saves that round, and answers later.
    largest: no larger program is built. More reach longer shifts in large problems, with more memory.
    nodes: of each search for whole numbers.
    """

    small: int = 1000
    quick: int = 10_000
    largest: int = 100_000
    nodes: int = 500


class FlowSearch:
    """`is_exact` holds for as long as the flow has agreed with the solver, and no corner was cut."""

    def __init__(
        self, timetable: Timetable, trials: Trials, params: FlowSearchParams, control: Control
    ) -> None:
        self._timetable, self._trials, self._params, self._control = timetable, trials, params, control
        self._problem = read_problem(timetable.problem)
        railway, counts = self._problem.railway, list(trials.counts)
        # Capacities double the program, so they are left out where they cost the base nothing.
        self._uncapped = not self._is_small(timetable) and self._least(without_capacities(railway)) == counts
        self._floor = counts if self._uncapped else self._least(railway)
        self.is_exact = self.explains_base = self._floor == counts
        self._ruled_out: list[set[Nudge]] = []

    def retimings(self) -> Iterator[Retiming]:
        """One that moves a service the same way as an earlier one takes its place."""
        reaches = [self._timetable.max_shift]
        while reaches[0] > 1 and self._size(reaches[0]) > self._params.quick:
            reaches.insert(0, max(reaches[0] // 3, 1))
        # A program that may choose formations is far harder than one that keeps the base's.
        hard = self._problem.railway.has_choices and not self._is_small(self._timetable)
        reaches = [reach for reach in reaches if self._size(reach) <= self._params.largest]
        self.is_exact &= self._timetable.max_shift in reaches
        for keep_formations in [True] * hard + [False]:
            for reach in reaches:
                reopened = []
                for retiming in self._round(Timetable(self._timetable.problem, reach), keep_formations):
                    # Longer shifts may do the same with fewer minutes, or with fewer services.
                    if reach < min(minutes_of(retiming), reaches[-1]):
                        reopened += [{nudge} for nudge in nudges_of(retiming)]
                    yield retiming
                self._ruled_out = [nudges for nudges in self._ruled_out if nudges not in reopened]

    def _round(self, timetable: Timetable, keep_formations: bool) -> Iterator[Retiming]:
        program = self._program(timetable, timetable.nudges, keep_formations)
        steps = 1, 1, int(np.gcd.reduce(self._problem.railway.fleets.cost))
        for k in np.flatnonzero(self._floor):
            caps = [*self._floor[:k], self._floor[k] - steps[k]]
            program.aim_at(caps)
            while choice := program.solve_relaxation():
                retiming = choice.retiming or self._whole(timetable, choice, caps, keep_formations)
                if retiming and self._trials.gain(retiming):
                    yield retiming
                    done = [{nudge} for nudge in nudges_of(retiming)]
                elif retiming:
                    self.is_exact, done = False, [nudges_of(retiming)]
                elif choice.nudges and not self._is_small(timetable):
                    # The relaxation has led nowhere, and would lead there again.
                    self.is_exact, done = False, []
                    program.rule_out([min(choice.nudges)])
                else:
                    break
                self._ruled_out += done
                for nudges in done:
                    program.rule_out(nudges)
            self.is_exact &= program.is_settled

    def _whole(
        self, timetable: Timetable, relaxed: Choice, caps: Sequence[float], keep_formations: bool
    ) -> Retiming | None:
        """A large program keeps only the services that its relaxation moves."""
        is_small, moved = self._is_small(timetable), {nudge.service for nudge in relaxed.nudges}
        nudges = [nudge for nudge in timetable.nudges if is_small or nudge.service in moved]
        program = self._program(timetable, nudges, keep_formations)
        program.aim_at(caps)
        choice = program.solve_whole(self._params.nodes)
        self.is_exact &= program.is_settled and (bool(choice.retiming) if choice else is_small)
        return choice.retiming if choice else None

    def _program(self, timetable: Timetable, nudges: list[Nudge], keep_formations: bool) -> ShiftProgram:
        copies = timetable.with_copies(nudge for nudge in nudges if {nudge} not in self._ruled_out)
        railway = without_capacities(copies.railway) if self._uncapped else copies.railway
        if keep_formations:
            railway = self._with_formations_of(self._trials.base, railway)
        program = ShiftProgram(copies._replace(railway=railway), self._control)
        for together in self._ruled_out:
            program.rule_out(together)
        return program

    def _with_formations_of(self, plan: plan_pb2.Plan, railway: Railway) -> Railway:
        """A train keeps those that it has on any of its days, and all of them if it has none."""
        used, problem = defaultdict(list), self._problem
        for formation in plan.formations:
            used[formation.train].append(Counter(formation.emu_types))
        runs, trips = railway.runs, railway.trips
        first_run, allowed = railway.one_run_a_trip(), []
        for units, run in zip(trips.units, first_run[trips.of_formations], strict=True):
            types = {problem.fleets[runs.fleet[run + k]][0]: units[k] for k in np.flatnonzero(units)}
            own = used[problem.trains[runs.train[run]]]
            allowed.append(not own or types in own)
        return railway.with_formations(np.array(allowed))[0]

    def _least(self, railway: Railway) -> list[int]:
        """What a flow reaches with no train moved, goal by goal, as far as that can be found."""
        least, caps, counts = list[int](), np.full(len(Goal), np.inf), list(self._trials.counts)
        for k, goal in enumerate(GOALS):
            value = counts[k]
            if value or least != counts[:k]:
                program = FlowProgram(railway, only(goal), self._control, caps)
                if program.solve_relaxation() is None:
                    break
                if least != counts[:k] or program.value() <= value - 1 + WHOLE:
                    if program.solve_whole(self._params.nodes, 0.5)[0] is None:
                        break
                    value = round(program.value())
            least.append(value)
            caps[goal] = value
        return least

    def _is_small(self, timetable: Timetable) -> bool:
        return self._size(timetable.max_shift) <= self._params.small

    def _size(self, reach: int) -> int:
        return self._problem.railway.run_count * (2 * reach + 1)
