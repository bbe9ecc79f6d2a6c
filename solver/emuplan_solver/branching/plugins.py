"""SCIP's plug-ins. Each hands its call to the tree, and keeps any exception for it to raise."""

from collections.abc import Callable
from typing import Any, Protocol

from pyscipopt import SCIP_EVENTTYPE, SCIP_RESULT, Branchrule, Eventhdlr, Model, Pricer

Reply = dict[str, Any]
_NOT_RUN: Reply = {"result": SCIP_RESULT.DIDNOTRUN}


class Callbacks(Protocol):
    def begin(self) -> None: ...
    def price(self, farkas: bool) -> Reply: ...
    def branch(self) -> Reply: ...
    def enter_node(self) -> None: ...
    def take_solution(self) -> None: ...


class Plugins:
    """Once a callback has failed, nothing that SCIP concludes may be believed."""

    def __init__(self, scip: Model, tree: Callbacks) -> None:
        self.failure: BaseException | None = None
        self._scip = scip
        call = self._call

        class RoutePricer(Pricer):
            def pricerinit(self) -> None:
                call(tree.begin)

            def pricerredcost(self) -> Reply:
                return call(lambda: tree.price(farkas=False))

            def pricerfarkas(self) -> Reply:
                return call(lambda: tree.price(farkas=True))

        class RouteBranching(Branchrule):
            def branchexeclp(self, allowaddcons: bool) -> Reply:
                return call(tree.branch)

            def branchexecps(self, allowaddcons: bool) -> Reply:
                return call(_refuse_without_lp)

        class Events(Eventhdlr):
            def eventinit(self) -> None:
                scip.catchEvent(SCIP_EVENTTYPE.NODEFOCUSED | SCIP_EVENTTYPE.BESTSOLFOUND, self)

            def eventexec(self, event: Any) -> None:
                call(tree.enter_node if event.getType() == SCIP_EVENTTYPE.NODEFOCUSED else tree.take_solution)

        scip.includePricer(RoutePricer(), "routes", "label setting", delay=True)
        scip.includeBranchrule(RouteBranching(), "routes", "totals, then connections", 10**7, -1, 1.0)
        scip.includeEventhdlr(Events(), "routes", "applies decisions and takes plans")

    def _call(self, callback: Callable[[], Reply | None]) -> Reply:
        if self.failure is None:
            try:
                return callback() or _NOT_RUN
            except BaseException as failure:  # SCIP would report only "unspecified error"
                self.failure = failure
        self._scip.interruptSolve()
        return _NOT_RUN


class Inconclusive(Exception):
    """The tree cannot go on and stay exact."""


def _refuse_without_lp() -> None:
    raise Inconclusive("a node's LP was not solved")
