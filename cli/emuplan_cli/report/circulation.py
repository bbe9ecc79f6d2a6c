"""Lays out the circulation diagram: a row for each unit-day, or for each duty over all its dates."""

from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

from emuplan_cli.report.script_data import Keys, rotation_colour
from emuplan_cli.report.timeline import Window
from emuplan_cli.schedule.changes import new_beginnings, new_connections
from emuplan_cli.schedule.dates import readable
from emuplan_cli.schedule.duties import missed_bookings
from emuplan_cli.schedule.formations import partners
from emuplan_cli.schedule.model import Kind, Rotation, Schedule, Step, amount
from emuplan_cli.schedule.names import TrainNames
from emuplan_cli.schedule.unit_days import Piece, UnitDay, unit_days

_LONGEST_STATION_NAME = 16
_SHORT_LEG = 3600  # leaves no room for the depot's name beside the station's
_STATION_REACH = 2 * 3600  # how far from its instant a station's name may stand


class Box(NamedTuple):
    """A bar, or the room for a label. `lean` is where in it the text stands, from 0 to 100."""

    classes: str
    left: float
    width: float
    text: str
    step: int | None = None
    lean: int = 50
    title: str = ""


class Row(NamedTuple):
    unit: int | str
    day: int
    km: float
    depots: str
    changed: bool
    boxes: list[Box]


class Group(NamedTuple):
    rotation: Rotation
    colour: str
    routes: int
    depots: str
    rows: list[Row]


def circulation(schedule: Schedule, keys: Keys, window: Window) -> Iterator[Group]:
    """One group of rows for each rotation."""
    changed = new_connections(schedule)
    rejoined = {*(link.later for link in changed), *new_beginnings(schedule)}
    reassigned = set(schedule.plan.changes.reassigned_units)
    touched = rejoined | {link.earlier for link in changed}
    short = {step for step, spare in schedule.spares.items() if spare.lacking}
    required = {pair.from_train for pair in schedule.problem.required_connections}

    through = [link for link in schedule.connections if schedule.is_through(link)]
    tied = {
        "through": through,
        "relinked": changed,
        "tight": [c for c in schedule.connections if c.later in short],
    }
    waits = {
        style: ({link.earlier: link.seconds for link in links}, {link.later: link.seconds for link in links})
        for style, links in tied.items()
    }

    def ties(day: UnitDay) -> Iterator[Box]:
        """A tie joins the two trains of a connection, on both days if it holds a night."""
        for (style, (waits_after, waits_before)), (step, start, end) in product(waits.items(), day.pieces):
            if step in waits_after and end <= window.seconds:
                yield Box(style, *window.place(end, end + waits_after[step]), "")
            if step in waits_before and 0 <= start < waits_before[step]:
                yield Box(style, *window.place(0, start), "")

    def couplings(day: UnitDay) -> Iterator[Box]:
        for step, start, end in day.pieces:
            if formation := schedule.formations.get(step.run):
                if formation.joins and start >= 0:
                    yield Box("coupling joins", *window.place(start, start), "")
                if formation.splits and end <= window.seconds:
                    yield Box("coupling splits", *window.place(end, end), "")

    def bar(piece: Piece) -> Box:
        step = piece.step
        classes = f"bar {step.kind.replace(' ', '-')}"
        classes += " rejoined" * (step in rejoined) + " required" * (step.train in required)
        others, formation = partners(schedule, step), schedule.formations.get(step.run)
        classes += " coupled" * bool(others) + " short" * bool(formation and formation.missing_seats)
        text = "".join(f"+{other.unit_name}" for other in others) or _bar_text(piece, schedule)
        return Box(classes, *window.place(piece.start, piece.end), text, keys.steps[step])

    def depots(steps: list[Step]) -> str:
        return keys.of_depots(depot for step in steps for depot in step.route.depots)

    def row(rotation: Rotation, day: UnitDay) -> Row:
        # A depot at the platform's end has legs of no length, which would only be specks.
        bars = [bar(piece) for piece in day.pieces if piece.end > piece.start or piece.step.in_depot]
        km = sum(piece.step.km for piece in day.begun)
        boxes = [
            *bars,
            *ties(day),
            *couplings(day),
            *_train_names(day, schedule.names, window),
            *_station_names(day, window),
        ]
        boxes += [] if rotation.closes else _appointments(schedule, rotation, window)
        steps = [piece.step for piece in day.pieces]
        is_changed = not touched.isdisjoint(steps) or rotation.unit_id in reassigned
        return Row(rotation.unit_name(day.unit), day.day, km, depots(steps), is_changed, boxes)

    for rotation, steps in schedule.rotations.items():
        routes = len({step.route.number for step in steps})
        whole = [Piece(step, step.start - window.start, step.end - window.start) for step in steps]
        days = unit_days(rotation, steps) if rotation.closes else [UnitDay(rotation.first_unit, 0, whole)]
        rows = [row(rotation, day) for day in days]
        yield Group(rotation, rotation_colour(rotation), routes, depots(steps), rows)


