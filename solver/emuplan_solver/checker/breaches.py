"""The list of breaches, and the words for times and distances in them."""

from emuplan.v1 import plan_pb2
from emuplan_solver.checker.rulebook import DAY, MM_PER_KM, Fleet, Rulebook, RunKey
from emuplan_solver.validate import quoted

# A stated distance or sum of minutes may be rounded. A limit is never given this allowance.
_TOLERANCES = {"km": 0.01, "minutes": 0.01}


class EnoughBreaches(Exception):
    """Ends a check that has found as many breaches as were asked for."""


class Breaches:
    def __init__(self, most: int | None = None) -> None:
        self.found: list[plan_pb2.Breach] = []
        self._most = most

    def add(self, kind: "plan_pb2.BreachKind.ValueType", place: str, message: str) -> None:
        self.found.append(plan_pb2.Breach(kind=kind, place=place, message=message))
        if self._most is not None and len(self.found) >= self._most:
            raise EnoughBreaches

    def misstated(self, place: str, message: str) -> None:
        self.add(plan_pb2.BREACH_KIND_STATED_FIGURE, place, message)

    def compare(self, place: str, message: object, **true_values: float | str) -> None:
        """Reports each of these fields that the message states with another value."""
        for field, true in true_values.items():
            stated = getattr(message, field)
            if isinstance(true, str):
                if not stated or not true or stated == true:
                    continue
                words = quoted(stated), quoted(true)
            else:
                if not message.HasField(field) or abs(stated - true) <= tolerance(field):  # type: ignore[attr-defined]
                    continue
                words = f"{stated:.12g}", f"{true:.12g}"
            path = f"{place}.{field}" if place else field
            self.misstated(path, f"{field} is stated as {words[0]}, but comes to {words[1]}")


def tolerance(field: str) -> float:
    return _TOLERANCES.get(field.rpartition("_")[2], 0)


def when(time: int) -> str:
    day, rest = divmod(time, DAY)
    seconds = f":{rest % 60:02}" if rest % 60 else ""
    return f"{rest // 3600:02}:{rest // 60 % 60:02}{seconds} on day {day}"


def span(seconds: int) -> str:
    parts = (seconds // 3600, "h"), (seconds // 60 % 60, "min"), (seconds % 60, "s")
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or "0 min"


def km(millimetres: int) -> str:
    return f"{millimetres / MM_PER_KM:.13g} km"


def run_name(book: Rulebook, run: RunKey) -> str:
    day = f" on day {run[1]}" if book.dated else f" on day {run[1]} of the period" * (book.period > 1)
    return f"train {quoted(run[0])}{day}"


def fleet_name(fleet: Fleet) -> str:
    return (
        f"fleet {quoted(' / '.join(part for part in fleet if part))}" if any(fleet) else "the unnamed fleet"
    )
