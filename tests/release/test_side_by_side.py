"""The service and the worker of a release, from git's history, on one Redis with today's."""

import subprocess
import sys
from pathlib import Path

import pytest

import flowtrim
from flowtrim_client import Client, RunRequest, RunState, ServiceError
from tests.acceptance.gateways import Gateway
from tests.acceptance.steps import LEASE, assert_solved, assert_works, with_a_schedule
from tests.processes import PATIENCE, Process, Valkey, wait_until
from tests.sample_runs import (
    BOOK,
    BOOK_COST,
    DATED,
    DATED_COST,
    MONDAY,
    NEWER_SHOPS,
    PLANT,
    PLANT_COST,
    SMALL,
    SMALL_COST,
    format_3_calls,
    format_3_runs,
    quick,
    slow_book,
)
from tests.service.harness import Service

pytestmark = pytest.mark.installs

COMMITS = {"1.0": "ab8f4e7", "1.1": "aa001d5"}
FOLDERS = ("client", "proto", "service", "solver", "worker")


@pytest.fixture(scope="module")
def released_python(request, tmp_path_factory):
    """The command that runs Python with a release's packages, whose kernels are compiled.

    That is release 1.0, unless the test names another.
    """
    commit = COMMITS[getattr(request, "param", "1.0")]
    folder = tmp_path_factory.getbasetemp() / commit
    folder.mkdir(exist_ok=True)
    archive = ["git", "-C", Path(__file__).parents[2], "archive", commit, *FOLDERS]
    subprocess.run(["tar", "-xC", folder], input=subprocess.check_output(archive), check=True)
    path = ":".join(str(folder / name) for name in FOLDERS)
    python = ["env", f"PYTHONPATH={path}", sys.executable]
    script = "import flowtrim; flowtrim.warm_up(); print(flowtrim.__file__)"
    assert subprocess.check_output([*python, "-c", script], text=True).startswith(str(folder))
    return python


@pytest.fixture(scope="module")
def settings(tmp_path_factory, warm_kernels):
    with Valkey(tmp_path_factory.mktemp("redis")) as valkey:
        yield {"redis_url": valkey.url, "lease_seconds": LEASE, "workers": 1}


