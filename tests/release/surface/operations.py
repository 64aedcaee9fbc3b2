"""Describes what an operator relies on: the settings and the metrics."""

import ast
import dataclasses
import os
import re
from collections import UserDict, defaultdict
from pathlib import Path
from unittest import mock

from grpc import StatusCode

from flowtrim.runtime.resources import usable_cores
from flowtrim_cli.launcher import embedded
from flowtrim_service.metrics import Metrics
from flowtrim_service.settings import Settings
from flowtrim_worker.store import Stats
from tests.release.surface.lines import line


class _WatchedEnvironment(UserDict):
    """Empty, and notes each variable that is looked up."""

    def __init__(self):
        super().__init__()
        self.asked = set()

    def get(self, variable, default=None):
        self.asked.add(variable)
        return default


def describe_settings():
    environment = _WatchedEnvironment()
    settings = Settings.from_env(environment)
    defaults = vars(settings) | vars(settings.queue) | {"data_dir": _default_data_dirs()}
    if defaults["workers"] == usable_cores():
        defaults["workers"] = "one for each core"
    for variable in sorted(environment.asked | _named_by_the_launcher()):
        default = defaults.get(variable.removeprefix("FLOWTRIM_").lower())
        yield line(variable, "setting", f"default {None if default == {} else default}")


def _default_data_dirs():
    """If these moved, `flowtrim serve` would no longer find the runs that it stored."""
    folders = []
    for variable in ("XDG_DATA_HOME", "HOME"):
        with mock.patch.dict(os.environ, {variable: f"${variable}"}, clear=True):
            folders.append(str(embedded.default_data_dir()))
    return " or ".join(folders)


def _named_by_the_launcher():
    """It reads its own variables only while it starts processes, so look in its source."""
    return {
        node.value
        for file in Path(embedded.__file__).parent.glob("*.py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and re.fullmatch(r"FLOWTRIM_[A-Z_]+", str(node.value))
    }


def describe_metrics():
    metrics = Metrics()
    metrics.queue = Stats(**{field.name: 0 for field in dataclasses.fields(Stats)})
    metrics.observe("GetRun", StatusCode.OK, 0.0)
    claims = defaultdict(dict)
    for family in metrics.registry.collect():
        for sample in family.samples:
            # The others are the Prometheus library's, and vary with the platform.
            if sample.name.startswith("flowtrim_") and not sample.name.endswith("_created"):
                labels = (_label(name, value) for name, value in sorted(sample.labels.items()))
                claims[sample.name] |= dict.fromkeys([family.type, *labels])
    for name in sorted(claims):
        yield line(name, *claims[name])


def _label(name, value):
    """A call's labels hold whatever was observed. The others have fixed values."""
    return f"label {name}" if name in ("method", "code", "le") else f"label {name}={value}"
