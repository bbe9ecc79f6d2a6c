"""The example programs run, against a real server."""

import json
import shutil
import sys

import pytest

from benchmarks.load.servers import ServerProcess
from tests.programs import EMUPLAN, EXAMPLES, run


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with ServerProcess(tmp_path_factory.mktemp("server")) as server:
        yield server.address


@pytest.fixture
def node_client():
    if not (shutil.which("node") and (EXAMPLES / "node/node_modules").is_dir()):
        pytest.skip("needs Node.js, and `npm ci --prefix examples/node`")
    return ["node", EXAMPLES / "node/solve.js"]


def test_the_demo_streams_a_problem_through_a_server_and_prints_the_plan():
    done = run(sys.executable, EXAMPLES / "demo.py")
    assert "A server listens on 127.0.0.1:" in done.stderr
    assert done.stdout.startswith("Optimal")
    assert "Rotation 1" in done.stdout


def test_the_python_client_solves(address):
    done = run(sys.executable, EXAMPLES / "client.py", EXAMPLES / "table11.json", address)
    assert done.stdout.startswith("17 units, 9 maintenance tasks")


def test_a_client_in_another_language_solves_from_the_proto_files_alone(node_client, address, tmp_path):
    done = run(*node_client, problem := EXAMPLES / "table11.json", address)
    plan = json.loads(done.stdout)
    assert (plan["status"], plan["units"], plan["maintenance_tasks"]) == ("PLAN_STATUS_OPTIMAL", 17, 9)
    assert "STAGE_" in done.stderr
    (tmp_path / "plan.json").write_text(done.stdout)
    run(*EMUPLAN, "check", problem, tmp_path / "plan.json")


def test_a_client_in_another_language_is_told_what_is_wrong(node_client, address, tmp_path):
    (tmp_path / "empty.json").write_text("{}")
    done = run(*node_client, tmp_path / "empty.json", address, status=1)
    assert "INVALID_ARGUMENT" in done.stderr
    assert "timetable.trains" in done.stderr
