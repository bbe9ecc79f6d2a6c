"""Ctrl-C, on real processes."""

import json
import os
import pty
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from benchmarks.load.servers import wait_until
from emuplan_client import Client
from tests.programs import EMUPLAN, EXAMPLES


def interrupt_once_planned(*arguments):
    """Presses Ctrl-C when the progress on a terminal shows a plan. Gives the status and the screen."""
    screen, terminal = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "120"}
    with subprocess.Popen(
        [*EMUPLAN, *arguments], stdout=terminal, stderr=terminal, env=environment
    ) as process:
        os.close(terminal)
        shown, pressed = b"", False
        # Linux ends a terminal's output with an error, not with an empty read.
        with suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
                if not pressed and b", units " in shown:
                    pressed = True
                    process.send_signal(signal.SIGINT)
    os.close(screen)
    return process.returncode, shown.decode()


def keeps_the_best_plan(emuplan, problem, *flags):
    status, screen = interrupt_once_planned("solve", problem, "--time-limit=60", "--out", "plan.json", *flags)
    plan = json.loads(Path("plan.json").read_text())
    emuplan("check", problem, "plan.json")
    assert plan["stop_reason"] == "STOP_REASON_CANCELLED"
    assert status == (3 if plan["uncovered_trains"] else 0)
    hide_cursor, show_cursor = "\x1b[?25l", "\x1b[?25h"
    assert screen.rindex(hide_cursor) < screen.rindex(show_cursor) < screen.index("The search was cancelled")


def test_a_solve_in_this_process_keeps_its_best_plan(emuplan, long_search):
    keeps_the_best_plan(emuplan, long_search)


def test_a_solve_on_a_server_keeps_its_best_plan(emuplan, long_search, server):
    keeps_the_best_plan(emuplan, long_search, *server)


def test_a_watch_leaves_its_job_running_and_saves_the_plan_so_far(emuplan, long_search, server):
    job = emuplan("jobs", "submit", long_search, "--threads=1", *server).out.strip()
    with Client(server[1]) as client:
        wait_until(lambda: client.get_job(job).HasField("plan"), "a plan")
        status, screen = interrupt_once_planned("jobs", "watch", job, "--out", "plan.json", *server)
        assert not client.get_job(job).cancel_requested
        client.cancel_job(job)
    assert status == 1
    assert "the job goes on; resume with --after-event" in screen
    emuplan("check", long_search, "plan.json")


@pytest.mark.parametrize(
    ("name", "flag", "error"),
    [
        ("solve", "--out", "interrupted before the first plan"),
        ("advise", "--plans", "stopped before the timetable"),
    ],
)
def test_compilation_is_announced_and_one_ctrl_c_ends_it(tmp_path, name, flag, error):
    command = [*EMUPLAN, name, EXAMPLES / "table10.json", flag, tmp_path / "plan.json"]
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "no-kernels")}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as process:
        assert any("once for each installation" in line for line in process.stderr)
        assert "kernels ready" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert f"error: {error}" in process.stderr.read()
    assert process.returncode == 1
    assert not any(file.is_file() for file in tmp_path.rglob("*.json"))
