from tests.oracle.sketches import depot, problem
from tests.solver.context import context_of


def shuttle_network(pairs):
    trains = []
    for k in range(pairs):
        leaves = 300 + k * 900 // pairs
        for way, start in ("A B", leaves), ("B A", leaves + 100):
            clocks = " ".join(f"{time // 60:02}:{time % 60:02}" for time in (start, start + 60))
            trains.append(f"{k}{way[0]} {way} {clocks} 200")
    depots = [depot("at A", "A 10 5"), depot("at B", "B 10 5")]
    return context_of(problem(trains, depots, ["A B 60 200", "B A 60 200"])).network


def test_arcs_grow_with_the_trains_and_not_with_their_pairs():
    assert len(shuttle_network(800).tail_run) < 11 * len(shuttle_network(80).tail_run)
