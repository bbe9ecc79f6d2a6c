"""Every way in which a unit can spend the time in depots after one event, tick by tick.

A state is dropped only where another in the same situation is as good in every respect.
"""

from collections import defaultdict
from typing import NamedTuple

from tests.oracle.routes import DAY, FOREVER


class Situation(NamedTuple):
    """What the rules ask about a unit in a depot, and what is not simply better when it is less."""

    stay: str = "other"  # its last here: "stabling", "maintenance", "other"; or "none" as it pulls in
    task_day: int | None = None  # of the event or night after which it may still have a task
    prompt: bool = True  # a task outside a slot may begin now
    stood: int = 0  # in its last stay
    is_turned: bool = False  # that stay is the one in which it starts, and it has not just pulled in
    must_stay: bool = False  # it may not pass this depot
    stage: str = "before"  # its one stay since the event or night: "before", "in" or "after" it, as searched
    way: tuple = ()  # where it set out, and its seconds, millimetres and legs or moves since, as searched
    inherits: bool = False  # its counters are those at the event, which are not known here, plus its own
    stopped: bool = False  # its hours do not run
    excused: bool = False  # past a limit, with its one move still to make
    left: tuple = ("other", "")  # the last stay and its depot, while it is on its way
    owed: tuple = ()  # the nights of that way, unless they have been counted in the stabling that it left
    first_depot: str = ""
    rested: bool = False  # so it wants no buffer
    slept_in: frozenset = frozenset()


class State(NamedTuple):
    situation: Situation
    distance: int = 0
    clock: int = 0  # when its hours began
    needs_distance: int = -FOREVER * 10**7  # by the end of its last move on inherited counters
    needs_time: int = -FOREVER
    moving: int = 0  # seconds, while it wants a buffer
    tasks: int = 0
    empty: int = 0
    uses: frozenset = frozenset()  # of the capacities
    trail: tuple = ()  # (what, depot, start, end, slot)


