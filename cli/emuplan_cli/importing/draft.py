"""A problem while it is being read: where each part came from, and what there is to say about it."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, NamedTuple

from emuplan.v1.problem_pb2 import Problem, Slot, Train
from emuplan_cli.importing import limits
from emuplan_cli.importing.clocks import clock_text
from emuplan_cli.importing.options import ImportOptions


class Place(NamedTuple):
    """A row of a table, or a whole file or flag when `row` is 0."""

    source: str
    row: int = 0
    columns: Mapping[str, str] = {}

    def at(self, field: str = "") -> str:
        row = f", row {self.row}" if self.row else ""
        column = f", column {self.columns[field]}" if field in self.columns else ""
        return self.source + row + column


class Call(NamedTuple):
    """A train's stop at a station, with seconds and km that never fall along the train's run."""

    station: str
    arrival: int
    departure: int
    km: float


def train_along(train_id: str, calls: Sequence[Call], **traits: Any) -> Train:
    """The train that runs from the first call to the last. `traits` are its other fields."""
    first, last = calls[0], calls[-1]
    return Train(
        id=train_id,
        origin=first.station,
        destination=last.station,
        departure=clock_text(first.departure),
        arrival=clock_text(last.arrival),
        distance_km=last.km,
        **traits,
    )


class Continuation(NamedTuple):
    """Two trains that the timetable shows as one. Either may be missing from the problem."""

    from_train: str
    to_train: str
    # Completes "found through connections from ...".
    evidence: str


class Need(NamedTuple):
    """A type may work only the trains that have a yes in this column of the timetable."""

    emu_type: str
    header: str
    place: Place


class DepotSlot(NamedTuple):
    """A slot whose depot is known only by its name yet."""

    depot: str
    slot: Slot
    place: Place


@dataclass
class Draft:
    """`places` is keyed by a part's path in the problem, such as "depots[2].access[0]"."""

    options: ImportOptions
    note: Callable[[str], None]
    warn: Callable[[str], None]
    problem: Problem = field(default_factory=Problem)
    places: dict[str, Place] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    # Faults that --skip-faulty may pass over, by leaving the train out.
    train_faults: list[str] = field(default_factory=list)
    aliases: list[tuple[str, str, Place]] = field(default_factory=list)
    needs: list[Need] = field(default_factory=list)
    slots: list[DepotSlot] = field(default_factory=list)
    # The tables that lack a faulty row. To name what that row held is no second fault.
    incomplete: set[str] = field(default_factory=set)
    # The spelling keys of the trains that were left out, since they run on no date of the horizon.
    idle_trains: set[str] = field(default_factory=set)
    # Kept only to derive empty runs.
    calls: dict[str, Sequence[Call]] = field(default_factory=dict)
    coordinates: dict[str, tuple[float, float]] = field(default_factory=dict)
    continuations: list[Continuation] = field(default_factory=list)
    # Trains whose way on, and trains whose way in, a feed states itself. Their blocks do not decide it.
    stated_onward: set[str] = field(default_factory=set)
    stated_inward: set[str] = field(default_factory=set)
    # By id, for trains whose number alone does not show whether they are copies: what else must be equal.
    likeness: dict[str, Hashable] = field(default_factory=dict)
    # By the id of a leg: the train that it is part of.
    whole_train: dict[str, str] = field(default_factory=dict)

    def add_train(self, train: Train, place: Place, calls: Sequence[Call]) -> None:
        trains = self.problem.timetable.trains
        limits.check_count(place.source, len(trains) + 1, limits.TRAINS, "trains")
        self.places[f"timetable.trains[{len(trains)}]"] = place
        trains.append(train)
        if self.options.derive_empty_runs:
            self.calls.setdefault(train.id, calls)

    def remove_trains(self, indices: Collection[int]) -> None:
        self.remove("timetable.trains", indices)

    def remove(self, path: str, indices: Collection[int]) -> None:
        """Takes entries out of a list of the problem. The others keep their places."""
        entries = attrgetter(path)(self.problem)
        if not indices:
            return
        places = [self.places.pop(f"{path}[{k}]", None) for k in range(len(entries))]
        kept = (place for k, place in enumerate(places) if k not in indices)
        self.places |= {f"{path}[{k}]": place for k, place in enumerate(kept) if place}
        for index in sorted(indices, reverse=True):
            del entries[index]
