"""The manifests are valid, and their parts agree. tests/packaging starts the server that they describe."""

import sys
from pathlib import Path

import pytest

from tests.deploy.manifests import DEPLOY, pod_of, rendered, resources
from tests.programs import run

TOOLS = Path(sys.executable).parent
each_overlay = pytest.mark.parametrize("overlay", ["base", "production"])


def validate(text, folder, status=0):
    (file := folder / "rendered.yaml").write_text(text)
    return run(TOOLS / "kubernetes-validate", "--strict", file, status=status).stdout


@each_overlay
def test_every_resource_passes_strict_validation(overlay, tmp_path):
    assert validate(rendered(overlay), tmp_path).count("passed for resource") == len(resources(overlay))


def test_the_validation_catches_a_misspelt_field(tmp_path):
    misspelt = rendered("base").replace("readinessProbe", "readynessProbe")
    assert "readynessProbe" in validate(misspelt, tmp_path, status=1)


def test_the_compose_file_follows_its_schema():
    schema = ["--builtin-schema", "vendor.compose-spec"]
    assert "ok" in run(TOOLS / "check-jsonschema", *schema, DEPLOY / "compose.yaml").stdout


@each_overlay
def test_the_pod_is_unprivileged_and_read_only(overlay):
    pod, container = pod_of(overlay)
    assert pod["securityContext"]["runAsNonRoot"]
    assert f"USER {pod['securityContext']['runAsUser']}:" in (DEPLOY / "Dockerfile").read_text()
    assert container["securityContext"] == {
        "allowPrivilegeEscalation": False,
        "capabilities": {"drop": ["ALL"]},
        "readOnlyRootFilesystem": True,
    }


@each_overlay
def test_the_pod_has_the_time_and_memory_that_the_settings_need(overlay):
    pod, container = pod_of(overlay)
    settings = {name: int(value) for name, value in resources(overlay)["ConfigMap"]["data"].items()}
    pause = int(container["lifecycle"]["preStop"]["exec"]["command"][1])
    assert pause + settings["EMUPLAN_SHUTDOWN_SECONDS"] < pod["terminationGracePeriodSeconds"]
    limit_mb = int(container["resources"]["limits"]["memory"].removesuffix("Gi")) * 1024
    server_mb = 1.2 * settings["EMUPLAN_MAX_SOLVES"] * settings["EMUPLAN_MAX_MEMORY_MB"] + 1024
    assert server_mb + 2 * settings["EMUPLAN_WEB_MEMORY_MB"] + 128 <= limit_mb


@each_overlay
def test_a_pod_stays_in_the_service_without_its_database(overlay):
    assert pod_of(overlay)[1]["readinessProbe"]["grpc"]["service"] == "emuplan.v1.CirculationService"


def test_production_selects_its_own_pods_and_opens_the_services_ports():
    kinds = resources("production")
    labels = kinds["Deployment"]["spec"]["template"]["metadata"]["labels"]
    service, policy = kinds["Service"]["spec"], kinds["NetworkPolicy"]["spec"]
    assert service["selector"] == labels
    assert policy["podSelector"]["matchLabels"] == labels
    assert kinds["PodDisruptionBudget"]["spec"]["selector"]["matchLabels"] == labels
    ports = {port["name"]: port["containerPort"] for port in pod_of("production")[1]["ports"]}
    opened = {port["port"] for rule in policy["ingress"] for port in rule["ports"]}
    assert opened == {ports[port["targetPort"]] for port in service["ports"]}


def test_production_keeps_nothing_on_a_volume_and_leaves_the_count_to_the_autoscaler():
    kinds = resources("production")
    assert "persistentvolumeclaim" not in rendered("production").lower()
    assert "replicas" not in kinds["Deployment"]["spec"]
    assert kinds["HorizontalPodAutoscaler"]["spec"]["minReplicas"] > 1
