"""Adds the trains of timetable sheets to a draft."""

import datetime
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from emuplan_cli.console.terminal import counted
from emuplan_cli.importing.draft import Continuation, Draft
from emuplan_cli.importing.sheets.date_order import DateOrders
from emuplan_cli.importing.sheets.running_days import WEEK
from emuplan_cli.importing.sheets.sheet import Sheet
from emuplan_cli.importing.sheets.timetable.dates import dated_period
from emuplan_cli.importing.sheets.timetable.entries import Entry, read_entries
from emuplan_cli.importing.sheets.timetable.formations import apply_wants, strictest
from emuplan_cli.importing.sheets.timetable.horizon_days import HorizonDays
from emuplan_cli.importing.sheets.timetable.layouts import settle_layout
from emuplan_cli.importing.sheets.timetable.legs import Journey, gather_journeys, without_repeats
from emuplan_cli.importing.sheets.timetable.speed import tell_of_assumed_distances
from emuplan_cli.importing.sheets.timetable.station_codes import mark_namesakes
from emuplan_cli.importing.text import listed, spans_of, spelling_key


def read_timetable(sheets: Sequence[Sheet], draft: Draft, orders: DateOrders | None) -> None:
    """Adds the trains of the horizon, of the period, or of the day that --date picks."""
    source = sheets[0].grid.source
    if not (sheets := [sheet for sheet in sheets if settle_layout(sheet)]):
        return
    mark_namesakes(sheets, draft)
    horizon = HorizonDays(orders, draft.problem.horizon.days) if orders else None
    dated, period = None if horizon else dated_period(sheets, draft), draft.problem.rules.period_days
    cycle = horizon.cycle if horizon else dated.length if dated else period if period > 1 else WEEK
    journeys: list[Journey] = []
    for sheet in sheets:
        entries = list(read_entries(sheet, cycle, dated, horizon))
        if "station" in sheet.columns:
            distinct = without_repeats(entries, draft, cycle, is_dated=True) if horizon else entries
            journeys += [[entry] for entry in distinct if entry.calls]
        else:
            journeys += gather_journeys(entries, draft, cycle, bool(dated or horizon))
    tell_of_assumed_distances([entry.rows[-1] for journey in journeys for entry in journey], source, draft)
    if horizon:
        journeys = _in_horizon(journeys, source, horizon, draft)
    elif not dated:
        journeys = _on_planned_days(journeys, source, cycle, draft)
    elif cycle > 1:
        draft.problem.rules.period_days = cycle
    numbers = [journey[0].id for journey in journeys]
    if horizon or draft.problem.rules.period_days > 1:
        _tell_variants_apart(journeys, source, draft)
    for number, journey in zip(numbers, _join_legs(journeys, source, draft), strict=True):
        if len(journey) > 1:
            _name_legs(journey, number, draft)
        _add_journey(journey, draft)


def _add_journey(journey: Journey, draft: Draft) -> None:
    trains = [(entry, entry.train()) for entry in journey]
    typeless = [entry for entry, train in trains if not apply_wants(entry.wants, train, draft)]
    draft.train_faults += [
        f"{entry.place.at('emu_types')}: admits no type, since each is ruled out on a part of the run or "
        f"needs something that the train lacks (train {entry.id})"
        for entry in typeless
    ]
    for entry, train in [] if typeless else trains:
        draft.add_train(train, entry.place, entry.calls)


def _in_horizon(journeys: list[Journey], source: str, horizon: HorizonDays, draft: Draft) -> list[Journey]:
    running = []
    for journey in journeys:
        legs = [replace(e, days=days) for e in journey if (days := horizon.in_horizon(e.days)) or not e.days]
        if legs:
            running.append(legs)
        else:
            draft.idle_trains.add(spelling_key(journey[0].id))
    dates = f"the {counted(draft.problem.horizon.days, 'date')} from {horizon.first:%A %Y-%m-%d}"
    if idle := draft.idle_trains - {spelling_key(journey[0].id) for journey in running}:
        if running or draft.train_faults:
            draft.note(f"{source}: left out {counted(len(idle), 'train')} with no run on {dates}")
        else:
            draft.faults.append(f"{source}: has no train on {dates}")
    every_day = range(draft.problem.horizon.days)
    served = {day for journey in running for day in journey[0].days or every_day}
    unserved = [horizon.first + datetime.timedelta(day) for day in every_day if day not in served]
    if served and unserved:
        draft.warn(f"{source}: no train runs on {listed(spans_of(unserved))}")
    return running


