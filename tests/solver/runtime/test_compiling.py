"""Compiling the kernels, and keeping them."""

import os
import subprocess
import sys

SCRIPT = """
import sys
import flowtrim
from flowtrim.api.generators import FAMILIES
from numba.core.dispatcher import Dispatcher

def loaded():
    modules = [module for name, module in sys.modules.items() if name.startswith("flowtrim.")]
    kernels = {k for module in modules for k in vars(module).values() if isinstance(k, Dispatcher)}
    return {(kernel.__name__, signature) for kernel in kernels for signature in kernel.signatures}

flowtrim.warm_up()
before = loaded()
for family in FAMILIES:
    shop = flowtrim.generate(family, 8, seed=2)
    flowtrim.curve(shop, points=3, fixed_prefix=["J2"], max_iterations=200)
    flowtrim.solve(shop, budget=100, method="heuristic", max_iterations=20)
    flowtrim.compress(shop, shop.job_ids, deadline=10**9)
    if family not in ("modes", "stops"):
        flowtrim.sequence_curve(shop, shop.job_ids)
assert before and loaded() == before, loaded() - before
"""


def test_warm_up_loads_every_kernel():
    result = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_without_a_cache_folder_it_works_and_warns_once(tmp_path):
    # Even root cannot make a folder inside a file. The locator setting rules out the other places.
    (tmp_path / "file").touch()
    no_folder = {
        "NUMBA_CACHE_DIR": str(tmp_path / "file" / "cache"),
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
    }
    script = (
        "import flowtrim as f; print(f.bounds(f.Instance.from_arrays([[3, 4]])).nominal_makespan)"
    )
    result = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, env=os.environ | no_folder
    )
    (warning,) = result.stderr.splitlines()
    assert (result.stdout, "set NUMBA_CACHE_DIR" in warning) == ("7.0\n", True)


def test_an_edit_reaches_the_kernels_of_other_files(tmp_path):
    def write(name, result, imports=""):
        lines = ["from flowtrim.runtime.compiling import kernel", imports, "@kernel"]
        (tmp_path / f"{name}.py").write_text("\n".join([*lines, f"def {name}(): return {result}"]))

    write("middle", "inner() + 1", "from inner import inner")
    write("outer", "middle() + 1", "from middle import middle")
    for value in (10, 200):
        write("inner", value)
        command = [sys.executable, "-c", "from outer import outer; print(outer())"]
        assert int(subprocess.check_output(command, cwd=tmp_path)) == value + 2
