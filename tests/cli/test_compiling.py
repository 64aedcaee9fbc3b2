"""The command while the solver compiles."""

import json
import signal
import sys

import pytest

from tests.processes import Process

# A verb that is stuck in a compile, where no signal handler of Python's would run.
SCRIPT = """
import signal, sys, threading
import flowtrim
from flowtrim.runtime.compiling import _compiler
from flowtrim_cli.main import main

def compiling(*_, on_progress=None, **__):
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    if "--json" in sys.argv:
        on_progress(flowtrim.Solution(status=flowtrim.Status.UNKNOWN, earliest_finish=7))
    with _compiler._timed():
        print("compiling", flush=True)
        threading.Event().wait()

signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell's background job ignores it.
flowtrim.solve = flowtrim.bounds = flowtrim.warm_up = compiling
main()
"""


def interrupted(folder, line):
    with Process([sys.executable, "-c", SCRIPT, *line.split()], folder / "log") as command:
        command.wait_for_output("compiling\n")
        return command.stop(signal.SIGINT), command.output().partition("compiling\n")[2]


@pytest.mark.parametrize("line", ["solve print_shop.csv --deadline 52", "warm-up"])
def test_one_ctrl_c_ends_a_compile(folder, line):
    code, output = interrupted(folder, line)
    assert (code, output.strip()) == (130, "")


def test_ctrl_c_in_a_compile_keeps_the_answer_so_far(folder):
    code, output = interrupted(folder, "solve print_shop.csv --deadline 52 --json")
    answer = json.JSONDecoder().raw_decode(output)[0]
    assert (code, answer["earliestFinish"], answer["stopReason"]) == (3, 7, "STOP_REASON_CANCELLED")


def test_warm_up_says_when_it_is_done(cli):
    assert cli("warm-up").stderr == "The solver is ready.\n"
