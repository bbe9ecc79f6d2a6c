"""The trips that transfers.txt links as one train, or as two."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence

from emuplan.v1.problem_pb2 import Train
from emuplan_cli.console.errors import InputError
from emuplan_cli.importing.clocks import clock_seconds
from emuplan_cli.importing.draft import Continuation, Draft
from emuplan_cli.importing.gtfs.feed import Feed
from emuplan_cli.importing.text import listed

# By transfer_type. A table tool writes 4.0 where the column has gaps.
_STAYS_SEATED = {"4": True, "4.0": True, "5": False, "5.0": False}
_EVIDENCE = "transfers.txt"

# The two trips, and whether passengers stay in their seats.
Link = tuple[str, str, bool]


def read_links(feed: Feed, draft: Draft) -> list[Link]:
    """Nothing else in the file is needed, so a fault in it does not stop the import."""
    try:
        records = list(
            feed.records(
                "transfers.txt",
                ("transfer_type",),
                ("from_trip_id", "to_trip_id"),
                only=_STAYS_SEATED,
            )
        )
    except InputError as error:
        draft.warn(f"{error}; no through connections were read from it")
        return []
    if nameless := [row for row, (_, *trips) in records if not all(trips)]:
        draft.warn(
            f"{feed.place('transfers.txt').at()}: passed over in-seat transfers that do not name both trips, "
            f"on row {listed(nameless)}"
        )
    return [(a, b, _STAYS_SEATED[kind]) for _, (kind, a, b) in records if a and b]


def add_continuations(links: list[Link], trains: Mapping[str, Sequence[Train]], draft: Draft) -> None:
    """`trains` has each trip's trains by departure: none if it does not run, no entry if it is left out."""
    for from_trip, to_trip, stays_seated in links:
        earlier, later = trains.get(from_trip), trains.get(to_trip)
        pairs = [(from_trip, to_trip)] if earlier is None or later is None else _pairs(earlier, later)
        for from_train, to_train in pairs:
            if earlier and later:
                draft.stated_onward.add(from_train)
                draft.stated_inward.add(to_train)
            if stays_seated:
                draft.continuations.append(Continuation(from_train, to_train, _EVIDENCE))


def _pairs(earlier: Sequence[Train], later: Sequence[Train]) -> list[tuple[str, str]]:
    """Of trips that frequencies.txt repeats, each start is fed by the last train that arrives in time."""
    if len(earlier) == len(later) == 1:
        return [(earlier[0].id, later[0].id)]
    departures = [clock_seconds(train.departure) for train in later]
    feeders = {bisect_left(departures, clock_seconds(train.arrival)): train for train in earlier}
    return [(train.id, later[k].id) for k, train in feeders.items() if k < len(later)]
