"""Renders the Kubernetes manifests."""

import shutil
from functools import cache

import pytest
import yaml

from tests.programs import ROOT, run

DEPLOY = ROOT / "deploy"


@cache
def rendered(overlay):
    """The overlay as YAML text."""
    if not shutil.which("kubectl"):
        pytest.skip("needs kubectl")
    return run("kubectl", "kustomize", DEPLOY / "kubernetes" / overlay).stdout


def resources(overlay):
    """The overlay's resources by kind, of which it has one each."""
    return {resource["kind"]: resource for resource in yaml.safe_load_all(rendered(overlay))}


def pod_of(overlay):
    """The specification of the server's pod, and of its one container."""
    pod = resources(overlay)["Deployment"]["spec"]["template"]["spec"]
    (container,) = pod["containers"]
    return pod, container
