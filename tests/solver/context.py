"""The search's parts, set up on one problem."""

import numpy as np

from emuplan.v1.solve_pb2 import SolveOptions
from emuplan_solver.network.context import Context
from emuplan_solver.railway.goals import ROW_UNIT, Goal, GoalOrder
from emuplan_solver.railway.reading import read_problem
from emuplan_solver.state.circulation import Circulation
from emuplan_solver.state.control import Control
from emuplan_solver.state.earlier_plan import read_earlier_plan
from emuplan_solver.state.incumbent import Incumbent
from tests.oracle.optimum import optimum


def context_of(message, options=None, previous_plan=None, on_change=lambda _: None):
    problem = read_problem(message)
    railway = problem.railway
    if previous_plan is not None:
        railway = railway.replanning(read_earlier_plan(problem, previous_plan).trip_pairs)
    order = GoalOrder.of(railway, options or SolveOptions(), previous_plan is not None)
    return Context(railway, Incumbent(railway, order, on_change), Control())


def routes_of(message, plan):
    return read_earlier_plan(read_problem(message), plan).routes


def best_plan(message):
    """The oracle's plan, as the search would hold it."""
    return Circulation.of(read_problem(message).railway, routes_of(message, optimum(message).plan))


def run(*methods, effort=0):
    for method in methods:
        for job in method.jobs(effort):
            job(np.random.default_rng(0))


def assert_allowed(context, known):
    proofs = context.incumbent.proofs
    for goals in known:
        for cut in proofs.cuts:
            assert cut.weights @ (goals / ROW_UNIT) >= cut.least - 1e-6, (cut, goals)
        # A tree stops at a gain that is too small for an LP to tell.
        slack = [proofs.resolution(goal) - 1 for goal in Goal]
        assert (proofs.bounds(goals) <= goals + slack).all(), goals
