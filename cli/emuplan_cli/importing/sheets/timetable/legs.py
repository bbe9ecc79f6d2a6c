"""Gathers the rows that share a train's id: its legs, its copies, and its runs on other days."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import pairwise

from emuplan_cli.console.terminal import counted
from emuplan_cli.importing.clocks import DAY, HOUR, clock_text, not_before
from emuplan_cli.importing.draft import Draft
from emuplan_cli.importing.sheets.timetable.entries import Entry
from emuplan_cli.importing.text import spelling_key

# A train that stands longer has ended, and its number is in use again.
_LONGEST_STOP = 2 * HOUR

# A train's legs in running order. Most trains have one.
Journey = list[Entry]


def gather_journeys(entries: list[Entry], draft: Draft, cycle: int, is_dated: bool) -> list[Journey]:
    """The sound trains of one sheet, in its order. A fault in one leg spoils them all."""
    position = {entry: k for k, entry in enumerate(entries)}
    namesakes: dict[str, list[Entry]] = defaultdict(list)
    for entry in without_repeats(entries, draft, cycle, is_dated):
        namesakes[entry.id].append(entry)
    line = _Line(draft, cycle)
    journeys: list[Journey] = []
    broken: list[list[Entry]] = []
    for same in namesakes.values():
        for group in [same] if line.order(same) else _by_days(same, cycle):
            if legs := line.order(group):
                journeys.append(line.count_on(legs))
            else:
                broken.append(group)
    has_legs = any(len(journey) > 1 for journey in journeys)
    for group in broken:
        if not (
            has_legs or any(position[b] - position[a] == 1 or line.is_near(a, b) for a, b in pairwise(group))
        ):
            # Nothing shows them to be parts of one train, so the first may keep its id.
            journeys += [[entry] for entry in group if entry.calls]
        elif all(entry.calls for entry in group):
            draft.train_faults.append(line.break_in(group))
    return sorted(journeys, key=lambda journey: min(map(position.__getitem__, journey)))


def without_repeats(entries: list[Entry], draft: Draft, cycle: int, is_dated: bool) -> Iterator[Entry]:
    """A row that repeats another on a further date adds its day. One that repeats it exactly is a copy."""
    firsts: dict[Hashable, Entry] = {}
    merged = 0
    for entry in entries:
        traits = *entry.traits.values(), entry.wants
        key = entry.id, tuple(entry.calls), traits, is_dated or tuple(entry.days)
        first = firsts.setdefault(key, entry)
        if first is entry or not entry.calls:
            yield entry
        elif first.days and not set(entry.days) <= set(first.days):
            days = sorted({*first.days, *entry.days})
            first.days = days if len(days) < cycle else []
        elif draft.options.merge_copies:
            merged += 1
        else:
            draft.train_faults.append(f"{_duplicate(first, entry)}; --merge-copies keeps one of such copies")
    if merged:
        draft.note(f"{entries[0].place.source}: merged {counted(merged, 'row')} into those that they repeat")


def _duplicate(first: Entry, entry: Entry) -> str:
    return f"{entry.place.at('id')}: duplicate id {entry.id!r}, which row {first.place.row} has too"


def _by_days(entries: list[Entry], cycle: int) -> list[list[Entry]]:
    """Groups that have no day in common."""
    groups: list[set[int]] = []
    for days in {frozenset(entry.days or range(cycle)) for entry in entries}:
        meeting = [group for group in groups if group & days]
        groups = [group for group in groups if not group & days] + [set(days).union(*meeting)]
    return [[entry for entry in entries if not entry.days or entry.days[0] in group] for group in groups]


class _Line:
    """Puts legs one behind the other."""

    def __init__(self, draft: Draft, cycle: int) -> None:
        self._cycle = cycle
        aliases = [*(alias[:2] for alias in draft.aliases), *draft.options.aliases]
        self._stations = {spelling_key(alias): spelling_key(station) for alias, station in aliases}

    def order(self, entries: list[Entry]) -> Journey | None:
        """As the rows stand, or else by the clock. None if they are not the sound legs of one train."""
        if not all(entry.calls for entry in entries):
            return None
        if all(self._follows(a, b) for a, b in pairwise(entries)):
            return entries
        ring = sorted(entries, key=lambda entry: entry.calls[0].departure % DAY)
        start = max(range(len(ring)), key=lambda k: _wait(ring[k - 1], ring[k]))
        legs = ring[start:] + ring[:start]
        return legs if all(self._follows(a, b) for a, b in pairwise(legs)) else None

    def count_on(self, legs: Journey) -> Journey:
        """Gives a leg after midnight the days of the train's start, and a time such as 24:10."""
        first = legs[0]
        for earlier, later in pairwise(legs):
            late = not_before(later.calls[0].departure, earlier.calls[-1].arrival) - later.calls[0].departure
            if late and later.days in (first.days, self._days_after(first, late // DAY)):
                later.shift(late)
                later.days = first.days
        return legs

    def is_near(self, a: Entry, b: Entry) -> bool:
        """Whether they may be legs, for all that is known."""
        if a.calls and b.calls:
            return min(_wait(a, b), _wait(b, a)) <= _LONGEST_STOP
        return self._is_one_station(a.rows[-1].raw_text("destination"), b.rows[0].raw_text("origin"))

    def break_in(self, entries: list[Entry]) -> str:
        earlier, later = next((a, b) for a, b in pairwise(entries) if not self._follows(a, b))
        end = earlier.calls[-1]
        return (
            f"{_duplicate(earlier, later)}. As the next leg it would have to leave {end.station} within "
            f"{_LONGEST_STOP // HOUR} hours after {clock_text(end.arrival)} (train {later.id})"
        )

    def _follows(self, earlier: Entry, later: Entry) -> bool:
        end, start = earlier.calls[-1], later.calls[0]
        midnights = (not_before(start.departure, end.arrival) - start.departure) // DAY
        days = {*earlier.days, *self._days_after(earlier, midnights)}
        return (
            self._is_one_station(end.station, start.station)
            and _wait(earlier, later) <= _LONGEST_STOP
            and not (days and later.days and days.isdisjoint(later.days))
        )

    def _is_one_station(self, *names: str) -> bool:
        return len({self._stations.get(key, key) for key in map(spelling_key, names)}) == 1

    def _days_after(self, entry: Entry, midnights: int) -> list[int]:
        return sorted((day + midnights) % self._cycle for day in entry.days)


def _wait(earlier: Entry, later: Entry) -> int:
    return (later.calls[0].departure - earlier.calls[-1].arrival) % DAY
