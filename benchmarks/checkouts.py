"""Another checkout of emuplan, whose solver runs on this environment's Python and libraries."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

from benchmarks.processes import ROOT

_PACKAGES = "solver", "protos", "client"


def checkout_folder(text: str) -> Path:
    """An argument type. Without these folders, Python would quietly import this checkout's instead."""
    for folder in ("solver/emuplan_solver", "protos/emuplan/v1"):
        if not Path(text, folder).is_dir():
            raise argparse.ArgumentTypeError(f"{text} is not a checkout of emuplan: it has no {folder}")
    return Path(text).resolve()


def environment(checkout: Path) -> dict[str, str]:
    return {**os.environ, "PYTHONPATH": os.pathsep.join(str(checkout / name) for name in _PACKAGES)}


def compile_kernels(checkout: Path) -> bool:
    """Beforehand, so that no solve's time or memory includes it. Returns whether that worked."""
    command = [sys.executable, "-c", "import emuplan_solver; emuplan_solver.warm_up()"]
    return subprocess.run(command, cwd=ROOT, env=environment(checkout), check=False).returncode == 0