@pytest.fixture(scope="module")
def old(released_python, settings, tmp_path_factory):
    """Today's client of a released service, which has a released worker beside it."""
    folder, python = tmp_path_factory.mktemp("old"), [*released_python, "-m"]
    with (
        Process([*python, "flowtrim_worker"], folder / "worker.log", **settings),
        Process([*python, "flowtrim_service"], folder / "service.log", port=0, **settings) as serve,
        Client(serve.wait_for_event("service ready")["address"]) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def new(settings, tmp_path_factory):
    with (
        Service(tmp_path_factory.mktemp("new"), **settings) as service,
        Client(service.address) as client,
    ):
        yield client


@pytest.fixture
def new_worker(settings, tmp_path):
    command = [sys.executable, "-m", "flowtrim_worker"]
    return lambda: Process(command, tmp_path / "worker.log", **settings)


def assert_passed_over(client, run_id, attempts):
    """The run is still waiting after a worker has been woken for a later one, and finished that."""
    wait_until(lambda: client.get_run(run_id).state == RunState.QUEUED, "the run to wait")
    assert_works(client)
    run = client.get_run(run_id)
    assert (run.state, run.attempts) == (RunState.QUEUED, attempts)


def test_a_released_service_refuses_order_books_and_answers_the_rest(old):
    before, ids = len(list(old.list_batches())), BOOK.job_ids
    for ask in (
        lambda: old.bounds(BOOK),
        lambda: old.compress(BOOK, ids),
        lambda: old.sequence_curve(BOOK, ids),
        lambda: old.check(BOOK, flowtrim.solve(BOOK)),
        lambda: old.solve(BOOK),
        lambda: old.curve(BOOK),
        lambda: old.submit([quick(), RunRequest(BOOK, deadline=20)]),
        lambda: old.bounds(DATED, deadline_at=MONDAY),
        lambda: old.solve(DATED, deadline_at=MONDAY),
        *(lambda shop=shop: old.compress(shop, ids, deadline=20) for shop in NEWER_SHOPS),
    ):
        with pytest.raises(ServiceError, match="too old for order books"):
            ask()
    assert len(list(old.list_batches())) == before
    assert old.check(SMALL, flowtrim.solve(SMALL, deadline=14)).cost == SMALL_COST
    assert_works(old)


def test_an_order_book_waits_for_a_new_worker(old, new, new_worker):
    batch = new.submit([RunRequest(BOOK, deadline=20), quick(), RunRequest(BOOK)])
    wait_until(lambda: new.get_batch(batch.id).succeeded, "the plain run")
    for run in batch.runs[::2]:
        assert_passed_over(new, run.id, attempts=0)

    with new_worker():
        ended = old.wait(batch.id, timeout=PATIENCE)
        assert_solved(new, old.submit([quick()] * 5))

    assert [run.progress.cost for run in ended.runs] == [BOOK_COST, SMALL_COST, BOOK_COST]
    assert old.get_run(batch.runs[2].id).solution.changeover_cost == 2


def test_calendars_modes_and_stops_wait_for_a_new_worker(old, new, new_worker):
    others = [RunRequest(shop, deadline=20) for shop in NEWER_SHOPS]
    batch = new.submit([RunRequest(DATED, deadline_at=MONDAY), *others])
    for run in batch.runs:
        assert_passed_over(new, run.id, attempts=0)

    with new_worker():
        ended = new.wait(batch.id, timeout=PATIENCE)

    assert [run.progress.cost for run in ended.runs] == [DATED_COST, 0, 0, 0]


def test_it_waits_again_after_a_crash_or_a_hand_back_and_can_be_cancelled(old, new, new_worker):
    batch = new.submit([slow_book(), slow_book()])
    run_id = batch.runs[0].id
    with new_worker() as worker:
        first = with_a_schedule(new, run_id)
        worker.kill()
        assert_passed_over(new, run_id, attempts=1)

        worker.start()
        worker.wait_for_event("run started", run_id=run_id)
        worker.stop()
        assert_passed_over(new, run_id, attempts=2)

        worker.start()
        worker.wait_for_event("run started", run_id=run_id)
        old.cancel(batch.id)
        assert old.wait(batch.id, timeout=PATIENCE).cancelled == 2
        kept = old.get_run(run_id).solution
        old.delete(batch.id)
        assert new.solve(BOOK).cost == BOOK_COST

    assert kept.cost <= first.solution.cost
    assert flowtrim.check(slow_book().instance, kept)


@pytest.mark.parametrize("released_python", COMMITS, indirect=True)
def test_format_3_is_refused_by_a_released_service(old):
    before = len(list(old.list_batches()))
    for ask in (*format_3_calls(old), lambda: old.advance(PLANT, flowtrim.solve(PLANT), 1)):
        with pytest.raises(ServiceError, match="too old"):
            ask()
    assert len(list(old.list_batches())) == before
    assert old.check(SMALL, flowtrim.compress(SMALL, SMALL.job_ids, deadline=14)).valid


@pytest.mark.parametrize("released_python", COMMITS, indirect=True)
def test_format_3_waits_for_a_new_worker(old, new, new_worker):
    batch = new.submit(format_3_runs())
    for run in batch.runs:
        assert_passed_over(new, run.id, attempts=0)

    with new_worker():
        assert old.wait(batch.id, timeout=PATIENCE).succeeded == batch.size

    plant, *_, quote = (old.get_run(run.id) for run in batch.runs)
    assert flowtrim.check(PLANT, plant.solution).cost == PLANT_COST
    assert quote.quote.offers[0].finish == 4


RELEASED_CALLER = """
import sys, flowtrim, flowtrim_client
assert flowtrim_client.__file__.startswith(flowtrim.__file__.partition("/solver/")[0])
shop = flowtrim.Instance.from_arrays([[9, 5], [2, 2]], [[4, 0], [0, 0]], [[3, 0], [0, 0]])
with flowtrim_client.Client(sys.argv[1]) as client:
    print("cost", client.solve(shop, deadline=14, on_progress=print).cost)
"""


def test_heartbeats_carry_a_released_client_past_a_gateways_timeout(
    released_python, warm_kernels, tmp_path
):
    idle_seconds, heartbeat = 3, 0.1
    with (
        Valkey(tmp_path) as valkey,
        Service(tmp_path, valkey.url, watch_heartbeat_seconds=heartbeat) as service,
        Gateway(service.address, idle_seconds) as gateway,
        Process(
            [*released_python, "-c", RELEASED_CALLER, gateway.address], tmp_path / "caller.log"
        ) as caller,
    ):
        wait_until(lambda: gateway.messages > 1.5 * idle_seconds / heartbeat, "a long silence")
        worker = [sys.executable, "-m", "flowtrim_worker"]
        with Process(worker, tmp_path / "worker.log", redis_url=valkey.url, workers=1):
            assert caller.wait() == 0
    assert f"cost {SMALL_COST}" in caller.output()
    assert gateway.resets == 0
