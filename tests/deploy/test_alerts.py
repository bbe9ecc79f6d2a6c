"""The alerts fire when they should, on metrics that the server has."""

import re
import shutil
from pathlib import Path

import pytest
import yaml
from prometheus_client import generate_latest

import emuplan_server.metrics  # noqa: F401
from tests.deploy.manifests import DEPLOY, resources
from tests.programs import ROOT, run

RULES, ADAPTER = DEPLOY / "prometheus/rules.yaml", DEPLOY / "prometheus/adapter-values.yaml"


@pytest.mark.skipif(not shutil.which("promtool"), reason="needs promtool")
def test_each_alert_fires_on_its_fault_and_none_on_a_healthy_server():
    assert "SUCCESS" in run("promtool", "test", "rules", Path(__file__).with_name("alert_cases.yaml")).stdout


def test_the_rules_read_metrics_that_exist_and_the_runbook_has_every_alert():
    served = set(re.findall(r"^emuplan_\w+", generate_latest().decode(), re.MULTILINE))
    assert set(re.findall(r"emuplan_\w+", RULES.read_text() + ADAPTER.read_text())) <= served
    runbook = (ROOT / "docs/operations.md").read_text()
    assert set(re.findall(r"alert: (\w+)", RULES.read_text())) == set(re.findall(r"`(Emuplan\w+)`", runbook))


def test_the_adapter_gives_the_metrics_that_the_autoscaler_reads():
    rules = yaml.safe_load(ADAPTER.read_text())["rules"]
    queue, running = resources("production")["HorizontalPodAutoscaler"]["spec"]["metrics"]
    assert queue["external"]["metric"]["name"] == "emuplan_jobs_queued"
    for metric, (rule,) in ((queue["external"], rules["external"]), (running["pods"], rules["custom"])):
        assert rule["seriesQuery"].partition("{")[0] == metric["metric"]["name"]
