"""What a fault is, and how it quotes a user's text."""

from collections.abc import Iterable
from dataclasses import dataclass

_LONGEST_QUOTE = 60


@dataclass(frozen=True)
class Fault:
    """One thing wrong with a request."""

    field: str  # a path such as problem.timetable.trains[3].departure
    description: str

    def __str__(self) -> str:
        return f"{self.field}: {self.description}"


class InvalidProblemError(ValueError):
    """A problem or its options cannot be used. `faults` has every reason."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = list(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


def quoted(text: str) -> str:
    """A user's text, short and free of control characters."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…")
