"""The search's parts, set up on one problem."""

from types import SimpleNamespace

from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_solver.control import Control
from emuplan_solver.goals import GoalOrder
from emuplan_solver.network.build import build_network
from emuplan_solver.problem import read_problem
from emuplan_solver.standing import Standing


def parts_of(message):
    problem = read_problem(message)
    standing = Standing(problem.railway, GoalOrder.of(SolveOptions(), replanning=False))
    network = build_network(problem.railway)
    return SimpleNamespace(
        problem=problem, railway=problem.railway, network=network, standing=standing, control=Control()
    )
