import shutil
import subprocess
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[2] / "examples" / "node"


@pytest.mark.skipif(
    not (shutil.which("node") and (FOLDER / "node_modules").is_dir()),
    reason="needs Node.js, and `npm install` in examples/node",
)
def test_the_node_example_gets_three_proved_plans(server):
    output = subprocess.check_output(["node", FOLDER / "plan.js", server], text=True, timeout=90)
    assert output.count("SOLUTION_STATUS_OPTIMAL") == 3
