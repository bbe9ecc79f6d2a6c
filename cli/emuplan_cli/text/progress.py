"""Shows a running search on standard error: redrawn in place on a terminal, as plain lines elsewhere."""

import math
import os
import sys
import time
from contextlib import suppress
from typing import TYPE_CHECKING, Self

from emuplan.v1 import solve_pb2
from emuplan.v1.plan_pb2 import Plan, Relaxation
from emuplan.v1.solve_pb2 import Progress
from emuplan_cli.console.terminal import counted, note, printable
from emuplan_cli.schedule.convergence import Curve, curves, goal_name
from emuplan_cli.schedule.goals import BUFFER, CHANGES, PLAIN, TASKS, Scope
from emuplan_cli.schedule.model import amount

if TYPE_CHECKING:
    from rich.console import Console
    from rich.text import Text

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
    solve_pb2.STAGE_FLOW: "bounding by flows",
}
_COMPILING = "Compiling the solver's kernels. This takes 15 to 40 s, once for each installation."
# A log gets a line for news at most this often, and one anyway after a long silence.
_NEWS_SECONDS = 1.0
_SILENCE_SECONDS = 15.0
_LONG_SEARCH_SECONDS = 10.0
_GOALS_A_LINE = 4
_MOST_ROUNDS_KEPT = 400
_LEAST_HEIGHT_FOR_CHART = 16


