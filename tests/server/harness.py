"""Fixtures that start real servers, and helpers that look at their processes and jobs."""

import secrets
import socket
import urllib.request
from contextlib import ExitStack, contextmanager, suppress

import grpc
import psutil
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.load.servers import ServerProcess, postgres, wait_until
from emuplan_client import Client
from emuplan_solver import check
from tests.server.problems import ONE_THREAD, endless, shuttle


@pytest.fixture(scope="module")  # an idle server polls its database, which soon costs more than a start
def server(tmp_path_factory):
    """A server with the default settings. A test leaves no search running on it."""
    with ServerProcess(tmp_path_factory.mktemp("server"), "--metrics-listen", "127.0.0.1:0") as process:
        with Client(process.address) as client:
            client.solve(shuttle())  # so that no test waits for the kernels to compile
        yield process


@pytest.fixture
def client(server):
    with Client(server.address) as client:
        yield client


@pytest.fixture
def start(tmp_path):
    """Starts servers that end with the test."""
    with ExitStack() as servers:
        yield lambda *flags, **more: servers.enter_context(ServerProcess(tmp_path, *flags, **more))


@pytest.fixture(scope="session")
def database():
    """A PostgreSQL, in which each test names a database of its own."""
    with postgres() as database:
        yield database


@pytest.fixture(params=["sqlite", "postgresql"])
def any_database(request, tmp_path):
    """The URL of a database that does not exist yet."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/jobs.db"
    return request.getfixturevalue("database").get_uri(f"test_{secrets.token_hex(4)}")


@pytest.fixture
def dead_address():
    """A port that is held, and refuses every connection."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{holder.getsockname()[1]}"


def solver_of(server, count=1, **fields):
    """The child process of the `count`th search whose log entry has these fields."""
    return psutil.Process(server.wait_for_log("search started", count, **fields)["solver_pid"])


def latest_solver(server):
    return solver_of(server, len(server.log("search started")))


@contextmanager
def paused(solver):
    """An endless search keeps its turn, but leaves its core to whatever the test is waiting for."""
    solver.suspend()
    try:
        yield
    finally:
        with suppress(psutil.NoSuchProcess):
            solver.resume()


def wait_for_exit(process):
    def has_exited():
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return wait_until(has_exited, f"process {process.pid} to exit", 20)


def searching(client, **arguments):
    """The stream of an endless solve, read until the search has a plan."""
    stream = client.solve_stream(endless(), ONE_THREAD, **arguments)
    next(progress for progress in stream if progress.HasField("best"))
    return stream


def job_in_mid_solve(client, options=ONE_THREAD):
    """A running job that has saved a plan."""
    return wait_for_saved_plan(client, client.submit_job(endless(), options).id)


def wait_for_saved_plan(client, job_id):
    return wait_until(lambda: (job := client.get_job(job_id)).plan.rotations and job, "a saved plan")


def assert_checked(plan):
    assert plan.rotations
    assert check(endless(), plan) == []


def counts(plan):
    return len(plan.uncovered_trains), plan.units, plan.maintenance_tasks


def is_serving(address, service=""):
    with grpc.insecure_channel(address) as channel:
        request = health_pb2.HealthCheckRequest(service=service)
        answer = health_pb2_grpc.HealthStub(channel).Check(request, timeout=10)
    return answer.status == answer.SERVING


def metric(server, name, **labels):
    address = server.wait_for_log("listening")["metrics"]
    without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with without_proxy.open(f"http://{address}/metrics") as page:
        families = text_string_to_metric_families(page.read().decode())
    samples = [sample for family in families for sample in family.samples if sample.name == name]
    return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())
