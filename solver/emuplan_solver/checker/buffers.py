"""The time that each connection has to spare, and what that lacks of the buffer."""

from collections.abc import Iterator, Sequence

from emuplan_solver.checker.breaches import Breaches
from emuplan_solver.checker.couplings import Couplings, coupling_times
from emuplan_solver.checker.driving import Driven, Spare
from emuplan_solver.checker.rulebook import Rulebook


def check_spare_times(
    book: Rulebook, routes: Sequence[Driven], couplings: Couplings, breaches: Breaches
) -> int:
    """Compares what the trains state, and gives the plan's shortfall in seconds."""
    total = sum(route.past_shortfall for route in routes)
    for (run, seconds, _, _), lacking in spare_times(book, routes, couplings):
        breaches.compare(run.place, run.stated, spare_seconds=seconds, buffer_shortfall_seconds=lacking)
        total += lacking
    return total


def spare_times(
    book: Rulebook, routes: Sequence[Driven], couplings: Couplings
) -> Iterator[tuple[Spare, int]]:
    """What each connection has left after any coupling, with the seconds that this lacks of the buffer."""
    for route in routes:
        for run, seconds, wants_buffer, turn in route.spares:
            spare = seconds - (sum(coupling_times(book, turn, couplings).values()) if turn else 0)
            if spare >= 0:  # else it is a breach already
                lacking = max(book.buffer(run.train.origin) - spare, 0) if wants_buffer else 0
                yield Spare(run, spare, wants_buffer), lacking
