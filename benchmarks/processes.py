"""Runs a process on the chosen cores, within a time and a memory limit, and takes its peak memory."""

import re
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parents[1]
LEAST_SECONDS_TO_START = 300  # to load a model, or to compile the kernels once


@dataclass(frozen=True)
class Limits:
    seconds: float
    threads: int
    memory_bytes: int


@dataclass(frozen=True)
class Ending:
    peak_bytes: int
    failure: str  # empty if the process ran to its end


def run_limited(
    command: Sequence[str], limits: Limits, started: Path, environment: Mapping[str, str] | None = None
) -> Ending:
    """The process creates the file `started` when its search begins. One that overruns is stopped."""
    child = subprocess.Popen(command, cwd=ROOT, env=environment, stdout=subprocess.DEVNULL)
    watched = psutil.Process(child.pid)
    if hasattr(watched, "cpu_affinity"):
        watched.cpu_affinity(watched.cpu_affinity()[: limits.threads])
    deadline, searching, failure = time.monotonic() + max(limits.seconds, LEAST_SECONDS_TO_START), False, ""
    peak = 0
    try:
        while child.poll() is None and not failure:
            if not searching and started.exists():
                deadline, searching = time.monotonic() + 1.5 * limits.seconds + 30, True
            peak = max(peak, _peak_bytes(watched))
            if time.monotonic() > deadline:
                failure = "stopped past its time limit" if searching else "did not build in time"
            elif peak > limits.memory_bytes:
                failure = "stopped at the memory limit" if searching else "did not build in memory"
            time.sleep(0.03)
    finally:
        child.kill()
        child.wait()
    return Ending(peak, failure or (f"failed with status {child.returncode}" if child.returncode else ""))


def _peak_bytes(process: psutil.Process) -> int:
    """Linux's high-water mark, and elsewhere the present use. getrusage would count the parent's too."""
    try:
        if sys.platform != "linux":
            return int(process.memory_info().rss)
        mark = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())
        return int(mark[1]) * 1024 if mark else 0
    except (psutil.ZombieProcess, ProcessLookupError):
        return 0
