"""What the steps of a plan make of each trip: its formation, and whether it splits or joins."""

from typing import NamedTuple

import numpy as np

from emuplan_solver.railway.goals import Goal
from emuplan_solver.railway.links import Links, ways_of
from emuplan_solver.railway.problem import NIGHT, PAIR, TRAIN, Railway
from emuplan_solver.railway.timing import shortfall, spare_after
from emuplan_solver.support.arrays import NONE, Flags, Floats, Ints, ints, members


class Formed(NamedTuple):
    """By trip of the whole problem."""

    formation: Ints  # NONE where the units make none, or the trip is of another part
    units: Ints
    splits: Flags
    joins: Flags

    @staticmethod
    def of(railway: Railway, run: Ints, links: Links) -> "Formed":
        runs, trips, count = railway.runs, railway.trips, len(railway.trips.plain)
        trip, onward, own = runs.trip[run], runs.trip[links["successor"]], railway.own_trips
        units, formation = np.zeros((count, trips.units.shape[1]), np.int64), np.full(count, NONE)
        np.add.at(units, (trip, runs.choice[run]), 1)
        units[trip[runs.kind[run] == NIGHT], 0] = 1  # however many call
        k, candidate = members(trips.first, own)
        fits = (trips.units[candidate] == units[own[k]]).all(axis=1)
        formation[own[k[fits]]] = candidate[fits]

        def has_several_ways(here: Ints, there: Ints) -> Flags:
            way = ways_of(railway, links["depot"], there)
            return np.asarray(np.bincount(np.unique(here * PAIR + way) // PAIR, minlength=count) > 1)

        return Formed(
            formation, units.sum(axis=1), has_several_ways(trip, onward), has_several_ways(onward, trip)
        )

    def spare(self, railway: Railway, run: Ints, links: Links) -> Ints:
        """By link: what is left of its spare time after coupling. Negative where it cannot be made."""
        trips, trip, onward = railway.trips, railway.runs.trip[run], railway.runs.trip[links["successor"]]
        coupling = (self.splits * trips.split_time)[trip] + (self.joins * trips.join_time)[onward]
        return np.asarray(spare_after(coupling, links["spare"], links["depot"] == NONE))

    def parted(self, railway: Railway, run: Ints, links: Links) -> Ints:
        """The covered trips of which no unit goes on as their through train."""
        trip, onward = railway.runs.trip[run], railway.runs.trip[links["successor"]]
        earlier, later = railway.own_pairs(railway.connections.through)
        goes_on = np.isin(earlier * PAIR + later, (trip * PAIR + onward)[links["depot"] == NONE])
        return earlier[~goes_on & (self.units[earlier] > 0)]

    def keeps_the_rules(self, railway: Railway, run: Ints, links: Links) -> bool:
        return bool(
            (self.formation[railway.runs.trip] != NONE).all()
            and (self.spare(railway, run, links) >= 0).all()
            and not len(self.parted(railway, run, links))
        )

    def goals(self, railway: Railway, run: Ints, links: Links) -> Floats:
        """What the trips add to the goals, beside what the links do."""
        runs, own, goals = railway.runs, railway.one_run_a_trip(), np.zeros(len(Goal))
        trip, (earlier, later) = runs.trip[own], railway.own_pairs(railway.connections.previous)
        uncovered, made = self.units[trip] == 0, runs.trip[run] * PAIR + runs.trip[links["successor"]]
        missed = uncovered & (runs.missed[own] != NONE)
        np.add.at(goals, runs.missed[own[missed]], railway.missed_counts(own[missed]))
        goals[Goal.SEATS] = railway.trips.missing_seats[self.formation[trip]].sum()
        goals[Goal.CHANGES] = (uncovered & (runs.previous[own] != NONE)).sum()
        goals[Goal.CHANGES] += (~np.isin(earlier * PAIR + later, made)).sum()
        buffer = runs.buffer[links["successor"]]
        goals[Goal.BUFFER] = shortfall(buffer, self.spare(railway, run, links)).sum()
        goals[Goal.BUFFER] -= shortfall(buffer, links["spare"]).sum()
        goals[Goal.DISTANCE] = np.maximum(self.units[trip] - 1, 0) @ runs.distance[own]
        goals[Goal.COUPLINGS] = (ints(self.splits) + self.joins)[trip[runs.kind[own] == TRAIN]].sum()
        return goals