class ProgressDisplay:
    """Plain lines, for a log or a pipe. A failure to print never costs the plan."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self.compiling = False
        self._announced = False
        self._news = ""
        self._printed_at = -math.inf
        self._stages: set[int] = set()
        self._relaxation = Relaxation()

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
        """Each stage gets a line as it first appears, however brief it is."""
        scope = self._scope
        parts = describe_progress(progress, scope), _gap(progress, scope), _dive(progress)
        news = "; ".join(filter(None, parts))
        moved = curves([progress], scope) if progress.relaxation != self._relaxation else []
        wait = _NEWS_SECONDS if moved or news != self._news else _SILENCE_SECONDS
        if progress.stage not in self._stages or time.monotonic() - self._printed_at >= wait:
            self._stages.add(progress.stage)
            self._news, self._printed_at, self._relaxation = news, time.monotonic(), progress.relaxation
            note(
                f"{progress.elapsed_seconds:6.1f} s  "
                + "; ".join(filter(None, [news, *map(str, moved), _effort(progress)]))
            )


class _LiveDisplay(ProgressDisplay):
    def __init__(self, interrupt_hint: str, scope: Scope) -> None:
        from rich.console import Console
        from rich.live import Live
        from rich.spinner import Spinner

        super().__init__(scope)
        self._interrupt_hint = interrupt_hint
        self._rounds: list[Progress] = []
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

        if (
            self._interrupt_hint
            and progress.HasField("best")
            and progress.elapsed_seconds >= _LONG_SEARCH_SECONDS
        ):
            self.tell(self._interrupt_hint)
            self._interrupt_hint = ""
        if progress.relaxation != self._relaxation:
            self._relaxation = progress.relaxation
            self._rounds.append(progress)
            if len(self._rounds) > _MOST_ROUNDS_KEPT:
                del self._rounds[1:-1:2]
        text = Text.assemble(
            (stage_name(progress).capitalize(), "bold"), f", {progress.elapsed_seconds:.0f} s"
        )
        text.append("".join(f", {part}" for part in [_gap(progress, self._scope)] if part))
        parts = _goals(progress, self._scope)
        goals = [", ".join(parts[k : k + _GOALS_A_LINE]) for k in range(0, len(parts), _GOALS_A_LINE)]
        text.append("".join(f"\n  {line}" for line in (*goals, _dive(progress)) if line))
        text.append("".join(f"\n  {line}" for line in [_effort(progress)] if line), "dim")
        for curve in curves(self._rounds, self._scope)[-1:]:
            text.append("\n").append(_chart(curve, self._live.console))
        self._spinner.update(text=text)


def _chart(curve: Curve, console: "Console") -> "Text":
    from rich.text import Text

    from emuplan_cli.text.live_chart import draw_curve

    if len(curve.rounds) < 2 or console.height < _LEAST_HEIGHT_FOR_CHART:
        return Text(f"  Column generation on {curve}")
    return draw_curve(curve, console.width, ascii_only=console.options.ascii_only)


def _on_terminal() -> bool:
    return sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def progress_display(interrupt_hint: str, scope: Scope = PLAIN) -> ProgressDisplay:
    """Gives the display that suits standard error. In a long search, a terminal shows the hint once."""
    return _LiveDisplay(interrupt_hint, scope) if _on_terminal() else ProgressDisplay(scope)


def show_convergence(plan: Plan, scope: Scope) -> None:
    """Leaves the last curve on a terminal, with every round. A quick search is over before it is seen."""
    from rich.console import Console

    for curve in curves(plan.search.history, scope)[-1:]:
        if _on_terminal() and len(curve.rounds) > 1:
            console = Console(stderr=True)
            with suppress(OSError):
                console.print("Column generation", _chart(curve, console), "", sep="\n", highlight=False)


def describe_progress(progress: Progress, scope: Scope = PLAIN) -> str:
    """Gives the stage and the best plan so far in one line."""
    return f"{stage_name(progress)}: {', '.join(_goals(progress, scope))}"


def _goals(progress: Progress, scope: Scope) -> list[str]:
    """Gives the best plan's goals. Those before distance have their bounds, where these are lower."""
    best, kernels = progress.best, progress.compilation
    if kernels.kernels:
        return [f"{kernels.ready_kernels} of {kernels.kernels} kernels ready"]
    if not progress.HasField("best"):
        bound, cost = progress.bounds.units, progress.bounds.fleet_cost
        least = f"fleet cost {cost:,}" if scope.costs and cost else counted(bound, "unit")
        return ["no plan yet", *[f"at least {least}"] * bool(bound)]
    counts = []
    scope = scope.widened_by(best)
    for goal in (*scope.coverage, *scope.goals.values()):
        value, lowest = goal.of(best), goal.of(progress.bounds)
        # Units have no tasks only where there is no maintenance.
        if (goal.is_count or goal in (CHANGES, BUFFER)) and (value or goal != TASKS):
            below = f" (bound {amount(lowest)})" if 0 < lowest < value else ""
            counts.append(f"{goal.short} {amount(value)}{' min' * (goal == BUFFER)}{below}")
            counts += [f"{name} {getattr(best, field):,}" for name, field in goal.parts]
    coupled = [f"coupled km {best.coupled_km:,.0f}", f"couplings {best.couplings:,}"] * scope.coupling
    return [*counts, f"empty km {best.empty_km:,.0f}", *coupled]


def _gap(progress: Progress, scope: Scope) -> str:
    """At 100% the search has not come to the goal's bound, and a figure would mislead."""
    if not 0 < progress.gap < 1:
        return ""
    return f"gap {max(progress.gap, 0.001):.1%} in {goal_name(progress.gap_goal, scope)}"


def _dive(progress: Progress) -> str:
    if not progress.HasField("dive"):
        return ""
    dive = progress.dive
    fixed = f"{counted(dive.fixed_routes, 'route')} with {dive.fixed_runs:,} of {counted(dive.runs, 'run')}"
    return f"dive depth {dive.depth:,}: fixed {fixed}, and {counted(dive.fixed_connections, 'connection')}"


def stage_name(progress: Progress) -> str:
    # A newer server may know more stages.
    return _STAGES.get(progress.stage, "searching")


def _effort(progress: Progress) -> str:
    if progress.stage == solve_pb2.STAGE_COMPILING:
        return ""
    waiting = f" ({progress.nodes_open:,} open)" if progress.nodes_open else ""
    return f"{counted(progress.columns_total, 'column')}, {counted(progress.nodes_explored, 'node')}{waiting}"
