"""Turns bare successors into links from which annealing can start."""

import numpy as np

from emuplan_solver.arrays import NONE, Ints, spread
from emuplan_solver.circulation import Links, fill_links, new_links
from emuplan_solver.problem import Railway


def links_for(railway: Railway, successor: Ints) -> Links:
    """Links for these successors, with a maintenance wherever that costs no time. A rotation in which
    none is possible is left uncovered."""
    count, legs = len(successor), railway.legs_in
    lengths = np.diff(legs.start)[railway.runs.destination] * 2 + 1
    run, choice = spread(np.zeros_like(lengths), lengths)
    options = new_links(len(run))
    options["successor"], options["maintained"] = successor[run], choice % 2
    options["depot"][choice > 0] = legs.place[
        (legs.start[railway.runs.destination[run]] + (choice - 1) // 2)[choice > 0]
    ]
    allowed = fill_links(railway, run, options) & (options["successor"] != NONE)
    run, options = run[allowed], options[allowed]
    empty = options["empty_in"] + options["empty_out"]
    order = np.lexsort((-options["maintained"], empty, options["nights"], run))
    linked, firsts = np.unique(run[order], return_index=True)
    links = new_links(count)
    links[linked] = options[order[firsts]]

    rotation = _rotation_numbers(links["successor"])
    maintained = np.isin(rotation, rotation[links["maintained"] != 0])
    could = np.flatnonzero((options["maintained"] != 0) & ~maintained[run])
    could = could[np.lexsort((empty[could], options["nights"][could] - links["nights"][run[could]]))]
    could = could[np.unique(rotation[run[could]], return_index=True)[1]]
    links[run[could]] = options[could]
    links[(rotation == NONE) | ~np.isin(rotation, rotation[links["maintained"] != 0])] = new_links(1)
    return links


def _rotation_numbers(successor: Ints) -> Ints:
    """The lowest run of each run's cycle, or NONE where its chain does not close."""
    lowest, ahead = np.append(np.arange(len(successor)), NONE), np.append(successor, NONE)
    for _ in range(len(successor).bit_length() + 1):
        lowest, ahead = np.minimum(lowest, lowest[ahead]), ahead[ahead]
    return lowest[:-1]
