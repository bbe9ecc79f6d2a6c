"""What the page's script needs to filter, find and describe activities, and to draw them over time."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator

from emuplan_cli.console.terminal import counted
from emuplan_cli.report.lines import Line
from emuplan_cli.schedule import formations
from emuplan_cli.schedule.changes import change_notes
from emuplan_cli.schedule.delays import DELAYS, Spread
from emuplan_cli.schedule.model import (
    DAY,
    Fleet,
    Formation,
    Kind,
    Rotation,
    Run,
    Schedule,
    Spare,
    Step,
    amount,
)
from emuplan_cli.schedule.tables import reasons_by_train

_STEP_FIELDS = (
    *("kind", "title", "train", "origin", "destination", "start", "duration", "km"),
    *("fleet", "route", "unit", "kmSoFar", "notes", "formation"),
)
_TITLES = {
    Kind.EMPTY_RUN: "Empty run",
    Kind.LEG_OUT: "Leg out of the depot",
    Kind.LEG_IN: "Leg into the depot",
}
_COLOURS = (
    *("#1f66c1", "#e07b00", "#1a8f4a", "#9440c4", "#0aa2b5", "#8a5527"),
    *("#e0609f", "#8c9400", "#26305e", "#6f9be8", "#5cb88a", "#7b7f87"),
)
_MOST_BANDS = 12
DAYS_BEFORE, DAYS_AFTER = 2, 4  # the furthest beyond a horizon that anything is drawn


class Keys:
    """Numbers by which the page's elements and its script refer to things. No user's text is a key."""

    def __init__(self, schedule: Schedule) -> None:
        fleets = {rotation.fleet for rotation in schedule.rotations} | {u.fleet for u in schedule.uncovered}
        self.fleets: dict[Fleet, str] = {fleet: str(k) for k, fleet in enumerate(sorted(fleets))}
        self.depots = {load.depot: str(k) for k, load in enumerate(schedule.depots)}
        self.steps = {step: k for k, step in enumerate(schedule.steps)}

    def of_depots(self, depots: Iterable[str]) -> str:
        return " ".join(sorted({self.depots[depot] for depot in depots}))

    def of_row(self, step: Step) -> dict[str, object]:
        """The attributes by which a table's row on this train is filtered, and leads to its bar."""
        rotation = step.route.rotation
        day = rotation.unit_on(step.start // DAY)[1]
        return {"data-train": self.steps[step], "data-fleet": self.fleets[rotation.fleet], "data-day": day}

    def of_fleets_named(self, name: str) -> str:
        return " ".join(key for fleet, key in self.fleets.items() if str(fleet) == name)


def rotation_colour(rotation: Rotation) -> str:
    """The colours repeat: more than a dozen could not be told apart. Red is kept for uncovered trains."""
    return _COLOURS[(rotation.number - 1) % len(_COLOURS)]


def distance_bands(limit_km: float) -> list[float]:
    """The upper ends of equal bands up to the limit, round numbers where the limit allows."""
    count = max(
        range(8, _MOST_BANDS + 1), key=lambda n: [limit_km % (n * step) == 0 for step in (100, 50, 1)]
    )
    return [*(limit_km * k / count for k in range(1, count)), limit_km]


def script_data(
    schedule: Schedule, keys: Keys, stations: list[str], lines: list[Line], spreads: list[Spread]
) -> dict[str, object]:
    """Steps are rows under `stepFields`, which halves the size of a national plan's page."""
    bands = distance_bands(schedule.max_distance_km)
    coupled = {run: one for run, one in schedule.formations.items() if len(one.steps) > 1}
    routes = [
        {
            "rotation": route.rotation.number,
            "colour": rotation_colour(route.rotation),
            "fleet": keys.fleets[route.rotation.fleet],
            "depots": keys.of_depots(route.depots).split(),
            "endDepot": keys.depots.get(route.end_depot),
            "km": route.km,
            "limit": route.limit_km,
            "isTask": bool(route.end_depot),
            "band": bisect_left(bands, route.km) if route.km <= route.limit_km else len(bands),
        }
        for route in schedule.routes
    ]
    return {
        "night": schedule.night,
        "periodDays": schedule.period_days,
        "dates": [(day, schedule.dates.with_weekday(day)) for day in _days_touched(schedule)],
        "maintained": schedule.maintained,
        "numbers": list(schedule.names.numbers.items()),
        "stations": stations,
        "lines": [line._asdict() for line in lines],
        "routes": routes,
        "stepFields": _STEP_FIELDS,
        "formations": [
            {"steps": [keys.steps[step] for step in one.steps], "joins": one.joins, "splits": one.splits}
            for one in coupled.values()
        ],
        # By the first step of each run: those of the runs that its delay reaches, with the seconds absorbed.
        "spreads": [
            [
                keys.steps[step],
                [
                    (keys.steps[schedule.formations[run].steps[0]], s)
                    for run, s in reached
                    if run in schedule.formations
                ],
            ]
            for step, reached in spreads
            if reached
        ],
        "steps": [*_worked_steps(schedule, keys, list(coupled)), *_uncovered_steps(schedule, keys)],
    }


def _days_touched(schedule: Schedule) -> range:
    return range(-DAYS_BEFORE, schedule.period_days + DAYS_AFTER + 1) if schedule.dates else range(0)


def _worked_steps(schedule: Schedule, keys: Keys, coupled: list[Run]) -> Iterator[tuple[object, ...]]:
    required = {pair.from_train: pair.to_train for pair in schedule.problem.required_connections}
    changed, name = change_notes(schedule), schedule.names.name
    through = [link for link in schedule.connections if schedule.is_through(link)]
    comes_from = {link.later: link.earlier.train for link in through}
    goes_on = {link.earlier: link.later.train for link in through}
    formation_numbers, has_formations = {run: k for k, run in enumerate(coupled)}, schedule.has_formations
    for step in keys.steps:
        rotation = step.route.rotation
        unit, day = rotation.unit_on(step.start // DAY)
        notes = [f"Must be followed by {name(required[step.train])}"] if step.train in required else []
        if step in comes_from:
            notes.append(f"Comes through as {name(comes_from[step])}")
        if step in goes_on:
            notes.append(f"Goes on as {name(goes_on[step])}")
        if has_formations and (formation := schedule.formations.get(step.run)):
            notes += _formation_notes(formation)
        spare = schedule.spares.get(step)
        if spare and spare.is_turn and (spare.lacking or spare.seconds < 60 * DELAYS[-1]):
            notes.append(_spare_note(spare))
        notes += changed.get(step, ())
        yield (
            *(step.kind, _title(step) or name(step.train), step.train, step.origin, step.destination),
            *(schedule.in_period(step.start), step.end - step.start, step.km),
            *(keys.fleets[rotation.fleet], step.route.number - 1),
            f"Unit {rotation.unit_name(unit)}"
            + f" on day {day}" * (schedule.period_days > 1 and rotation.closes),
            *(step.km_since_maintenance, notes, formation_numbers.get(step.run)),
        )


def _spare_note(spare: Spare) -> str:
    lacking = f", {amount(spare.lacking / 60)} short of the buffer" * bool(spare.lacking)
    return f"{amount(spare.seconds / 60)} min to spare before it{lacking}"


def _formation_notes(formation: Formation) -> Iterator[str]:
    units = f", as units {formations.unit_numbers(formation.steps)}" * (len(formation.steps) > 1)
    yield f"Formation: {formations.composition(formation.emu_types)}{units}"
    yield from (text[0].upper() + text[1:] for text in formations.couplings(formation))
    yield from formations.load(formation)


def _title(step: Step) -> str:
    if step.kind == Kind.STABLING:
        return f"Stabling at {step.origin}, {counted(step.nights, 'night')}"
    if step.kind == Kind.DAY_STABLING:
        return f"Stabling at {step.origin}, by day"
    if step.kind == Kind.MAINTENANCE:
        return f"Maintenance at {step.origin}"
    if step.kind == Kind.BOOKING:
        return f"Booking at {step.origin}" + ", with maintenance" * step.restarts_km
    return _TITLES.get(step.kind, "")


def _uncovered_steps(schedule: Schedule, keys: Keys) -> Iterator[tuple[object, ...]]:
    reasons = reasons_by_train(schedule)
    for run, fleet, origin, destination, start, end, km in schedule.uncovered:
        note = "Uncovered" + (f": {reasons[run.train]}" if run.train in reasons else "")
        yield (
            *("uncovered", schedule.run_cell(run).name, run.train, origin, destination),
            *(schedule.in_period(start), end - start, km),
            *(keys.fleets[fleet], None, None, None, [note], None),
        )
