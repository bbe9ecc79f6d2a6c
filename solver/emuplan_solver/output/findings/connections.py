"""Uncovered trains that required, forbidden or through connections bear on."""

from collections.abc import Iterator

import numpy as np

from emuplan.v1 import plan_pb2 as pb
from emuplan_solver.output.findings.case import Case, grouped
from emuplan_solver.railway.links import all_links
from emuplan_solver.railway.problem import PAIR
from emuplan_solver.support.arrays import NONE, ints, matches


def find_undrivable(case: Case) -> Iterator[pb.Finding]:
    """Runs from which no unit can get to the train that must follow."""
    train, required = case.runs.train, case.runs.required
    bound = ints([run for run in case.uncovered if required[run] != NONE])
    k, onward = matches(required[bound], train)
    joined = bound[k[all_links(case.railway, bound[k], onward)[0]]]
    for stuck in grouped(np.setdiff1d(bound, joined).tolist(), train).values():
        message = (
            f"A required connection puts train {case.labels[required[stuck[0]]]} after "
            f"{case.name(stuck)}, but no turn, stabling or maintenance joins them"
        )
        yield case.finding(pb.FINDING_KIND_CONNECTION_RULE, message, stuck)


def find_restrictions(case: Case, runs: list[int]) -> Iterator[pb.Finding]:
    train, required, rules = case.runs.train, case.runs.required, case.railway.connections
    in_through = train[np.isin(case.runs.trip, np.divmod(rules.through, PAIR))]
    in_others = np.concatenate([train[required != NONE], required, *np.divmod(rules.forbidden, PAIR)])
    for kind, named in ("Through connections", in_through), ("Required or forbidden connections", in_others):
        if restricted := ints(runs)[np.isin(train[runs], named)].tolist():
            message = f"{kind} restrict what runs before or after {case.name(restricted)}"
            message += "; lifting them may cover more"
            yield case.finding(pb.FINDING_KIND_CONNECTION_RULE, message, restricted)
