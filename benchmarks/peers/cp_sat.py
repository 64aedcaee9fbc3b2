"""CP-SAT, in an environment of its own: OR-Tools pins an older protobuf."""

import json
import subprocess
import sys
from pathlib import Path

from flowtrim import Instance

_ENVIRONMENT = Path(__file__).parents[2] / ".venv-ortools"


def solve(instance: Instance, deadline: float, seconds: float) -> tuple[float | None, bool, float]:
    """The best cost, whether it is proved, and the seconds taken once the model is built."""
    tables = (instance.durations, instance.max_compressions, instance.unit_costs)
    question = [*(table.astype(int).tolist() for table in tables), int(deadline), seconds]
    return _ask("interval_model.py", question)


def solve_orders(
    instance: Instance, deadline: float | None, seconds: float
) -> tuple[float | None, float, float]:
    """The best cost, the bound, and the seconds taken once the model is built."""
    return _ask("order_model.py", [instance.to_dict(), deadline, seconds])


def least_makespan(instance: Instance, seconds: float) -> tuple[float | None, float, float]:
    """For a shop with routes: the makespan, its bound, and the seconds once the model is built."""
    return _ask("route_model.py", [instance.to_dict(), seconds])


def _ask(model: str, question: list) -> tuple:
    python, installed = _ENVIRONMENT / "bin" / "python", _ENVIRONMENT / ".installed"
    if not installed.exists():
        subprocess.run([sys.executable, "-m", "venv", _ENVIRONMENT], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "ortools"], check=True)
        installed.touch()
    command = [python, Path(__file__).with_name(model)]
    return tuple(
        json.loads(subprocess.check_output(command, input=json.dumps(question), text=True))
    )