class Waits:
    def __init__(self, railway, event, since, fleet, maintainers, rescuers, tasks_first):
        self.railway, self.maintainers, self.rescuers = railway, maintainers, rescuers
        self.tasks_first, self.first_move = tasks_first, max(since, railway.start)
        self._one_stay = railway.has_one_stay(event)
        # Earlier nights must be in one depot.
        bound = self._one_stay or railway.required.get(event)
        self._first_free_night = railway.day(railway.last_departure) if bound else -FOREVER
        self.in_stay = "in" if railway.as_searched else "before"
        self.max_distance, self.max_time = railway.limits(fleet)
        self.task_seconds = railway.task_seconds(fleet)
        self.buffered = any(railway.buffer.values())
        self.longest_turnaround = max(railway.turnaround.values(), default=0)
        self.states = defaultdict(lambda: defaultdict(list))  # by time and depot, and by situation
        self._open = defaultdict(list)
        # Situations that differ only in what no rule will ask about are kept as one.
        self._without_slots = {name for name in maintainers if not railway.slots[name]}
        self._days_matter = any(
            depot.HasField("maintenance_capacity") or not depot.daytime_maintenance
            for depot in map(railway.depots.get, self._without_slots)
        )

    def at(self, time, depot):
        return [state for states in self.states.get((time, depot), {}).values() for state in states]

    def add(self, time, depot, state):
        if state is None:
            return
        now = state.situation
        if now.prompt and (now.task_day is None or depot not in self._without_slots):
            state = state._replace(situation=now._replace(prompt=False))
        rivals = self.states[time, depot][state.situation]
        if not any(self.beats(rival, state) for rival in rivals):
            rivals[:] = [rival for rival in rivals if not self.beats(state, rival)] + [state]
            self._open[time].append((depot, state))

    def beats(self, one, other):
        order = 1 if self.tasks_first else -1
        return (
            (one.tasks, one.empty)[::order] <= (other.tasks, other.empty)[::order]
            and one.distance <= other.distance
            and one.clock >= other.clock
            and one.needs_distance <= other.needs_distance
            and one.needs_time <= other.needs_time
            and one.moving <= other.moving
            and one.uses <= other.uses
        )

    def spread(self):
        railway = self.railway
        # After the last moment only a way to a task can still matter, since it saves the place of a night.
        last = railway.end + sum(way[0] for way in railway.moves.values() if way) + DAY
        while self._open and (time := min(self._open)) <= last:
            while self._open[time]:
                depot, state = self._open[time].pop()
                if any(state is kept for kept in self.states[time, depot][state.situation]):
                    self._go_on(time, depot, state)
            del self._open[time]

    def _go_on(self, time, depot, state):
        railway, now = self.railway, state.situation
        has_left = now.stage == "after" and now.stay == "none"
        if time < railway.end and (not has_left or self._begins_anew(time, time + railway.tick)):
            self.add(time + railway.tick, depot, self.stood(state, depot, time, time + railway.tick))
        if now.stay in ("none", "other") and not has_left:
            self.add(time, depot, self.stood(state, depot, time, time))
        # A move that waits for the start needs no stabling before it.
        may_move = time >= railway.start or now.stay == "other"
        if may_move and not now.must_stay and (time <= railway.end or now.owed):
            start = max(time, railway.start)
            for (origin, other), way in railway.moves.items():
                if origin == depot and way:
                    self.add(start + way[0], other, self.moved(state, depot, other, start, way))
        if now.task_day is None or has_left or depot not in self.maintainers or time < railway.start:
            return
        for index, (start, end) in enumerate(railway.slots[depot]):
            if start == time:
                self._maintain(state, depot, start, end, ("slot", depot, index), index)
        if now.prompt:
            end = time + self.task_seconds
            if not railway.depots[depot].daytime_maintenance:
                end = max(end, railway.night + (now.task_day + 1) * DAY)
            self._maintain(state, depot, time, end, ("tasks", depot, now.task_day))

    def _maintain(self, state, depot, start, end, row, slot=None):
        now = state.situation
        if slot is not None or now.left[0] == "maintenance":
            state = self._sleeping(state, now.left[1] or depot, now.owed)
        if state is None:
            return
        kept = {"first_depot": now.first_depot, "slept_in": state.situation.slept_in}
        now = Situation("maintenance", stopped=True, stage=self.in_stay, **kept)
        state = state._replace(
            situation=now._replace(rested=self.buffered),
            distance=0,
            clock=0,
            moving=0,
            tasks=state.tasks + 1,
            trail=(*state.trail, ("MAINTENANCE", depot, start, end, slot)),
        )
        self.add(end, depot, self._using(state, [row]))

    def _begins_anew(self, start, end):
        """Whether a stabling at these times has a night after which the unit may have another stay."""
        nights = self.railway.nights(start, end)
        if not nights or (self.railway.as_searched and nights[-1] < self.railway.day(self.railway.start)):
            return False
        return not (self._one_stay and nights[-1] < self._first_free_night)

    def _using(self, state, rows):
        capacities = self.railway.capacities
        if any(capacities.get(row) == 0 for row in rows):
            return None
        return state._replace(uses=state.uses.union(row for row in rows if row in capacities))

    def _sleeping(self, state, depot, nights):
        if state is None or not nights:
            return state
        slept_in = state.situation.slept_in | ({depot} if nights[0] < self._first_free_night else set())
        now = state.situation._replace(rested=self.buffered, slept_in=slept_in)
        rows = [("places", depot, night) for night in nights]
        return self._using(state._replace(situation=now, moving=0), rows) if len(slept_in) < 2 else None

    def stood(self, state, depot, start, end):
        now, nights = state.situation, self.railway.nights(start, end)
        gives_task = self._begins_anew(start, end)
        stood = end - start + (0 if now.stay == "none" else now.stood)
        if now.stage == "after":  # it comes just in time for the night, which is less than a tick before
            stood = 0
        later = now._replace(
            stay="stabling",
            task_day=nights[-1] + 1 if gives_task else now.task_day,
            prompt=gives_task or (now.prompt and end <= max(start, self.railway.start)),
            stood=0 if now.stopped else min(stood, self.longest_turnaround),
            is_turned=now.is_turned and now.stay != "none",
            must_stay=False,
            stage="before" if gives_task and end > self.railway.start else self.in_stay,
            way=(),
            left=("other", ""),
            owed=(),
        )
        if later.task_day is not None and not self._days_matter:
            later = later._replace(task_day=0 if self.maintainers else None)
        trail = state.trail
        if trail and trail[-1][0] == "STABLING":
            trail, start = trail[:-1], trail[-1][2]
        state = state._replace(situation=later, trail=(*trail, ("STABLING", depot, start, end, None)))
        state = self._sleeping(state, now.left[1] or depot, now.owed)
        return self._sleeping(state, depot, nights)

    def moved(self, state, origin, destination, start, way, station=""):
        """By a move, a leg or an empty run. A leg's `station` stands for its end that has no name.

        None if that breaks a rule.
        """
        now, end, distance = state.situation, start + way[0], state.distance + way[1]
        clock = start if now.stopped else state.clock
        if now.inherits:
            state = state._replace(needs_distance=distance, needs_time=end)
        past = distance > self.max_distance or end - clock > self.max_time
        in_time = start == self.first_move or not self.railway.as_searched
        if past and not (now.excused and in_time and destination in self.rescuers):
            return None
        if self.railway.as_searched and (origin or destination):
            first, *before = now.way or (_place(origin, station), 0, 0, 0)
            whole = tuple(map(sum, zip(before, (*way, 1), strict=True)))
            if not past and whole not in self.railway.unbeaten_ways(first, _place(destination, station)):
                return None
            now = now._replace(stage="before" if now.stage == "before" else "after", way=(first, *whole))
        left = now.left
        if now.stay not in ("none", "other"):
            left = "maintenance" if now.stopped else "stabling", origin
        nights = tuple(self.railway.nights(start, end))
        later = now._replace(stay="none", prompt=True, stopped=False, excused=False, left=left)
        state = state._replace(
            situation=later if left[0] == "stabling" else later._replace(owed=now.owed + nights),
            distance=distance,
            clock=clock,
            moving=state.moving + way[0] if self.buffered and not now.rested else 0,
            empty=state.empty + way[1],
            trail=(*state.trail, ("LEG_IN", destination, start, end, None)) if destination else state.trail,
        )
        return self._sleeping(state, left[1], nights) if left[0] == "stabling" else state


def _place(depot, station):
    return ("depot", depot) if depot else ("station", station)
