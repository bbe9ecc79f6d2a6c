"""Runs emuplan's programs as a user does."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "examples"
EMUPLAN = [sys.executable, "-m", "emuplan_cli"]


def run(*command, status=0, **settings):
    """Runs a program to its end, which must have that exit status."""
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, **settings)
    assert done.returncode == status, done.stdout + done.stderr
    return done
