"""Makes whole duties of what a flow, an earlier plan or a dive has given each real unit.

Every link of them can be driven, and every unit that can rest does. Limits and capacities are left to others.
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment

from emuplan_solver.flows.unit_flow import Steps
from emuplan_solver.railway.links import all_links, fill_links, new_links
from emuplan_solver.railway.measures import DAY
from emuplan_solver.railway.problem import BOOKING, HAND_OVER, NIGHT, REST, UNIT, Railway
from emuplan_solver.railway.stays import WORKSHOP
from emuplan_solver.state.routes import Routes
from emuplan_solver.support.arrays import NONE, Flags, Ints, ints

Duty = list[tuple[int, int]]  # runs from a unit's own on, each with the stay after it
_TOO_LATE = 1e6  # a cost far above any share of a limit


class Drafter:
    def __init__(self, railway: Railway) -> None:
        self._railway, self._runs, self._drivable = railway, railway.runs, set[tuple[int, int, int]]()
        nights = np.flatnonzero(railway.runs.kind == NIGHT).tolist()
        self._last_night = {
            (int(railway.runs.fleet[run]), int(railway.runs.site[run])): run for run in nights
        }

    def duties(self, steps: Steps) -> list[Duty]:
        """Each unit is sent to its bookings, and gives up the runs that it then cannot reach."""
        runs, (run, depot, following) = self._runs, (column.tolist() for column in steps)
        self._note_drivable(steps)
        first, duties = {own: step for step, own in enumerate(run)}, []
        for unit in np.flatnonzero(runs.kind == UNIT).tolist():
            step = first.get(unit, NONE)
            wanted = [(unit, NONE if step == NONE else depot[step])]
            while step != NONE and (step := following[step]) != NONE and runs.kind[run[step]] != UNIT:
                wanted.append((run[step], depot[step]))
            duties.append(self.joined(wanted))
        return duties

    def with_hand_overs(self, duties: list[Duty]) -> list[Duty]:
        """Gives the open hand-overs to the duties that reach them with the least lacking."""
        runs, legs, fleets = self._runs, self._railway.legs_in, self._railway.fleets
        free = [duty for duty in duties if runs.kind[duty[-1][0]] != HAND_OVER]
        wanted = np.setdiff1d(np.flatnonzero(runs.kind == HAND_OVER), [duty[-1][0] for duty in duties])
        if not free or not len(wanted):
            return duties
        unit, last = (ints([duty[at][0] for duty in free])[:, None] for at in (0, -1))
        km = (
            ints([runs.distance[[run for run, _ in duty]].sum() for duty in free])[:, None]
            + runs.carried[unit]
        )
        leg, fleet = legs.number[runs.destination[last], runs.site[wanted]] - 1, runs.fleet[wanted]
        way = np.where(leg == NONE, 0, legs.distance[leg])
        of_km = (km + runs.carried[wanted] + way) / np.maximum(fleets.max_distance[fleet], 1)
        of_hours = (runs.clock[wanted] - runs.clock[unit]) / np.maximum(fleets.max_duration[fleet], 1)
        cost = (np.maximum(of_km, of_hours) > 1) + np.maximum(of_km, 1) + way / (way.max() + 1)
        is_late = runs.arrival[last] + np.where(leg == NONE, 0, legs.duration[leg]) > runs.departure[wanted]
        for k, h in zip(
            *linear_sum_assignment(cost + _TOO_LATE * (is_late | (runs.fleet[unit] != fleet))), strict=True
        ):
            if (stay := self._stay(free[k][-1][0], int(wanted[h]))) is not None:
                free[k][-1:] = [(free[k][-1][0], stay), (int(wanted[h]), NONE)]
        return duties

    def with_free_tasks(self, duty: Duty) -> Duty:
        """A task in place of each stabling that has time for one. Annealing soon drops the needless."""
        railway, depots = self._railway, self._railway.depots
        run, stay = ints(duty).T
        site = np.append(depots.site, 0)[stay]
        task = WORKSHOP * (depots.site.max() + 1) + site
        links = new_links(len(run), np.roll(run, -1), task, maintained=1)
        is_free = fill_links(railway, ints(run), links)[0] & (stay == site)
        is_free &= (self._runs.home[run[0]] == NONE) | (self._runs.home[run[0]] == site)
        return list(zip(run.tolist(), np.where(is_free, task, stay).tolist(), strict=True))

    def endings(self, duty: Duty) -> Iterator[Duty]:
        """The duty with each way to come to rest, its own first. Then the same with a run less, and so on."""
        runs, kind = self._runs, self._railway.depots.kind
        for length in range(len(duty), 0, -1):
            (*before, (last, wanted)), unit = duty[:length], duty[0][0]
            rests = sorted(self._stays(last, unit), key=lambda stay: stay != wanted)
            yield from ([*before, (last, rest)] for rest in rests)
            for (fleet, _), night in self._last_night.items():
                for stay in self._stays(last, night) if fleet == runs.fleet[last] else ():
                    if (
                        self._is_at(stay, night)
                        and self._railway.depots.ends_routes[stay]
                        and kind[stay] != REST
                    ):
                        yield [*before, (last, stay), (night, self._stays(night, unit)[0])]

    def routes(self, duties: list[Duty]) -> Routes:
        """Of duties that have their endings."""
        run, depot = ints([step for duty in duties for step in duty]).reshape(-1, 2).T
        following, length = np.arange(1, len(run) + 1), ints([len(duty) for duty in duties])
        following[np.cumsum(length) - 1] -= length
        return Routes.from_steps(ints(run), ints(depot), following, self._ends_routes(depot))

    def _is_at(self, stay: int, call: int) -> bool:
        return bool(self._railway.depots.site[stay] == self._runs.site[call])

    def _ends_routes(self, depot: Ints) -> Flags:
        return np.append(self._railway.depots.ends_routes, False)[depot]

    def _note_drivable(self, steps: Steps) -> None:
        successor = np.append(steps.run, NONE)[steps.following]
        links = new_links(len(successor), successor, steps.depot, self._ends_routes(steps.depot))
        allowed = fill_links(self._railway, ints(steps.run), links)[0]
        self._drivable = set(
            zip(*(column[allowed].tolist() for column in (steps.run, successor, steps.depot)), strict=True)
        )

    def joined(self, wanted: Duty) -> Duty:
        """With the unit's bookings, and without the runs that it cannot reach."""
        runs, duty = self._runs, wanted[:1]
        bookings = np.flatnonzero((runs.kind == BOOKING) & (runs.cohort == runs.cohort[duty[0][0]])).tolist()
        others = {run: stay for run, stay in wanted[1:] if runs.kind[run] != BOOKING or run in bookings}
        order = sorted(
            (dict.fromkeys(bookings, NONE) | others).items(), key=lambda step: runs.departure[step[0]]
        )
        for run, stay in order:
            last, preferred = duty[-1]
            near = (
                one
                for one in bookings
                if 0 <= runs.departure[one] - runs.departure[run] < 2 * DAY and one != run
            )
            if any(self._stay(run, one) is None and self._stay(last, one) is not None for one in near):
                continue
            if (way := self._stay(last, run, preferred)) is not None:
                duty[-1:] = [(last, way), (run, stay)]
        return duty

    def _stay(self, run: int, successor: int, preferred: int = NONE) -> int | None:
        if (run, successor, preferred) in self._drivable:
            return preferred
        stays = self._stays(run, successor)
        return preferred if preferred in stays else next(iter(stays), None)

    def _stays(self, run: int, successor: int) -> list[int]:
        """The shortest first, and those with a task last."""
        links = all_links(self._railway, ints([run]), ints([successor]))[1]
        order = np.lexsort((links["empty_in"] + links["empty_out"], links["maintained"]))
        return list(links["depot"][order].tolist())


def drafted(railway: Railway, steps: Steps) -> Routes:
    drafter = Drafter(railway)
    endings = (next(drafter.endings(duty), None) for duty in drafter.with_hand_overs(drafter.duties(steps)))
    return drafter.routes([drafter.with_free_tasks(duty) for duty in endings if duty])


def drivable(railway: Railway, wanted: Routes) -> Routes:
    drafter = Drafter(railway)
    duties = drafter.duties(Steps.of(wanted))
    return drafter.routes([duty for each in duties if (duty := next(drafter.endings(each), None))])
