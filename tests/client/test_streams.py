from types import SimpleNamespace

import pytest

from emuplan.v1.service_pb2 import SolveResponse
from emuplan_client import streams
from emuplan_client.streams import SolveReader

RELEASED = {"units": 4, "maintenance_tasks": 3, "empty_km": 22}
FORMATIONS = RELEASED | {"missing_seats": 10, "fleet_cost": 15, "coupled_km": 280, "couplings": 4}


@pytest.mark.parametrize(
    ("announced", "received", "at_once"),
    [
        (RELEASED, RELEASED, True),
        (FORMATIONS, FORMATIONS, True),
        (FORMATIONS | {"missing_seats": 0}, FORMATIONS, False),
        (RELEASED | {"missed_bookings": 1}, RELEASED | {"missed_bookings": [4]}, True),
        (RELEASED | {"missed_bookings": 0}, RELEASED | {"missed_bookings": [4]}, False),
        (RELEASED | {"dropped_connections": 2}, RELEASED | {"changes": {"dropped_connections": 2}}, True),
    ],
)
def test_a_cancellation_waits_only_for_a_better_plan_that_is_on_its_way(announced, received, at_once):
    reader = SolveReader(None, None)
    reader.read(SolveResponse(best_plan=received))
    reader.read(SolveResponse(progress={"best": announced | {"uncovered_trains": 0}}))
    assert reader.may_cancel() == at_once


@pytest.mark.parametrize(
    ("announced", "received", "seconds"),
    [(None, None, 2), (RELEASED, RELEASED | {"units": 5}, 2), (RELEASED, None, 31)],
)
def test_a_cancellation_waits_longest_for_the_only_plan(monkeypatch, announced, received, seconds):
    clock = SimpleNamespace(monotonic=lambda: now)
    monkeypatch.setattr(streams, "time", clock)
    reader = SolveReader(None, None)
    reader.read(SolveResponse(best_plan=received))
    reader.read(SolveResponse(progress={"best": announced}))
    for now in range(seconds + 1):
        assert reader.may_cancel() == (now == seconds)
