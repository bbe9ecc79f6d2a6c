"""Finds retimings with the solver alone, which also sees the limits of routes.

Easing many services at once tells in one solve whether any of them can help, and halving finds one that does.
"""

from bisect import bisect_left
from collections.abc import Iterator

from emuplan_solver.advice.retiming import Nudge, Retiming, Timetable, nudges_of
from emuplan_solver.advice.trials import Trials

_MOST_SERVICES = 3  # in one retiming. Each more multiplies the solves by the number of shifts


class TrialSearch:
    def __init__(self, timetable: Timetable, trials: Trials) -> None:
        self._timetable, self._trials = timetable, trials

    def retimings(self, taken: set[Nudge]) -> Iterator[Retiming]:
        """None has a nudge of `taken`, to which the caller adds those of each."""
        for services in range(1, _MOST_SERVICES + 1):
            while found := self._extend({}, [n for n in self._timetable.nudges if n not in taken], services):
                yield self.shrunk(found)
        # Easing lengthens waits, so it hides a move that brings a wait within its limit.
        for nudge in self._timetable.nudges:
            farthest = {nudge.service: nudge.sign * self._timetable.max_shift}
            if nudge not in taken and self._trials.gain(farthest):
                yield self.shrunk(farthest)

    def shrunk(self, retiming: Retiming) -> Retiming:
        """Each service in turn moves as little as still gains, or not at all."""
        for nudge in sorted(nudges_of(retiming)):
            others = {service: shift for service, shift in retiming.items() if service != nudge.service}
            options = [others, *({**others, nudge.service: shift} for shift in self._timetable.shifts(nudge))]
            retiming = next(option for option in options if option and self._trials.gain(option))
        return retiming

    def _extend(self, fixed: Retiming, free: list[Nudge], room: int) -> Retiming | None:
        """A retiming that gains, and adds at most `room` of the free nudges to `fixed`."""
        gain = self._trials.gain
        while room and free and gain(fixed, free):
            needed = bisect_left(range(1, len(free)), True, key=lambda k: gain(fixed, free[:k]) is not None)
            nudge = free.pop(needed)
            options = [{**fixed, nudge.service: shift} for shift in self._timetable.shifts(nudge)]
            if alone := next(filter(gain, options), None):
                return alone
            for option in reversed(options):
                rest = [other for other in free if other.service != nudge.service]
                if found := self._extend(option, rest, room - 1):
                    return found
        return None
