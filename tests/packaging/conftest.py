import os
import sys
import tempfile
from pathlib import Path

import pytest

from tests.packaging.image import Image
from tests.programs import run

# Every module of the wheel imports, and Python leaves the bytecode of all that they need.
IMPORT_ALL = """
import importlib, pkgutil, psycopg, sqlalchemy.dialects.postgresql, sqlalchemy.dialects.sqlite
for package in "emuplan_cli", "emuplan_client", "emuplan_server", "emuplan_solver":
    for module in pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}."):
        importlib.import_module(module.name)
"""


@pytest.fixture(scope="session")
def image():
    """The Dockerfile's result. All tests share it, because it takes a minute or two to build."""
    # Not under pytest's own folder, which other users cannot enter.
    with tempfile.TemporaryDirectory(prefix="emuplan-") as folder:
        os.chmod(folder, 0o755)
        image = Image(Path(folder), _python_for_any_user())
        run("python", "-c", IMPORT_ALL, cwd="/", env=image.environment, umask=0o022)
        image.make_read_only()
        yield image


def _python_for_any_user():
    own = Path(sys.executable).resolve()
    if os.geteuid() != 0 or all(folder.stat().st_mode & 0o001 for folder in own.parents):
        return own
    return Path("/usr/bin/python3").resolve()
