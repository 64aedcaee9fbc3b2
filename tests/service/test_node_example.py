import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.installs
def test_the_node_example_gets_three_proved_plans(server, tmp_path):
    leftovers = shutil.ignore_patterns("node_modules", "__pycache__")
    for folder in ("examples/node", "proto"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=leftovers)
    example = tmp_path / "examples" / "node"
    subprocess.run(["npm", "install", "--no-audit", "--no-fund"], cwd=example, check=True)
    output = subprocess.check_output(["node", example / "plan.js", server], text=True, timeout=90)
    assert output.count("SOLUTION_STATUS_OPTIMAL") == 3
