"""Shows a running search on standard error: redrawn in place on a terminal, as plain lines elsewhere."""

import math
import os
import sys
import time
from contextlib import suppress
from typing import Self

from emuplan.v1 import solve_pb2
from emuplan.v1.solve_pb2 import Progress
from emuplan_cli.console.terminal import counted, note, printable

_STAGES = {
    solve_pb2.STAGE_UNSPECIFIED: "waiting for its turn",
    solve_pb2.STAGE_COMPILING: "compiling",
    solve_pb2.STAGE_NETWORK: "building the network",
    solve_pb2.STAGE_IDEAL_ROUTES: "finding ideal routes",
    solve_pb2.STAGE_FIRST_PLAN: "finding a first plan",
    solve_pb2.STAGE_COLUMN_GENERATION: "generating routes",
    solve_pb2.STAGE_DIVING: "diving",
    solve_pb2.STAGE_IMPROVING: "improving the plan",
    solve_pb2.STAGE_BRANCHING: "branching",
    solve_pb2.STAGE_EMPTY_KM: "cutting empty km",
    solve_pb2.STAGE_CHECKING: "checking the plan",
}
_COUNTS = {"uncovered_trains": "uncovered", "units": "units", "maintenance_tasks": "tasks"}
_COMPILING = "Compiling the solver's kernels. This takes up to a minute, once for each installation."
# A log gets a line for news at most this often, and one anyway after a long silence.
_NEWS_SECONDS = 1.0
_SILENCE_SECONDS = 15.0


class ProgressDisplay:
    """Plain lines, for a log or a pipe. A failure to print never costs the plan."""

    def __init__(self) -> None:
        self.compiling = False
        self._announced = False
        self._news = ""
        self._printed_at = -math.inf

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        pass

    def show(self, progress: Progress) -> None:
        """Takes the latest state, from any thread."""
        self.compiling = progress.stage == solve_pb2.STAGE_COMPILING
        if self.compiling and not self._announced:
            self._announced = True
            self.tell(_COMPILING)
        with suppress(OSError):
            self._draw(progress)

    def tell(self, line: str) -> None:
        """Prints a line that stays."""
        with suppress(OSError):
            note(line)

    def _draw(self, progress: Progress) -> None:
        news = describe_progress(progress)
        silence = time.monotonic() - self._printed_at
        if silence >= (_SILENCE_SECONDS if news == self._news else _NEWS_SECONDS):
            self._news, self._printed_at = news, time.monotonic()
            note(f"{progress.elapsed_seconds:6.1f} s  {news}; {_effort(progress)}")


class _LiveDisplay(ProgressDisplay):
    def __init__(self, interrupt_hint: str) -> None:
        from rich.console import Console
        from rich.live import Live
        from rich.spinner import Spinner

        super().__init__()
        self._interrupt_hint = interrupt_hint
        self._spinner = Spinner("line", "starting", style="cyan")
        self._live = Live(
            self._spinner,
            console=Console(stderr=True),
            transient=True,
            refresh_per_second=8,
            redirect_stdout=False,
            redirect_stderr=False,
        )

    def __enter__(self) -> Self:
        self._live.start()
        return self

    def __exit__(self, *exception: object) -> None:
        with suppress(OSError):
            self._live.stop()

    def tell(self, line: str) -> None:
        with suppress(OSError):
            self._live.console.out(printable(line), highlight=False)

    def _draw(self, progress: Progress) -> None:
        from rich.text import Text

        text = Text.assemble(
            (_stage(progress).capitalize(), "bold"),
            f", {progress.elapsed_seconds:.0f} s\n  {_goals(progress)}\n",
            (f"  {_effort(progress)}. {self._interrupt_hint}", "dim"),
        )
        self._spinner.update(text=text)


def progress_display(interrupt_hint: str) -> ProgressDisplay:
    """Gives the display that suits standard error. The hint says what Ctrl-C does."""
    if sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
        return _LiveDisplay(interrupt_hint)
    return ProgressDisplay()


def describe_progress(progress: Progress) -> str:
    """Gives the stage and the best plan so far in one line."""
    return f"{_stage(progress)}: {_goals(progress)}"


def _goals(progress: Progress) -> str:
    """Gives the best plan's goals, each with its bound where that is lower."""
    if not progress.HasField("best"):
        bound = progress.bounds.units
        return "no plan yet" + (f", at least {counted(bound, 'unit')}" if bound else "")
    parts = []
    for field, name in _COUNTS.items():
        best, bound = getattr(progress.best, field), getattr(progress.bounds, field)
        parts.append(f"{name} {best:,}" + (f" (bound {bound:,})" if 0 < bound < best else ""))
    return ", ".join([*parts, f"empty km {progress.best.empty_km:,.0f}"])


def _stage(progress: Progress) -> str:
    # A newer server may know more stages.
    return _STAGES.get(progress.stage, "searching")


def _effort(progress: Progress) -> str:
    waiting = f" ({progress.nodes_open:,} open)" if progress.nodes_open else ""
    return f"{counted(progress.columns_total, 'column')}, {counted(progress.nodes_explored, 'node')}{waiting}"
