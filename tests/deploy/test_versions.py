"""Versions that stand in several files agree."""

import re
import tomllib

import yaml

from emuplan.v1 import service_pb2_grpc
from tests.programs import ROOT

WHOLE, CLIENT = (
    tomllib.loads((f / "pyproject.toml").read_text())["project"] for f in (ROOT, ROOT / "client")
)


def test_the_client_and_the_image_carry_the_projects_version():
    compose = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())
    deployment = yaml.safe_load((ROOT / "deploy/kubernetes/base/deployment.yaml").read_text())
    images = [compose["services"]["emuplan"], *deployment["spec"]["template"]["spec"]["containers"]]
    assert {entry["image"] for entry in images} == {f"emuplan:{WHOLE['version']}"}
    assert CLIENT["version"] == WHOLE["version"]


def test_the_lower_bounds_are_those_that_the_generated_code_asks_for():
    generated = (ROOT / "protos/emuplan/v1/plan_pb2.py").read_text()
    protobuf = re.search(r"Protobuf Python Version: (\S+)", generated)[1]
    grpcio = service_pb2_grpc.GRPC_GENERATED_VERSION.removesuffix(".0")
    assert {f"grpcio>={grpcio}", f"protobuf>={protobuf}"} <= set(CLIENT["dependencies"])
    assert set(CLIENT["dependencies"]) <= set(WHOLE["dependencies"])
