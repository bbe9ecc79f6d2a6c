"""What the blocking client adds to the bare calls."""

import subprocess
import sys
import threading

import pytest

from emuplan.v1 import plan_pb2
from emuplan.v1.plan_pb2 import Plan
from emuplan.v1.solve_pb2 import Progress
from emuplan_client import Client, Tls, UnavailableError
from tests.server.harness import assert_checked, counts, latest_solver, wait_for_exit
from tests.server.problems import ONE_THREAD, endless, shuttle


def test_progress_comes_by_iterator_or_by_callback(client):
    *progress, plan = client.solve_stream(shuttle())
    assert ({type(item) for item in progress}, type(plan)) == ({Progress}, Plan)
    seen = []
    assert client.solve(shuttle(), on_progress=seen.append).rotations == plan.rotations
    assert seen


def test_cancelling_keeps_the_best_plan_and_ends_the_search(client, server):
    cancel, plans, solvers = threading.Event(), [], []

    def stop_at_the_first_plan(plan):
        if plan.rotations and not cancel.is_set():
            plans.append(plan)
            solvers.append(latest_solver(server))
            cancel.set()

    plan = client.solve(endless(), ONE_THREAD, on_plan=stop_at_the_first_plan, cancel=cancel)
    assert plan.stop_reason == plan_pb2.STOP_REASON_CANCELLED
    assert counts(plan) <= counts(plans[0])
    assert_checked(plan)
    assert wait_for_exit(*solvers)


def test_a_callback_that_raises_ends_the_solve(client, server):
    solvers = []

    def fail(progress):
        if progress.stage:
            solvers.append(latest_solver(server))
            raise KeyError

    with pytest.raises(KeyError):
        client.solve(endless(), ONE_THREAD, on_progress=fail)
    assert wait_for_exit(*solvers)


def test_an_absent_server_is_named_and_a_watch_gives_up_on_it(dead_address):
    with Client(dead_address, reconnect_seconds=0.3) as client:
        for call in (lambda: client.solve(shuttle()), lambda: client.wait_for_job("abc")):
            with pytest.raises(UnavailableError, match=f"cannot reach the server at {dead_address}"):
                call()


@pytest.mark.parametrize(
    ("address", "arguments", "words"),
    [
        ("", {}, "HOST:PORT"),
        ("http://localhost:1", {}, "not a URL"),
        ("localhost:1", {"token": "two words"}, "printable ASCII"),
        ("localhost:1", {"tls": Tls(cert_file=__file__)}, "both a certificate and its key"),
        ("localhost:1", {"tls": Tls(ca_file=__file__)}, "not a PEM file"),
    ],
)
def test_faulty_arguments_are_refused_before_any_call(address, arguments, words):
    with pytest.raises(ValueError, match=words):
        Client(address, **arguments)


def test_the_client_imports_nothing_heavy():
    program = "import sys, emuplan_client; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert "grpc" in modules.stdout.split()
    assert not {"numpy", "numba", "pyscipopt", "structlog", "emuplan_solver"} & set(modules.stdout.split())
