import numpy as np
import pytest
from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING, Model, quicksum

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.network.interrupting import optimize
from emuplan_solver.state.control import Control, Stopped


def test_a_stop_ends_an_lp_before_it_is_solved():
    scip, control, chance, size = Model(), Control(), np.random.default_rng(0), 4000
    scip.hideOutput()
    scip.setPresolve(SCIP_PARAMSETTING.OFF)
    scip.setHeuristics(SCIP_PARAMSETTING.OFF)
    amounts = [scip.addVar(obj=cost) for cost in chance.uniform(1, 2, size).tolist()]
    for row in chance.integers(size, size=(size, 10)).tolist():
        scip.addCons(quicksum(amounts[k] for k in row) >= 1)
    solved = []
    scip.attachEventHandlerCallback(
        lambda *_: control.stop(pb.STOP_REASON_CANCELLED), [SCIP_EVENTTYPE.NODEFOCUSED], name="stop"
    )
    scip.attachEventHandlerCallback(lambda *_: solved.append(True), [SCIP_EVENTTYPE.FIRSTLPSOLVED], name="lp")
    with pytest.raises(Stopped):
        optimize(scip, control)
    assert scip.getStatus() == "userinterrupt" and not solved
