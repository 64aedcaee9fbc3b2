"""The Compose file and the Kubernetes example, as far as they can be checked without running."""

import re
import tomllib
from dataclasses import fields
from pathlib import Path

import pytest

from flowtrim_service.settings import Settings
from flowtrim_worker.settings import Settings as QueueSettings
from tests.service.harness import service_memory_limit

ROOT = Path(__file__).parents[2]
SETTINGS = {f"FLOWTRIM_{each.name.upper()}" for each in fields(Settings) + fields(QueueSettings)}


def variables(file):
    return set(re.findall(r"FLOWTRIM_[A-Z_]+", (ROOT / file).read_text()))


def test_the_manifest_names_the_image_of_this_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    manifest = (ROOT / "deploy/kubernetes.yaml").read_text()

    assert set(re.findall(r"flowtrim:(\d[\d.]*)", manifest)) == {version}


def test_the_default_budget_of_bytes_fits_the_manifest():
    assert 4 * Settings().max_held_bytes <= service_memory_limit()


def test_compose_passes_every_limit_and_tls():
    wanted = {name for name in SETTINGS if re.search("_MAX_|_TLS_|_SECONDS|_THREADS", name)}

    assert wanted <= variables("docker-compose.yml")


@pytest.mark.parametrize("file", ["docker-compose.yml", "deploy/kubernetes.yaml"])
def test_every_variable_that_is_passed_is_a_setting(file):
    composes_own = {name for name in variables(file) if re.search("_PUBLISH|_TLS_DIR", name)}

    assert variables(file) - composes_own <= SETTINGS
