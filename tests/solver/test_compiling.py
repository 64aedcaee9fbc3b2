"""After `warm_up`, no question waits for a kernel."""

import subprocess
import sys

SCRIPT = """
import sys
import flowtrim
from numba.core.dispatcher import Dispatcher

def loaded():
    modules = [module for name, module in sys.modules.items() if name.startswith("flowtrim.")]
    kernels = {k for module in modules for k in vars(module).values() if isinstance(k, Dispatcher)}
    return {(kernel.__name__, signature) for kernel in kernels for signature in kernel.signatures}

flowtrim.warm_up()
before = loaded()
for family in flowtrim.generators.FAMILIES:
    shop = flowtrim.generate(family, 8, seed=2)
    flowtrim.curve(shop, points=3, fixed_prefix=["J2"], max_iterations=200)
    flowtrim.solve(shop, budget=100, method="heuristic", max_iterations=20)
    flowtrim.compress(shop, shop.job_ids, deadline=10**9)
    flowtrim.sequence_curve(shop, shop.job_ids)
assert before and loaded() == before, loaded() - before
"""


def test_warm_up_loads_every_kernel():
    result = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
