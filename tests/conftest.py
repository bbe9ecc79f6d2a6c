import os
from pathlib import Path

import pytest

# The tests start the solver hundreds of times, and each time OpenBLAS's idle threads would spin for a while.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real timetables beside the checkout, which is not part of the project."""
    if not (SHARED / "problems").is_dir():
        pytest.skip("needs ../shared")
    return SHARED
