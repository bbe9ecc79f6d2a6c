"""Routes, as every method hands them over. A step is one unit working one run."""

from typing import NamedTuple

import numpy as np

from emuplan_solver.railway.links import Links, new_links
from emuplan_solver.support.arrays import NONE, Flags, Ints, Ragged, ints, members, starts_of


class Routes(NamedTuple):
    """They need not keep any rule; `Circulation.of` says whether they do."""

    first: Ints  # the steps of route k are `first[k] .. first[k + 1]`
    run: Ints  # by step
    depot: Ints  # by step: where the unit goes afterwards, or NONE for a turn
    start_depot: Ints  # by route
    next_route: Ints  # by route: the one that its unit works next, or NONE if that is not settled

    @staticmethod
    def from_steps(run: Ints, depot: Ints, following: Ints, maintained: Flags) -> "Routes":
        """Cuts cycles of steps after each maintenance. A cycle with none is one route. Steps whose
        `following` is NONE are in no cycle, and are left out."""
        after, ends = following.tolist(), maintained.tolist()
        seen, chains = [step == NONE for step in after], list[list[int]]()
        for step in [*following[maintained].tolist(), *range(len(after))]:
            chain: list[int] = []
            while not seen[step] and not (chain and ends[chain[-1]]):
                seen[step] = True
                chain.append(step)
                step = after[step]
            chains += [chain] if chain else []
        first, order = Ragged.of(chains)
        last, route_of = order[first[1:] - 1], np.zeros(len(after), np.int64)
        route_of[order[first[:-1]]] = np.arange(len(chains))
        next_route = route_of[following[last]]
        return Routes(first, run[order], depot[order], depot[last][np.argsort(next_route)], next_route)

    @staticmethod
    def joined(pieces: list["Routes"]) -> "Routes":
        """Closed rotations, side by side."""
        offsets = starts_of(ints([piece.size for piece in pieces]))
        shifted = [
            (np.diff(piece.first), piece.run, piece.depot, piece.start_depot, piece.next_route + offset)
            for piece, offset in zip(pieces, offsets, strict=False)
        ]
        lengths, *columns = map(np.concatenate, zip(*shifted, strict=True))
        return Routes(starts_of(lengths), *columns)

    @property
    def size(self) -> int:
        return len(self.next_route)

    @property
    def last(self) -> Ints:
        """Each route's last step."""
        return self.first[1:] - 1

    def route_of_steps(self) -> Ints:
        return np.repeat(np.arange(self.size), np.diff(self.first))

    def repeat_a_run(self) -> bool:
        return len(np.unique(self.run * self.size + self.route_of_steps())) < len(self.run)

    def following(self) -> Ints:
        """By step: its unit's next step, or NONE."""
        following = np.arange(1, len(self.run) + 1)
        following[self.last] = np.where(self.next_route == NONE, NONE, self.first[self.next_route])
        return following

    def links(self, maintained: bool) -> Links:
        """By step: its link, with only its successor and its stay set."""
        links = new_links(len(self.run), np.append(self.run, NONE)[self.following()], self.depot)
        links["maintained"][self.last] = maintained
        return links

    def renumbered(self, number: Ints) -> "Routes":
        """With `number[run]` for each run, and without the routes in which one of those is NONE."""
        run = number[self.run]
        kept = np.setdiff1d(np.arange(self.size), self.route_of_steps()[run == NONE])
        place, steps = np.full(self.size + 1, NONE), members(self.first, kept)[1]
        place[kept] = np.arange(len(kept))
        first = starts_of(np.diff(self.first)[kept])
        return Routes(
            first, run[steps], self.depot[steps], self.start_depot[kept], place[self.next_route[kept]]
        )


NO_ROUTES = Routes(ints([0]), *[ints([])] * 4)
