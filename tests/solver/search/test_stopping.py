import time
from types import SimpleNamespace

import pytest

from emuplan_solver.search.stopping import TimeLimit


@pytest.mark.parametrize(
    ("seconds", "writing", "found", "stops"),
    [
        (0, 900, True, False),
        (99, 0, False, True),
        (600, 0, True, False),
        (600, 900, True, True),
        (600, 900, False, False),
        (150, 60, False, True),
        (0, 900, False, False),
    ],
)
def test_a_time_limit_leaves_time_to_write_the_plan(seconds, writing, found, stops):
    limit = TimeLimit(time.monotonic() - 100, seconds, writing)
    assert bool(limit(SimpleNamespace(found=found))) == stops
