"""The best plan so far, and the bounds that go with it."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

from emuplan_solver.railway.goals import Goal, GoalOrder
from emuplan_solver.railway.problem import Railway
from emuplan_solver.state.circulation import Circulation
from emuplan_solver.state.proofs import CappedBound, Cut, Proofs
from emuplan_solver.state.routes import NO_ROUTES
from emuplan_solver.support.arrays import Ints


@dataclass(frozen=True)
class Snapshot:
    plan: Circulation
    found: bool  # False while `plan` is only the one that covers nothing
    proofs: Proofs
    bounds: Ints  # each holds for plans that are no worse than this one in the goals before it


class Incumbent:
    """All methods write here, from any thread. `on_change` hears of every new snapshot."""

    def __init__(
        self, railway: Railway, order: GoalOrder, on_change: Callable[[Snapshot], None] = lambda _: None
    ) -> None:
        self.order, self._on_change, self._lock = order, on_change, threading.Lock()
        nothing = Circulation.of(railway, NO_ROUTES)
        assert nothing is not None
        self._set(nothing, False, Proofs.none(railway, order))

    @property
    def plan(self) -> Circulation:
        return self.now.plan

    @property
    def proofs(self) -> Proofs:
        return self.now.proofs

    def is_proven(self, goal: Goal) -> bool:
        now = self.now
        return bool(now.plan.goals[goal] - now.bounds[goal] < now.proofs.resolution(goal))

    def gap(self, goal: Goal) -> float:
        """How far the best plan lies above the goal's bound, as a share of its value."""
        now = self.now
        return 0.0 if self.is_proven(goal) else float(1 - now.bounds[goal] / now.plan.goals[goal])

    def open_goal(self) -> Goal | None:
        """The first goal that is still to be proven."""
        return next((goal for goal in self.order.to_prove if not self.is_proven(goal)), None)

    def offer(self, plan: Circulation | None) -> None:
        """Keeps the better plan. Which one that is does not depend on the order of the offers."""
        with self._lock:
            if plan is not None and (not self.now.found or self._key(plan) < self._key(self.plan)):
                self._set(plan, True, self.proofs)

    def prove(self, found: list[Cut] | CappedBound) -> None:
        with self._lock:
            self._set(self.plan, self.now.found, self.proofs.adding(found))

    def _key(self, plan: Circulation) -> tuple[tuple[int, ...], bytes]:
        return self.order.rank(plan.goals), plan.links.tobytes()

    def _set(self, plan: Circulation, found: bool, proofs: Proofs) -> None:
        self.now = Snapshot(plan, found, proofs, proofs.bounds(plan.goals))
        self._on_change(self.now)
