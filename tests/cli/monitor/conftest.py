import os
import subprocess
from contextlib import ExitStack

import pytest

from benchmarks.load.servers import ServerProcess
from emuplan_client import Client
from tests.cli.monitor.visitors import WEB, url_of
from tests.cli.report.conftest import browser  # noqa: F401
from tests.programs import EMUPLAN
from tests.server.harness import start  # noqa: F401


class MonitorProcess(ServerProcess):
    """`emuplan monitor`, which logs as a server does."""

    def __init__(self, log_path, flags, environment):
        self.log_path = log_path
        with log_path.open("w") as log:
            command = [*EMUPLAN, "monitor", *WEB, "--server", *map(str, flags)]
            self.process = subprocess.Popen(command, env={**os.environ, **environment}, stderr=log)


@pytest.fixture
def start_apart(tmp_path_factory):
    """Starts monitors that end with the test. The first argument is the server's address."""
    with ExitStack() as monitors:
        yield lambda *flags, environment=(): monitors.enter_context(
            MonitorProcess(tmp_path_factory.mktemp("apart") / "log", flags, dict(environment))
        )


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """A server with a monitor and one place for a search. A test leaves none running on it."""
    limits = ("--max-solves", 1, "--max-message-mb", 1, "--max-trains", 1000, "--max-solve-seconds", 120)
    with ServerProcess(tmp_path_factory.mktemp("monitor"), *WEB, *limits) as process:
        yield process


@pytest.fixture
def url(server):
    return url_of(server)


@pytest.fixture
def client(server):
    with Client(server.address) as client:
        yield client
        for job in list(client.list_jobs()):
            client.cancel_job(job.id)
            client.delete_job(job.id)


@pytest.fixture
def page(browser):  # noqa: F811
    """The test fails if a script does, if the page breaks its policy, or if it asks another host."""
    from playwright.sync_api import expect

    expect.set_options(timeout=90_000)  # the first solve may compile
    context = browser.new_context(viewport={"width": 1280, "height": 900})
    page, faults = context.new_page(), []
    page.set_default_timeout(90_000)
    page.on("pageerror", faults.append)
    page.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
    page.on("request", lambda request: "//127.0.0.1:" in request.url or faults.append(request.url))
    yield page
    context.close()
    assert faults == []
