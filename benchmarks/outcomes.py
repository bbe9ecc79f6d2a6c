"""What one measured solve came to, and the Markdown tables that show it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from emuplan.v1 import plan_pb2 as pb

COUNTS = "uncovered_trains", "units", "maintenance_tasks"
_MISSES = "stranded_units", "missed_bookings", "uncovered_trains", "missed_hand_overs"
COLUMNS = [
    "Uncovered",
    "Units",
    "Tasks",
    "Empty km",
    "Complete (s)",
    "Best (s)",
    "Proof (s)",
    "Peak MB",
    "Note",
]


@dataclass(frozen=True)
class Outcome:
    plan: pb.Plan | None = None  # only ever one that has passed the checker
    peak_bytes: int = 0
    note: str = ""
    is_faulty: bool = False  # a crash, or a plan that the checker refused

    @property
    def counts(self) -> tuple[int, ...] | None:
        return self.plan and (len(self.plan.uncovered_trains), self.plan.units, self.plan.maintenance_tasks)

    @property
    def first_seconds(self) -> float | None:
        return self._first(lambda moment: True)

    @property
    def complete_seconds(self) -> float | None:
        return self._first(lambda moment: not any(getattr(moment.best, name) for name in _MISSES))

    @property
    def best_seconds(self) -> float | None:
        """When the three counts first stood as they do at the end."""
        return self._first(lambda moment: _counts(moment.best) == self.counts)

    @property
    def proof_seconds(self) -> float | None:
        return self._first(
            lambda moment: (
                _counts(moment.best) == _counts(moment.bounds) == self.counts and moment.HasField("bounds")
            )
        )

    @property
    def total_seconds(self) -> float | None:
        return self.plan.search.elapsed_seconds if self.plan else None

    def _first(self, holds: Callable[[pb.Milestone], bool]) -> float | None:
        history = self.plan.search.history if self.plan else ()
        return next((m.elapsed_seconds for m in history if m.HasField("best") and holds(m)), None)

    def cells(self) -> list[str]:
        """The entries under COLUMNS. A count that is not proven has its bound in brackets."""
        goals = ["–"] * 4
        if self.plan and self.counts:
            pairs = zip(self.counts, _counts(self.plan.bounds), strict=True)
            goals = [f"{count}" if bound == count else f"{count} (≥ {bound})" for count, bound in pairs]
            goals.append(f"{self.plan.empty_km:,.0f}")
        times = map(seconds, (self.complete_seconds, self.best_seconds, self.proof_seconds))
        return [*goals, *times, f"{self.peak_bytes / 1e6:,.0f}" if self.peak_bytes else "–", self.note]


def _counts(message: pb.Goals | pb.Bounds) -> tuple[int, ...]:
    return tuple(getattr(message, name) for name in COUNTS)


def seconds(value: float | None) -> str:
    return "–" if value is None else f"{value:.2f}" if value < 10 else f"{value:.0f}"


def ratio(numerator: float | None, denominator: float | None) -> str:
    """Only of two times that were both measured."""
    if numerator is None or not denominator:
        return "–"
    return f"{numerator / denominator:,.{2 if numerator < 10 * denominator else 0}f}"


def print_header(columns: list[str]) -> None:
    print_row(columns)
    print_row("---" for _ in columns)


def print_row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(str(cell).replace("|", "\\|") for cell in cells) + " |", flush=True)
