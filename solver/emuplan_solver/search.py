"""The order in which the methods are tried."""

import numpy as np

from emuplan.v1 import solve_pb2
from emuplan_solver.circulation import Circulation, Links
from emuplan_solver.control import Control
from emuplan_solver.goals import Goal
from emuplan_solver.master.tree import Tree
from emuplan_solver.network.build import build_network
from emuplan_solver.problem import Railway
from emuplan_solver.standing import Cut, Standing


class Search:
    def __init__(
        self, railway: Railway, standing: Standing, control: Control, options: solve_pb2.SolveOptions
    ) -> None:
        self._railway, self._standing, self._control, self._options = railway, standing, control, options

    def begin_with(self, ideal_units: int, earlier: list[Links]) -> None:
        # An uncovered run is a chain of its own, so stage 1 bounds the two together.
        self._standing.add_cut(Cut(np.isin(list(Goal), [Goal.UNCOVERED, Goal.UNITS]) * 1.0, ideal_units))
        for links in earlier:
            self._standing.offer(Circulation.of(self._railway, links))

    def run(self) -> None:
        network = build_network(self._railway)
        self._control.stage = solve_pb2.STAGE_BRANCHING
        for goal in self._standing.order.goals:
            if not self._standing.is_proven(goal):
                tree = Tree(network, self._standing, self._control, goal, self._options.seed)
                tree.search(10**9 if goal in self._standing.order.to_prove else 300)
                tree.close()
