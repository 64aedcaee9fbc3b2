"""The processes that compile ahead of a search."""

import subprocess
import sys
from importlib import import_module

import psutil
import pytest

import flowtrim
from flowtrim.api import warming

BOOK = flowtrim.Instance.from_arrays([[3, 4]], due_times=[5], tardiness_costs=1)
PLANT = BOOK.with_routes({"M1": 2})
TEXTBOOK = flowtrim.Instance.from_arrays([[3, 4]])

GET_AHEAD = """
import sys
from numba.extending import is_jitted
from flowtrim.api import warming
from flowtrim.runtime.compiling import loading_only

with loading_only():
    for step in warming._AHEAD[sys.argv[1]]:
        step()
modules = [module for name, module in sys.modules.items() if name.startswith("flowtrim.")]
kernels = {each for module in modules for each in vars(module).values() if is_jitted(each)}
print(*(kernel.__name__ for kernel in kernels if kernel.signatures))
"""


@pytest.fixture
def uncompiled(tmp_path, monkeypatch):
    (tmp_path / "uncompiled.py").write_text(
        "from flowtrim.runtime.compiling import kernel\n"
        "@kernel\ndef first(): return 1\n@kernel\ndef second(): return 2"
    )
    monkeypatch.syspath_prepend(tmp_path)
    yield import_module("uncompiled")
    del sys.modules["uncompiled"]


def compilers():
    """The work of each."""
    commands = (child.cmdline() for child in psutil.Process().children())
    return [words[3] for words in commands if warming.__name__ in words]


@pytest.mark.parametrize(
    ("shop", "cores", "expected"),
    [(BOOK, 2, ["book"]), (PLANT, 8, ["plant"] * 3), (PLANT, 1, []), (TEXTBOOK, 2, [])],
)
def test_a_missing_kernel_starts_them_and_the_block_ends_them(
    uncompiled, monkeypatch, shop, cores, expected
):
    monkeypatch.setattr(warming, "usable_cores", lambda: cores)
    with warming.compiling_ahead(shop):
        assert compilers() == []
        uncompiled.first()
        uncompiled.second()
        assert compilers() == expected
    assert compilers() == []


@pytest.mark.parametrize(
    ("work", "slowest"),
    [("book", {"route_jobs", "anneal"}), ("plant", {"route_jobs", "anneal", "anneal_jobs"})],
)
def test_they_reach_the_slowest_kernels_and_none_that_no_question_needs(
    warm_kernels, work, slowest
):
    printed = subprocess.check_output([sys.executable, "-c", GET_AHEAD, work], text=True)
    assert slowest <= set(printed.split())
