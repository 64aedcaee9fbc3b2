"""What a caller is told while there is no worker, or one that has yet to compile."""

import sys

from flowtrim_client import Client, RunState
from tests.processes import Flowtrim, Process, Valkey
from tests.sample_runs import quick
from tests.service.harness import Service

# A real compile would take a minute. This one never ends.
COLD_WORKER = """
import threading
from flowtrim.api import warming
from flowtrim.runtime.compiling import _compiler
from flowtrim_worker import __main__, answers

def compiling(*_):
    with _compiler._timed():
        threading.Event().wait()

warming.load_or_start_compiling = list
answers.solve = compiling
__main__.main()
"""


def test_each_wait_is_explained_and_a_compile_hands_its_run_back(tmp_path, warm_kernels):
    with (
        Valkey(tmp_path) as valkey,
        Service(tmp_path, valkey.url) as service,
        Client(service.address) as client,
    ):

        def watching(batch):
            return Flowtrim(["watch", batch.id], tmp_path / batch.id, server=service.address)

        first, second = (client.submit([quick()]) for _ in range(2))
        with watching(first) as watch:
            watch.wait_for_output("none is ready")
            command, log = [sys.executable, "-c", COLD_WORKER], tmp_path / "worker.log"
            with Process(command, log, redis_url=valkey.url, workers=1) as worker:
                watch.wait_for_output("running, its worker is compiling the solver")
                with watching(second) as behind:
                    behind.wait_for_output("other runs are ahead")
                worker.stop()
                assert worker.events("run handed back")
        run = client.get_run(first.runs[0].id)
        assert (run.state, run.attempts, run.compiling) == (RunState.QUEUED, 1, None)
