"""One problem's solves over several seeds: medians and worst cases, and the ratio of two such series."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from benchmarks.outcomes import Outcome, seconds
from emuplan.v1.plan_pb2 import STOP_REASON_COMPLETED, Plan

COLUMNS = [
    "Proven",
    "Proof, median (s)",
    "Proof, worst (s)",
    "Total, median (s)",
    "Total, worst (s)",
    "Uncovered",
    "Units",
    "Tasks",
    "Empty km",
    "Buffer (min)",
    "Peak MB",
]


class Timing(NamedTuple):
    seconds: float
    is_finished: bool  # if not, `seconds` is the time limit


@dataclass(frozen=True)
class Series:
    outcomes: Sequence[Outcome]
    time_limit: float

    @property
    def note(self) -> str:
        return "; ".join(f"seed {seed}: {one.note}" for seed, one in enumerate(self.outcomes) if one.note)

    @property
    def is_faulty(self) -> bool:
        return any(outcome.is_faulty for outcome in self.outcomes)

    @property
    def proofs(self) -> list[Timing]:
        return [self._timing(outcome.proof_seconds) for outcome in self.outcomes]

    @property
    def totals(self) -> list[Timing]:
        """A search may complete with its ties cut short by the limit: that time is as it was measured."""
        return [
            self._timing(one.total_seconds if one.plan and _is_completed(one.plan) else None)
            for one in self.outcomes
        ]

    def _timing(self, measured: float | None) -> Timing:
        return Timing(self.time_limit if measured is None else measured, measured is not None)

    def cells(self) -> list[str]:
        """The entries under COLUMNS."""
        planned = [outcome for outcome in self.outcomes if outcome.plan]
        plans = [outcome.plan for outcome in planned if outcome.plan]
        worst = max(planned, key=lambda one: (one.counts, one.proof_seconds is None), default=Outcome())
        return [
            f"{sum(timing.is_finished for timing in self.proofs)} of {len(self.outcomes)}",
            *_median_and_worst(self.proofs),
            *_median_and_worst(self.totals),
            *worst.cells()[:3],
            _widest_gap(plans, "empty_km"),
            _widest_gap(plans, "buffer_shortfall_minutes"),
            f"{max(outcome.peak_bytes for outcome in self.outcomes) / 1e6:,.0f}",
        ]


def _is_completed(plan: Plan) -> bool:
    return plan.stop_reason == STOP_REASON_COMPLETED


def _median_and_worst(timings: list[Timing]) -> list[str]:
    ordered = sorted(timings, key=lambda timing: (not timing.is_finished, timing.seconds))
    middle = ordered[(len(ordered) - 1) // 2 : len(ordered) // 2 + 1]
    return [
        ("" if all(timing.is_finished for timing in some) else "> ")
        + seconds(statistics.mean(timing.seconds for timing in some))
        for some in (middle, ordered[-1:])
    ]


def _widest_gap(plans: list[Plan], goal: str) -> str:
    """The goal's value, bound and gap in the plan that lies furthest above its bound."""
    stated = [plan for plan in plans if goal in {field.name for field, _ in plan.ListFields()}]
    pairs = [(getattr(plan, goal), getattr(plan.bounds, goal)) for plan in stated]
    if not pairs:
        return "–"
    value, bound = max(pairs, key=lambda pair: (1 - pair[1] / pair[0] if pair[0] else 0, pair[0]))
    if bound >= value:
        return f"{value:,.0f}"
    return f"{value:,.0f} (≥ {bound:,.0f}" + (f", {value / bound - 1:.1%})" if bound else ")")


def speed_ratio(ours: Sequence[Timing], theirs: Sequence[Timing]) -> str:
    """The geometric mean of their time ÷ ours, marked by the side that has unfinished runs."""
    if not ours:
        return "–"
    mean = statistics.geometric_mean(
        other.seconds / own.seconds for own, other in zip(ours, theirs, strict=True)
    )
    finished = tuple(all(timing.is_finished for timing in side) for side in (ours, theirs))
    marks: dict[tuple[bool, ...], str] = {(True, True): "", (True, False): "> ", (False, True): "< "}
    return f"{marks.get(finished, '~ ')}{mean:,.2f}"
