"""Compiling the kernels, and keeping them."""

import ast
import gc
import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.extending import is_jitted

import flowtrim
from flowtrim.runtime import locking
from flowtrim.runtime.compiling import NotCompiled, loading_only

SCRIPT = """
import sys
import flowtrim
from flowtrim.api.generators.textbook import FAMILIES
from numba.core.dispatcher import Dispatcher

def loaded():
    modules = [module for name, module in sys.modules.items() if name.startswith("flowtrim.")]
    kernels = {k for module in modules for k in vars(module).values() if isinstance(k, Dispatcher)}
    return {(kernel.__name__, signature) for kernel in kernels for signature in kernel.signatures}

flowtrim.warm_up()
before = loaded()
for family in FAMILIES:
    shop = flowtrim.generate(family, 8, seed=2)
    prefix = [] if shop.has_routes else ["J2"]
    flowtrim.curve(shop, points=3, fixed_prefix=prefix, max_iterations=200)
    flowtrim.solve(shop, budget=100, method="heuristic", max_iterations=20)
    flowtrim.compress(shop, shop.job_ids, deadline=10**9)
    if family not in ("modes", "stops", "plant"):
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


def test_processes_that_need_a_kernel_together_compile_it_once(tmp_path):
    (tmp_path / "slow.py").write_text(
        "import numpy as np\nfrom flowtrim.runtime.compiling import kernel\n"
        "@kernel\ndef slow(): return np.arange(9).sum()"
    )
    script = "from slow import slow; input(); print(slow(), len(slow.stats.cache_hits))"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    both = [subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, **pipes) for _ in "ab"]
    for each in both:
        print(file=each.stdin, flush=True)
    assert sorted(each.communicate()[0] for each in both) == ["36 0\n", "36 1\n"]


def test_loading_only_compiles_nothing(tmp_path, monkeypatch):
    (tmp_path / "fresh.py").write_text(
        "from flowtrim.runtime.compiling import kernel\n@kernel\ndef fresh(): return 5"
    )
    monkeypatch.syspath_prepend(tmp_path)
    fresh = import_module("fresh").fresh
    with pytest.raises(NotCompiled), loading_only():
        fresh()
    assert fresh() == 5


NESTED = """
import numpy as np
from flowtrim.runtime.compiling import inlined, kernel, subkernel

@inlined
def doubled(number): return 2 * number

@subkernel
def filled(count): return np.full(count, doubled(count))

@kernel
def inner(count): return filled(count)[0]

@kernel
def outer(narrow, unsigned): return inner(3) + doubled(narrow) + doubled(unsigned) + doubled(1)
"""


@pytest.fixture
def nested(tmp_path, monkeypatch):
    (tmp_path / "nested.py").write_text(NESTED)
    monkeypatch.syspath_prepend(tmp_path)
    module = import_module("nested")
    assert module.outer(np.int32(-5), np.uint32(2**31)) == 6 - 10 + 2**32 + 2
    yield module
    del sys.modules["nested"]


def has_machine_code(function):
    (compiled,) = function.overloads.values()
    return bool(compiled.library.get_pointer_to_function(compiled.fndesc.mangled_name))


def test_only_what_python_calls_gets_machine_code(nested):
    assert has_machine_code(nested.outer)
    assert not has_machine_code(nested.filled)
    assert not nested.inner.signatures
    assert nested.inner(4) == 8


def test_constants_and_narrow_numbers_share_one_version(nested):
    assert nested.doubled.signatures == [(numba.int64,)]


def test_garbage_is_collected_again_after_a_compile(nested):
    assert gc.isenabled()


def test_the_callers_own_functions_are_compiled_as_numba_would(nested):
    own = numba.njit(no_cpython_wrapper=True)(lambda: 7)
    own.compile(())
    assert has_machine_code(own)


def test_a_lock_that_is_never_released_is_given_up_on(tmp_path, monkeypatch):
    script = (
        "from flowtrim.runtime.locking import process_lock\n"
        "with process_lock('.', 'name'): print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, **pipes) as holder:
        holder.stdout.readline()
        monkeypatch.setattr(locking, "_PATIENCE_SECONDS", 0.05)
        with locking.process_lock(str(tmp_path), "name") as is_held:
            assert not is_held
        holder.communicate(b"\n")
    with locking.process_lock(str(tmp_path), "name") as is_held:
        assert is_held


def test_python_never_calls_a_subkernel():
    for path in Path(flowtrim.__file__).parent.rglob("*.py"):
        parts = path.relative_to(Path(flowtrim.__file__).parents[1]).with_suffix("").parts
        names = vars(import_module(".".join(parts).removesuffix(".__init__")))
        for top in ast.parse(path.read_text()).body:
            if not is_jitted(names.get(getattr(top, "name", ""))):
                for node in ast.walk(top):
                    named = names.get(getattr(node, "id", ""))
                    if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
                        named = getattr(names.get(node.value.id), node.attr, None)
                    options = named.targetoptions if is_jitted(named) else {}
                    assert not options.get("no_cpython_wrapper"), (path, node.lineno)
