"""The last resort for duties that break a rule: each is cut short before its first fault.

Only a run whose units make no formation is left out by itself.
"""

from collections.abc import Iterator

import numpy as np

from emuplan_solver.flows.unit_flow import Steps
from emuplan_solver.heuristics.drafting import Drafter, Duty
from emuplan_solver.railway.links import Links, fill_links
from emuplan_solver.railway.measures import DAY
from emuplan_solver.railway.problem import TRAIN, USUAL, Railway
from emuplan_solver.railway.timing import task_time
from emuplan_solver.state.circulation import Circulation, Load, places_of
from emuplan_solver.state.control import Control
from emuplan_solver.state.duties import Walk
from emuplan_solver.state.formations import Formed
from emuplan_solver.state.routes import Routes
from emuplan_solver.support.arrays import NONE, Flags, Ints


def shortened(railway: Railway, wanted: Routes, control: Control) -> Circulation | None:
    """A unit that finds no ending at all is stranded."""
    drafter, steps = Drafter(railway), Steps.of(wanted)
    endings: dict[int, Iterator[Duty]] = {duty[0][0]: drafter.endings(duty) for duty in drafter.duties(steps)}
    duties = {unit: next(left, []) for unit, left in endings.items()}
    runs = railway.runs
    while True:
        routes = drafter.routes([duty for duty in duties.values() if duty])
        links = routes.links(maintained=True)
        fill_links(railway, routes.run, links)
        formed = Formed.of(railway, routes.run, links)
        # Cutting a duty there would break the formations of its later runs too, and so on through the fleet.
        is_short = (formed.formation[runs.trip] == NONE) & (runs.kind == TRAIN)
        if is_short.any():
            for unit, duty in duties.items():
                if len(others := [step for step in duty if not is_short[step[0]]]) < len(duty):
                    endings[unit] = drafter.endings(drafter.joined(others))
                    duties[unit] = next(endings[unit], [])
            continue
        faults = _first_faults(railway, routes, links, formed)
        if not faults:
            return Circulation.of(railway, routes)
        control.check()
        for unit, run in faults.items():
            length = [own for own, _ in duties[unit]].index(run) + 1
            if length < len(duties[unit]) - 1:  # else another ending may mend it
                endings[unit] = drafter.endings(duties[unit][:length])
            duties[unit] = next(endings[unit], [])


def _first_faults(railway: Railway, routes: Routes, links: Links, formed: Formed) -> dict[int, int]:
    """By unit: the first run at which, or at whose link, it breaks a rule."""
    runs, run = railway.runs, routes.run
    walk, trip = Walk.of(railway, routes, links), runs.trip[run]
    parted = formed.parted(railway, run, links)
    is_faulty = (walk.violations > 0) | (formed.formation[trip] == NONE) | np.isin(trip, parted)
    is_faulty |= formed.spare(railway, run, links) < 0
    if not is_faulty.any():
        links["nights"] *= np.isin(np.arange(len(run)), walk.unit[runs.kind[run] == TRAIN])
        above = Load.of(railway, run, links).above_limits(railway)
        step, depot, day = places_of(railway, run, links)
        is_faulty[step[_last_of(depot * railway.rules.period_days + day, above.places.ravel())]] = True
        step = np.flatnonzero((links["maintained"] != 0) & (railway.depots.kind[links["depot"]] == USUAL))
        depot, day = links["depot"][step], task_time(railway, run[step], links["depot"][step]) // DAY
        is_faulty[step[_last_of(depot * railway.rules.period_days + day, above.tasks.ravel())]] = True
        step = np.flatnonzero(links["nights"])
        is_faulty[step[_last_of(runs.fleet[run[step]], above.nights // railway.rules.period_days)]] = True
    faulty = np.flatnonzero(is_faulty)
    faulty = faulty[np.argsort(-runs.departure[run[faulty]], kind="stable")]
    return dict(zip(run[walk.unit[faulty]].tolist(), run[faulty].tolist(), strict=True))


def _last_of(resource: Ints, excess: Ints) -> Flags:
    """As many of each resource's users as are too many."""
    order = np.argsort(resource, kind="stable")
    from_the_end = np.searchsorted(resource[order], resource, "right") - np.argsort(order)
    return np.asarray(from_the_end <= excess[resource])
