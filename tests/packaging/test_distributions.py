"""What is built from the repository installs elsewhere and works there."""

import json
import shutil
import sys
import zipfile
from pathlib import Path

from tests.packaging.container import Container
from tests.programs import EXAMPLES, ROOT, run

UV = Path(sys.executable).with_name("uv")


def solves_outside_the_checkout(image, folder):
    shutil.copy(EXAMPLES / "table10.csv", folder)
    shutil.copy(EXAMPLES / "table10.json", folder)
    environment = image.environment | {"NUMBA_CACHE_DIR": str(folder / "kernels")}
    emuplan = image.command("ENTRYPOINT")
    settings = {"cwd": folder, "env": environment}
    outputs = ["--out", "plan.json", "--report", "plan.html", "--export", "plan.xlsx"]
    run(*emuplan, "solve", "table10.json", *outputs, **settings)
    plan = json.loads((folder / "plan.json").read_text())
    assert (plan["status"], plan["units"], plan["maintenance_tasks"]) == ("PLAN_STATUS_OPTIMAL", 17, 8)
    run(*emuplan, "import", "table10.csv", "--out", "imported.json", **settings)


def test_the_wheel_solves_a_problem(image, tmp_path):
    solves_outside_the_checkout(image, tmp_path)


def test_the_wheel_holds_the_protos_and_types_and_nothing_stray(image):
    (wheel,) = image.path("/src/dist").glob("*.whl")
    names = zipfile.ZipFile(wheel).namelist()
    packages = {name.split("/")[0] for name in names if "dist-info" not in name}
    assert packages == {"emuplan", "emuplan_cli", "emuplan_client", "emuplan_server", "emuplan_solver"}
    assert {"emuplan/v1/service.proto", *(f"{package}/py.typed" for package in packages)} <= set(names)


def test_pip_installs_the_last_commit_from_git_and_it_solves_a_problem(image, tmp_path):
    # In the wheel's place, where the kernels that were compiled for it still serve.
    pip, installed = image.path("/opt/emuplan/venv/bin/pip"), image.path("/opt/emuplan")
    run("chmod", "-R", "u+w", installed)
    run(pip, "uninstall", "--yes", "emuplan")
    run(pip, "install", f"git+{ROOT.as_uri()}", cwd=tmp_path, umask=0o022)
    image.make_read_only()
    assert "emuplan @ git+file://" in run(pip, "freeze").stdout
    solves_outside_the_checkout(image, tmp_path)


def test_the_client_installs_alone_and_solves_on_a_server(image, tmp_path):
    # This builds the source distribution, and from that the wheel.
    run(UV, "build", "--out-dir", tmp_path, ROOT / "client")
    (wheel,) = tmp_path.glob("emuplan_client-*.whl")
    python = tmp_path / "venv/bin/python"
    run(UV, "venv", "--python", sys.executable, tmp_path / "venv")
    run(UV, "pip", "install", "--python", python, wheel)
    installed = {
        p["name"] for p in json.loads(run(UV, "pip", "list", "--python", python, "--format=json").stdout)
    }
    assert installed - {"typing-extensions"} == {
        "emuplan-client",
        "googleapis-common-protos",
        "grpcio",
        "protobuf",
    }
    with Container(image, ["serve", "--allow-unauthenticated"], {}, ["/tmp", "/var/lib/emuplan"]) as server:
        done = run(python, EXAMPLES / "client.py", EXAMPLES / "table10.json", server.address(50051))
    assert done.stdout.startswith("17 units, 8 maintenance tasks")
