"""The monitor beside a server and apart from one, as either comes and goes."""

import stat
from pathlib import Path

import psutil

from benchmarks.load.servers import free_address, wait_until
from tests.cli.monitor.visitors import ask, url_of
from tests.server.harness import is_serving, wait_for_exit


def monitor_of(server):
    return next(child for child in server.children() if "monitor" in child.cmdline()[-1])


def test_a_monitor_that_dies_is_replaced_and_ends_with_its_server(start):
    server = start(environment={"EMUPLAN_WEB_LISTEN": "127.0.0.1:0", "PGPASSWORD": "secret"})
    assert ask(url := url_of(server)).status == 200
    assert "PGPASSWORD" not in monitor_of(server).environ()
    (path,) = {c.laddr for c in psutil.Process(server.process.pid).net_connections("unix") if c.laddr}
    assert stat.S_IMODE(Path(path).parent.stat().st_mode) == 0o700

    monitor_of(server).kill()
    server.wait_for_log("the monitor ended, and is started again")
    assert is_serving(server.address)
    assert ask(url).status == 200

    monitor = monitor_of(server)
    server.process.terminate()
    assert server.process.wait(60) == 0
    wait_for_exit(monitor)
    assert not Path(path).parent.exists()


def test_a_taken_port_is_named(start, url):
    server = start("--web-listen", address := url.split("/")[2])
    assert server.process.wait(60) == 1
    assert f"cannot listen on {address}: Address already in use\n" in server.log_path.read_text()


def test_a_monitor_apart_waits_for_its_server(start, start_apart):
    monitor = start_apart(address := free_address())
    answer = ask(url := url_of(monitor))
    assert (answer.status, "tries again by itself" in answer.text) == (503, True)
    start("--listen", address)
    wait_until(lambda: ask(url).status == 200, "the list of jobs")
    monitor.process.terminate()
    assert monitor.process.wait(60) == 0
