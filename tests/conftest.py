from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real timetables beside the checkout, which is not part of the project."""
    if not (SHARED / "problems").is_dir():
        pytest.skip("needs ../shared")
    return SHARED
