"""Every duty of each unit that no other duty with the same trains, bookings and hand-over beats."""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

from tests.oracle.dated.waits import Situation, State, Waits
from tests.oracle.routes import FOREVER, Run, Turn


class Stay(NamedTuple):
    """A booking, or a start in a depot."""

    depot: str
    start: int
    end: int
    maintains: bool
    booking: int | None = None
    is_turned: bool = False  # the unit needs no turnaround to leave it


class Link(NamedTuple):
    """From one event to the next."""

    state: State
    way_out: object = None  # a depot or a turn
    way_in: object = None
    shortfall: int = 0


class Duty(NamedTuple):
    runs: tuple = ()
    bookings: tuple = ()
    ways: tuple = ()  # (side, run, way), where a rule can depend on them
    hand_over: int | None = None
    end_depot: str = ""
    distance: int = 0
    clock: int | None = None  # None while its hours do not run
    excused: bool = False
    tasks: int = 0
    shortfall: int = 0
    empty: int = 0
    uses: frozenset = frozenset()  # each capacity, with how often the duty has used it before
    trail: tuple = ()


def _time(event):
    return event.departure + event.duration if isinstance(event, Run) else event.end


class Duties:
    def __init__(self, railway, goal_order):
        self.railway = railway
        costs = {"maintenance_tasks": "tasks", "shortfall_seconds": "shortfall", "distance": "empty"}
        self.costs = [costs[goal] for goal in goal_order if goal in costs]
        self.waits, self.links = cache(self._waits), cache(self._links)

    def of(self, unit):
        railway, fleet = self.railway, (unit.emu_type, unit.company)
        available, limits = railway.seconds(unit.available), railway.limits(fleet)
        start = railway.arrivals.get(unit.id) or Stay(
            unit.depot, available, available, unit.just_maintained, is_turned=not unit.just_pulled_in
        )
        bookings = [
            Stay(one.depot, railway.seconds(one.start), railway.seconds(one.end), one.maintains, index)
            for index, one in enumerate(railway.problem.bookings)
            if one.unit == unit.id
        ]
        events = [*bookings, *(run for run in railway.runs if fleet in run.fleets)]
        events.sort(key=_time)
        distance, clock = (
            round(unit.km_since_maintenance * 1e6),
            available - round(unit.hours_since_maintenance * 3600),
        )
        past = not unit.just_maintained and (
            distance > limits[0] or max(available, railway.start) - clock > limits[1]
        )
        reached = defaultdict(lambda: defaultdict(list))
        self._keep(
            reached[start],
            Duty(distance=distance, clock=None if unit.just_maintained else clock, excused=past),
        )
        kind = fleet, railway.maintainers(unit), frozenset(one.depot for one in bookings if one.maintains)
        for k, event in enumerate([start, *events]):
            for duty in [duty for rivals in reached[event].values() for duty in rivals]:
                # Only the counters of a unit that is excused decide where it can go.
                source = event, *kind[:2], (kind[2], duty.distance, duty.clock) if duty.excused else None
                last_train = duty.runs[-1].train if duty.runs else unit.last_train
                for target in [*events[k:], *range(len(railway.problem.hand_overs)), None]:
                    if isinstance(target, Run) and (last_train, target.train) in railway.forbidden:
                        continue
                    goal = target if isinstance(target, Run | Stay) else "end"
                    for link in self.links(source, target):
                        if longer := self._extended(duty, event, link, target, limits):
                            self._keep(reached[goal], longer)
        return [duty for rivals in reached["end"].values() for duty in rivals]

    def _keep(self, table, duty):
        rivals = table[duty.runs, duty.bookings, duty.ways, duty.hand_over, duty.excused]
        if not any(self._beats(rival, duty) for rival in rivals):
            rivals[:] = [rival for rival in rivals if not self._beats(duty, rival)] + [duty]

    def _beats(self, one, other):
        return (
            one.distance <= other.distance
            and (one.clock is None or (other.clock is not None and one.clock >= other.clock))
            and one.uses <= other.uses
            and [getattr(one, cost) for cost in self.costs] <= [getattr(other, cost) for cost in self.costs]
        )

    def _waits(self, event, fleet, maintainers, excuse):
        """Also gives the state at the event. Unless the counters are known, their clock is its time."""
        railway, time = self.railway, _time(event)
        rescuers = maintainers | excuse[0] if excuse else frozenset()
        tasks_first = self.costs.index("tasks") < self.costs.index("empty")
        waits = Waits(railway, event, time, fleet, maintainers, rescuers, tasks_first)
        start = waits.first_move
        now = Situation(task_day=railway.day(start), inherits=not excuse, excused=bool(excuse))
        if isinstance(event, Stay) or railway.nights(time, start):
            now = now._replace(rested=waits.buffered)
        state = State(now, *excuse[1:]) if excuse else State(now, clock=time)
        if isinstance(event, Stay):
            if event.maintains:
                state = State(
                    now._replace(
                        stay="maintenance", stage=waits.in_stay, task_day=None, inherits=False, stopped=True
                    )
                )
            elif event.is_turned:
                state = state._replace(situation=now._replace(is_turned=True))
            waits.add(time, event.depot, state)
        for depot in railway.depots if isinstance(event, Run) else ():
            way = railway.leg(event.destination, depot, True)
            if way and (moved := waits.moved(state, "", depot, start, way, event.destination)):
                now = moved.situation._replace(
                    must_stay=event.destination in railway.no_coupling,
                    first_depot=depot if event.most_units > 1 else "any",
                )
                moving = start + way[0] - time if waits.buffered and not now.rested else 0
                waits.add(start + way[0], depot, moved._replace(situation=now, moving=moving))
        waits.spread()
        return waits, state

    def _links(self, source, target):
        """The target is a run, a booking, the number of a hand-over, or None for an end without one."""
        railway, event = self.railway, source[0]
        waits, at_event = self.waits(*source)
        if not railway.required.get(event, set()) <= {getattr(target, "train", None)}:
            return []
        if isinstance(target, Run):
            return [*self._turns(waits, at_event, event, target), *self._pull_outs(waits, event, target)]
        if isinstance(target, Stay):
            links = [
                Link(state, now.first_depot)
                for state in waits.at(target.start, target.depot)
                # Where a night is owed, the same state is also here with a stabling of no length.
                if not (now := state.situation).owed or now.left[0] == "maintenance"
            ]
            return _least(links, waits)
        if target is None:
            ends = [(time, depot) for time, depot in waits.states if time >= railway.last_night]
        else:
            wanted = railway.problem.hand_overs[target]
            ends = [(railway.seconds(wanted.time), wanted.depot)] * (
                (wanted.emu_type, wanted.company) == source[1]
            )
        links = []
        for time, depot in ends:
            for state in waits.at(time, depot):
                now = state.situation
                stays_on = target is None and time > railway.last_night and now.stay == "stabling"
                is_free = target is not None and now.left[0] == "maintenance"
                last = waits.stood(state, depot, time, time) if now.stay == "none" and not is_free else state
                if last and not stays_on:
                    links.append(Link(last, last.situation.first_depot, depot))
        return _least(links, waits)

    def _turns(self, waits, state, event, run):
        railway = self.railway
        if not isinstance(event, Run) or (way := railway.turn_way(event.destination, run.origin)) is None:
            return
        time, gap = _time(event), railway.least_gap(event, run)
        moving = 0 if event.destination == run.origin else waits.first_move + way[0] - time
        spare = gap - moving - railway.turnaround[run]
        moved = waits.moved(state, "", "", waits.first_move, way)
        if run in railway.through[event]:
            turn = Turn(event, run, gap, None)
            yield Link(state, turn, turn)
        elif (
            moved
            and spare >= 0
            and gap - moving <= railway.max_platform[run]
            and (gap <= railway.max_night_turn or not railway.nights(time, run.departure))
        ):
            turn = Turn(event, run, gap, spare)
            yield Link(moved, turn, turn, max(railway.buffer[run] - spare, 0))

    def _pull_outs(self, waits, event, run):
        railway, links = self.railway, []
        for depot in railway.depots:
            way = railway.leg(run.origin, depot, False)
            if not way or (start := run.departure - way[0]) < railway.start:
                continue
            for state in waits.at(start, depot):
                now = state.situation
                last_stay = now.left[0] if now.stay == "none" else now.stay
                turnaround = (
                    0
                    if now.stopped or now.is_turned or last_stay == "maintenance"
                    else railway.turnaround[run]
                )
                if last_stay == "other" or now.stood < turnaround:
                    continue
                if now.stay == "none" and run.origin in railway.no_coupling:
                    continue
                if moved := waits.moved(state, depot, "", start, way, run.origin):
                    spare = run.departure - _time(event) - moved.moving - turnaround
                    shortfall = 0 if moved.situation.rested else max(railway.buffer[run] - spare, 0)
                    links.append(Link(moved, now.first_depot, depot, shortfall))
        return _least(links, waits)

    def _extended(self, duty, event, link, target, limits):
        railway, state, now = self.railway, link.state, link.state.situation
        if state.needs_time > -FOREVER and (
            duty.distance + state.needs_distance > limits[0] or state.needs_time - duty.clock > limits[1]
        ):
            return None
        distance = state.distance + (duty.distance if now.inherits else 0)
        clock = duty.clock if now.inherits else None if now.stopped else state.clock
        sides = ("out", event, link.way_out), ("in", target, link.way_in)
        longer = duty._replace(
            ways=duty.ways + tuple(side for side in sides if self._matters(*side)),
            excused=now.excused and not railway.as_searched,
            tasks=duty.tasks + state.tasks,
            shortfall=duty.shortfall + link.shortfall,
            empty=duty.empty + state.empty,
            uses=duty.uses | {(row, sum(used == row for used, _ in duty.uses)) for row in state.uses},
            trail=duty.trail + state.trail,
        )
        if isinstance(target, Run):
            if (distance := distance + target.distance) > limits[0] or _time(target) - clock > limits[1]:
                return None
            return longer._replace(
                runs=(*duty.runs, target), distance=distance, clock=clock, trail=(*longer.trail, target)
            )
        if isinstance(target, Stay):
            longer = longer._replace(bookings=(*duty.bookings, target.booking), trail=(*longer.trail, target))
            if target.maintains:
                return longer._replace(distance=0, clock=None, excused=False)
            return longer._replace(distance=distance, clock=target.start if clock is None else clock)
        if target is not None and railway.maintained:
            wanted = railway.problem.hand_overs[target]
            seconds = 0 if clock is None else railway.seconds(wanted.time) - clock
            if (
                distance + round(wanted.km_left * 1e6) > limits[0]
                or seconds + round(wanted.hours_left * 3600) > limits[1]
            ):
                return None
        return longer._replace(hand_over=target, end_depot=link.way_in, distance=0, clock=None, excused=False)

    def _matters(self, side, run, way):
        if isinstance(way, Turn):
            return max(way.earlier.most_units, way.later.most_units) > 1 or way.spare is None
        return isinstance(run, Run) and run.most_units > 1


def _least(links, waits):
    """Drops the links that another beats, now that most of their situations no longer matter."""
    kept = defaultdict(list)
    for link in links:
        now = link.state.situation
        rivals = kept[link.way_out, link.way_in, link.shortfall, now.inherits, now.stopped, now.excused]
        if not any(waits.beats(rival.state, link.state) for rival in rivals):
            rivals[:] = [rival for rival in rivals if not waits.beats(link.state, rival.state)] + [link]
    return [link for rivals in kept.values() for link in rivals]