def _on_planned_days(journeys: list[Journey], source: str, cycle: int, draft: Draft) -> list[Journey]:
    has_days = any(entry.days for journey in journeys for entry in journey)
    date, period = draft.options.date, draft.problem.rules.period_days
    if date and not has_days:
        draft.note(f"{source}: has no running days, so --date changes nothing")
    elif date and period > 1:
        draft.faults.append(f"{source}: --date picks one weekday, but the period is {period} days")
    elif date:
        running = [
            legs
            for journey in journeys
            if (legs := [replace(e, days=[]) for e in journey if not e.days or date.weekday() in e.days])
        ]
        draft.note(f"{source}: {len(running):,} of its {counted(len(journeys), 'train')} run on a {date:%A}")
        return running
    elif has_days and period == 1:
        draft.faults.append(
            f"{source}: has running days, but the period is 1 day; plan --week, or pick a day with --date"
        )
    elif has_days:
        draft.problem.rules.period_days = cycle
        draft.note(
            f"{source}: has running days; planning {cycle} days, where Monday or 1 is the plan's day 0"
        )
    return journeys


def _tell_variants_apart(journeys: list[Journey], source: str, draft: Draft) -> None:
    """One train number often has other times at the weekend. Ids must differ, so later ones get a suffix."""
    variants: dict[str, list[Journey]] = defaultdict(list)
    for journey in journeys:
        variants[journey[0].id].append(journey)
    renamed = []
    for train_id, same in variants.items():
        days = [day for journey in same for day in journey[0].days]
        if all(journey[0].days for journey in same) and len(set(days)) == len(days):
            for number, journey in enumerate(same[1:], 2):
                renamed.append(f"{train_id}#{number}")
                for entry in journey:
                    entry.id = renamed[-1]
    if renamed:
        draft.note(f"{source}: trains that share a number but run on other days are now {listed(renamed)}")


def _join_legs(journeys: list[Journey], source: str, draft: Draft) -> list[Journey]:
    """Legs stay trains of their own if the sheet says something of each, such as its passengers."""
    options, of_legs = draft.options, [journey for journey in journeys if len(journey) > 1]
    if not of_legs:
        if options.legs and not draft.train_faults:
            draft.faults.append(f"--legs does not apply to {source}, where no train has a row for each leg")
        return journeys
    differ = any(not _can_join(journey) or _differ_elsewhere(journey) for journey in of_legs)
    has = f"{source}: has a row for each leg of {counted(len(of_legs), 'train')}"
    if options.legs == "keep" or (options.legs is None and (differ or options.no_through)):
        draft.note(f"{has}; each leg is a train, such as {of_legs[0][0].id}/1. --legs join makes one of them")
        return journeys
    draft.note(f"{has}, and joined them; --legs keep makes through connections of them instead")
    if apart := [journey[0].id for journey in of_legs if not _can_join(journey)]:
        draft.note(f"{source}: legs that differ in days, fleet or block stay apart: {listed(apart)}")
    return [[_joined(journey)] if _can_join(journey) else journey for journey in journeys]


def _can_join(journey: Journey) -> bool:
    """A negative length must stay in sight, to be refused."""
    first = journey[0]
    return all(
        leg.days == first.days
        and leg.calls[-1].km >= 0
        and all(text in ("", first.traits[field]) for field, text in leg.traits.items())
        for leg in journey
    )


def _differ_elsewhere(journey: Journey) -> bool:
    if len({leg.wants.filled_from(journey[0].wants) for leg in journey}) > 1:
        return True
    columns = journey[0].rows[0].sheet.unread_columns()
    rows = [leg.rows[0].cells for leg in journey]
    return any(len({row[k] for row in rows if k < len(row)} - {""}) > 1 for k in columns)


def _joined(journey: Journey) -> Entry:
    calls = list(journey[0].calls)
    for leg in journey[1:]:
        stop = calls[-1] = calls[-1]._replace(departure=leg.calls[0].departure)
        calls.append(leg.calls[-1]._replace(km=round(stop.km + leg.calls[-1].km, 6)))
    return replace(journey[0], calls=calls, wants=strictest([leg.wants for leg in journey]))


def _name_legs(journey: Journey, number: str, draft: Draft) -> None:
    whole, traits, wants = journey[0].id, journey[0].traits, journey[0].wants
    for k, leg in enumerate(journey, 1):
        leg.id = f"{whole}/{k}"
        # What a sheet says on a train's first row only holds for its other legs too.
        # Its own type, or its own list of types, stands in place of both.
        typeless = not (leg.traits["emu_type"] or leg.wants.types)
        inherited = traits if typeless else traits | {"emu_type": ""}
        leg.traits = {field: text or inherited[field] for field, text in leg.traits.items()}
        leg.wants = leg.wants.filled_from(wants if typeless else wants._replace(types=None))
        leg.traits["number"] = leg.traits["number"] or number
        draft.whole_train[leg.id] = whole
    draft.continuations += [Continuation(a.id, b.id, "legs") for a, b in pairwise(journey)]