def _bar_text(piece: Piece, schedule: Schedule) -> str:
    step = piece.step
    if step.kind == Kind.TRAIN:
        return f"{schedule.clock(step.start)}–{schedule.clock(step.end)}"
    if step.kind == Kind.MAINTENANCE and piece.start >= 0:
        return f"{step.origin} · {amount(round(step.route.km))} km"
    return step.origin if step.in_depot else ""


def _appointments(schedule: Schedule, rotation: Rotation, window: Window) -> Iterator[Box]:
    """A duty's missed bookings, and how it ends."""
    unit, _, end_depot, hand_over, *_ = schedule.duties[rotation]

    def place(*moments: str) -> tuple[float, float]:
        return window.place(*(schedule.time_of(moment) - window.start for moment in moments))

    for booking in map(schedule.problem.bookings.__getitem__, sorted(missed_bookings(schedule))):
        if booking.unit == unit.id:
            title = f"Missed booking at {booking.depot}, {readable(booking.start)} to {readable(booking.end)}"
            yield Box("missed", *place(booking.start, booking.end), "", title=title)
    if hand_over is not None:
        time = schedule.problem.hand_overs[hand_over].time
        yield Box("hand-over", *place(time, time), "", title=f"Hand-over at {end_depot}, {readable(time)}")
    if schedule.duties[rotation].is_stranded:
        since = max([schedule.time_of(unit.available), *(step.end for step in schedule.rotations[rotation])])
        yield Box("stranded", *window.place(since - window.start, window.seconds), "Stranded")


def _rooms(instants: list[float], window: Window) -> list[tuple[float, float]]:
    """Shares out the row among labels, so that none can overlap the next."""
    return (
        list(pairwise([0, *((a + b) / 2 for a, b in pairwise(instants)), window.seconds])) if instants else []
    )


def _train_names(day: UnitDay, names: TrainNames, window: Window) -> Iterator[Box]:
    trains = [piece for piece in day.pieces if piece.step.kind == Kind.TRAIN]
    middles = [(window.within(piece.start) + window.within(piece.end)) / 2 for piece in trains]
    for piece, middle, (start, end) in zip(trains, middles, _rooms(middles, window), strict=True):
        reach = min(middle - start, end - middle)
        yield Box("name", *window.place(middle - reach, middle + reach), names.label(piece.step.train))


def _station_names(day: UnitDay, window: Window) -> Iterator[Box]:
    """One name for a short turn, and one at each end of a longer wait."""
    stops: list[tuple[float, str]] = []
    for step, start, end in day.pieces:
        is_short_leg = step.kind in (Kind.LEG_IN, Kind.LEG_OUT) and end - start < _SHORT_LEG
        if step.in_depot or is_short_leg:
            continue
        if stops and stops[-1][1] == step.origin and start - stops[-1][0] < _STATION_REACH:
            stops[-1] = ((stops[-1][0] + start) / 2, step.origin)
        elif start >= 0:
            stops.append((start, step.origin))
        if end <= window.seconds:
            stops.append((end, step.destination))
    for (instant, name), (left, right) in zip(
        stops, _rooms([instant for instant, _ in stops], window), strict=True
    ):
        left, right = max(left, instant - _STATION_REACH), min(right, instant + _STATION_REACH)
        if right > left:
            text = name if len(name) <= _LONGEST_STATION_NAME else name[: _LONGEST_STATION_NAME - 1] + "…"
            yield Box(
                "station",
                *window.place(left, right),
                text,
                lean=round(100 * (instant - left) / (right - left)),
            )
