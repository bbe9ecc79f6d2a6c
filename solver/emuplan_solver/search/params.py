"""The tuning values of a search."""

from dataclasses import dataclass

from emuplan_solver.branching.branch_and_price import TreeParams
from emuplan_solver.flows.flow_bound import FlowBoundParams
from emuplan_solver.heuristics.annealing.annealer import AnnealingParams
from emuplan_solver.heuristics.diving import DivingParams
from emuplan_solver.heuristics.formations import FormationParams
from emuplan_solver.heuristics.recovery import RecoveryParams
from emuplan_solver.master.bounding import BoundingParams
from emuplan_solver.master.root import RootParams


@dataclass(frozen=True)
class SearchParams:
    """long_routes: runs in a unit's day, above which annealing does as well as diving, and joins each round.
    quick_moves, first_moves, later_moves, polishing_moves: of annealing, for each run: for a plan at once,
        for a good one, in each round, and for empty km at the end. More give better plans, later.
    dated_moves: the same for a dated problem's second plan.
    dated_flow_arcs: of its flow program, for each step of effort. More give bounds sooner, and plans later.
    dated_route_arcs: of its network, above which annealing leads. More give better plans, much later.
    repair_runs: a repair gets as many rounds as its runs go into this, up to three. More improve it, later.
    runs_a_try: for each so many runs, long routes get another annealing before the root.
    first_km_pull, later_km_pull: how much more empty km then weigh. More keeps plans near the assignment.
    neighbourhoods: for each step of effort, and the same where only changes are left to save.
    flow_dives: for each step of effort. More of either leave less time to the other methods.
    runs_a_dive: for each so many runs, a later dive waits for a step of effort. Fewer favour neighbourhoods.
    tie_gap: within which a goal that breaks ties is left as it is. Less saves km, and takes longer.
    tie_runs: up to which routes are generated for such a goal even if the proof did without them.
    growth: of the effort from round to round. More gives each method longer turns, and fewer.
    """

    long_routes: float = 4.5
    quick_moves: int = 100
    first_moves: int = 1000
    dated_moves: int = 600
    dated_flow_arcs: int = 100_000
    repair_runs: int = 2000
    dated_route_arcs: int = 2_500_000
    later_moves: int = 3000
    polishing_moves: int = 2000
    runs_a_try: int = 600
    first_km_pull: float = 10
    later_km_pull: float = 2
    neighbourhoods: tuple[int, int] = 1, 6
    flow_dives: int = 5
    runs_a_dive: int = 1500
    tie_gap: float = 0.025
    tie_runs: int = 500
    growth: float = 1.5
    annealing: AnnealingParams = AnnealingParams()
    root: RootParams = RootParams()
    bounding: BoundingParams = BoundingParams()
    diving: DivingParams = DivingParams()
    flow_bound: FlowBoundParams = FlowBoundParams()
    formations: FormationParams = FormationParams()
    recovery: RecoveryParams = RecoveryParams()
    tree: TreeParams = TreeParams()
