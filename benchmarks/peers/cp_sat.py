"""CP-SAT on the interval model, in an environment of its own: OR-Tools pins an older protobuf."""

import json
import subprocess
import sys
from pathlib import Path

from flowtrim import Instance

_ENVIRONMENT = Path(__file__).parents[2] / ".venv-ortools"


def solve(instance: Instance, deadline: float, seconds: float) -> tuple[float | None, bool, float]:
    """The best cost, whether it is proved, and the seconds taken once the model is built."""
    python, installed = _ENVIRONMENT / "bin" / "python", _ENVIRONMENT / ".installed"
    if not installed.exists():
        subprocess.run([sys.executable, "-m", "venv", _ENVIRONMENT], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "ortools"], check=True)
        installed.touch()
    tables = (instance.durations, instance.max_compressions, instance.unit_costs)
    question = [*(table.astype(int).tolist() for table in tables), int(deadline), seconds]
    model = Path(__file__).with_name("interval_model.py")
    answer = subprocess.check_output([python, model], input=json.dumps(question), text=True)
    cost, proved, taken = json.loads(answer)
    return cost, proved, taken
