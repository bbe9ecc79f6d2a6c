"""The pieces that duties have lost, and how one of them is put into a draft as an orphan."""

import numpy as np

from emuplan_solver.heuristics.annealing.successors import Draft
from emuplan_solver.railway.links import Link, Links, all_links, fill_links, new_links
from emuplan_solver.railway.problem import UNIT, Railway
from emuplan_solver.state.circulation import Load
from emuplan_solver.state.routes import Routes
from emuplan_solver.support.arrays import NONE, ints

Piece = list[tuple[int, int]]  # runs that followed each other, each with the stay after it


def lost_pieces(railway: Railway, wanted: Routes, kept: Routes) -> list[Piece]:
    has = set(_steps_by_unit(railway, kept).values())
    own, following = _steps_by_unit(railway, wanted), wanted.following()
    is_lost = np.array([own.get(step) not in has for step in range(len(following))], np.bool_)
    is_lost &= railway.runs.kind[wanted.run] != UNIT
    links = wanted.links(maintained=True)
    goes_on = is_lost & np.append(is_lost, False)[following] & fill_links(railway, wanted.run, links)[0]
    pieces = []
    for step in np.setdiff1d(np.flatnonzero(is_lost), following[goes_on]).tolist():
        steps = [step]
        while goes_on[steps[-1]]:
            steps.append(following[steps[-1]])
        pieces.append(list(zip(wanted.run[steps].tolist(), wanted.depot[steps].tolist(), strict=True)))
    return pieces


def _steps_by_unit(railway: Railway, routes: Routes) -> dict[int, tuple[int, int]]:
    """For each step that is in a duty: its unit, and its run."""
    run, following, found = routes.run.tolist(), routes.following().tolist(), {}
    is_unit = railway.runs.kind[routes.run] == UNIT
    for first in np.flatnonzero(is_unit).tolist():
        step = following[first]
        while step != NONE and not is_unit[step]:
            found[step], step = (run[first], run[step]), following[step]
    return found


def add_orphan(draft: Draft, piece: Piece) -> int:
    """Links spare copies of the piece's runs, as far as there are any, and lets them come to rest."""
    railway, links, copies = draft.railway, draft.links, list[int]()
    for run, _ in piece:
        if not len(spare := np.flatnonzero((draft.run == run) & (links["successor"] == NONE))):
            break
        copies.append(int(spare[0]))
    units = np.flatnonzero(railway.runs.kind == UNIT)
    while copies:
        unit = units[railway.runs.fleet[units] == railway.runs.fleet[copies[0]]][:1]
        if len(rests := all_links(railway, np.full(len(unit), copies[-1]), unit)[1]):
            stay = ints([stay for _, stay in piece[: len(copies) - 1]])
            inner = new_links(len(stay), copies[1:], stay, np.append(railway.depots.ends_routes, False)[stay])
            fill_links(railway, ints(copies[:-1]), inner)
            links[copies[:-1]] = inner
            links[copies[-1]] = _rest_with_room(railway, links, copies[-1], rests)
            return copies[0]
        copies.pop()
    return NONE


def _rest_with_room(railway: Railway, links: Links, last: int, rests: Links) -> Link:
    covered = np.flatnonzero(links["successor"] != NONE)
    room = railway.depots.place_room - Load.of(railway, covered, links[covered]).places
    is_full = (room[railway.depots.site[rests["depot"]], rests["stabled_from"][0] :] < 1).any(axis=1)
    return rests[np.lexsort((rests["empty_in"], is_full & (rests["places"] > 0)))[0]]


def close_duties(railway: Railway, links: Links) -> bool:
    """Leads each rest round to a unit of its own. False if an orphan is left."""
    runs, successor = railway.runs, links["successor"]
    rests = np.flatnonzero((successor != NONE) & (runs.kind[successor] == UNIT))
    units = np.flatnonzero((successor != NONE) & (runs.kind == UNIT))
    if len(rests) == len(units):
        successor[rests[np.argsort(runs.fleet[rests])]] = units[np.argsort(runs.fleet[units])]
    return len(rests) == len(units)
