"""What every method works with, and the one interface by which the search runs it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

from emuplan.v1 import solve_pb2
from emuplan_solver.network.build import build_network
from emuplan_solver.network.graph import Network
from emuplan_solver.railway.problem import Railway
from emuplan_solver.state.control import Control
from emuplan_solver.state.incumbent import Incumbent
from emuplan_solver.support.arrays import Floats, Random

Job = Callable[[Random], object]


@dataclass(frozen=True)
class Context:
    railway: Railway
    incumbent: Incumbent
    control: Control
    bans_over_maintenance: bool = False

    @cached_property
    def network(self) -> Network:
        """Built when a method first needs it, which a quick repair never does."""
        return build_network(self.railway, self.bans_over_maintenance)

    @cached_property
    def weights(self) -> Floats:
        return self.incumbent.order.weights(self.railway)


class Method(Protocol):
    @property
    def stage(self) -> "solve_pb2.Stage.ValueType": ...

    def jobs(self, effort: int) -> list[Job]:
        """What it would do now, if anything. Effort is 0 at the opening, and grows from round to round.

        The jobs run side by side, and write their plans and bounds to the incumbent. So that the threads
        cannot change the result, none may be steered by what another writes there.
        """


class MethodOf(NamedTuple):
    """Makes a method of a function that gives its jobs."""

    stage: "solve_pb2.Stage.ValueType"
    jobs: Callable[[int], list[Job]]


def side_by_side(*methods: Method) -> Method:
    return MethodOf(methods[0].stage, lambda effort: [job for each in methods for job in each.jobs(effort)])
