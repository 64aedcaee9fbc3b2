"""The public surface of the code as it stands, in the record's lines."""

import flowtrim
import flowtrim_client
from flowtrim_cli.exit_codes import ExitCode
from flowtrim_cli.main import app
from tests.release.surface.command import describe_app
from tests.release.surface.lines import line
from tests.release.surface.operations import describe_metrics, describe_settings
from tests.release.surface.python_names import describe_package


def sections():
    return {
        "The library": list(describe_package(flowtrim)),
        "The client": list(describe_package(flowtrim_client)),
        "The command": list(describe_app("flowtrim", app)),
        "Exit codes": [line(f"exit code {code.value}", code.name.lower()) for code in ExitCode],
        "Settings": list(describe_settings()),
        "Metrics": list(describe_metrics()),
    }


def lines():
    return [text for section in sections().values() for text in section]
