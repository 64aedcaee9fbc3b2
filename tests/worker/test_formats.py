"""Runs of several formats in one Redis, on which the scripts of release 1.0 act too."""

from pathlib import Path

import pytest

from flowtrim_api.v1 import run_service_pb2 as api
from flowtrim_worker import scripts
from flowtrim_worker.leases import Leases
from tests.worker.messages import answer, finish_all, requests

RELEASED = Path(__file__).parents[1] / "release" / "format_1" / "lua"


def caller(redis, source):
    return lambda name, *arguments: redis.register_script(source(name))(args=arguments)


@pytest.fixture
def old(redis):
    def source(name):
        parts = [(RELEASED / f"{part}.lua").read_text() for part in ("records", name)]
        return "\n".join([*parts, "return operations[ARGV[1]](unpack(ARGV, 2))"])

    return caller(redis, source)


@pytest.fixture
def new(redis):
    return caller(redis, scripts.source)


def submit(store, *formats, tenant="acme", prefix="run"):
    return store.submit(tenant, requests(len(formats), prefix), "", formats)


def old_claim(old):
    return old("attempts", "claim", "old slot", 600_000)


def assert_nothing_waits(redis):
    assert [key for key in redis.keys("flowtrim:v[23]:*") if not key.endswith(b"tickets")] == []
    assert not redis.exists("flowtrim:v1:leases", "flowtrim:v1:slots")


def test_an_old_worker_takes_only_the_plain_runs_of_a_batch(store, old, leases, redis):
    batch = submit(store, 2, 1, 3)

    run_id, attempt, *_ = old_claim(old)
    old("attempts", "release", run_id, attempt, "succeeded", "", "", "")

    assert run_id.decode() == batch.runs[1].id
    assert old_claim(old) is None
    assert finish_all(leases) == ["run 0", "run 2"]
    assert store.get_batch("acme", batch.id).batch.succeeded == 3
    assert_nothing_waits(redis)


def test_only_new_workers_are_woken_for_a_new_run(store, old, new, redis):
    submit(store, 2)
    assert redis.rpop("flowtrim:v2:tickets")

    old("upkeep", "reconcile", 1)
    new("upkeep", "reconcile", 1, 15_000)

    assert (redis.llen("flowtrim:v1:tickets"), redis.llen("flowtrim:v2:tickets")) == (0, 1)


@pytest.mark.parametrize("ending", ["hand-back", "death", "lapse"])
def test_an_interrupted_run_waits_for_a_new_worker(store, old, new, leases, redis, ending):
    submit(store, 2)
    claim = Leases(redis, lease_seconds=0).claim("gone")
    assert old("upkeep", "reconcile", 1) == []

    if ending == "hand-back":
        leases.release(claim, "queued", answer(1))
    elif ending == "death":
        leases.report_death("gone", "it died")
    else:
        new("upkeep", "reconcile", 1, 15_000)
    old("upkeep", "reconcile", 1)

    assert old_claim(old) is None
    assert leases.claim("slot").attempt == 2


@pytest.mark.parametrize("deleted", [False, True])
def test_an_old_service_cancels_a_new_batch(store, old, new, leases, redis, deleted):
    batch = submit(store, 3, 2, 3, 1)
    claim = Leases(redis, lease_seconds=0).claim("gone")
    submit(store, 2, prefix="next")

    old("batches", "cancel_run", "acme", batch.id, 1, 0)
    old("batches", "cancel_batch", "acme", batch.id, 0)
    assert not leases.renew(claim)
    old("upkeep", "reconcile", 0)
    assert store.get_batch("acme", batch.id).batch.cancelled == 4
    if deleted:
        old("batches", "delete_batch", "acme", batch.id)

    assert new("upkeep", "reconcile", 1, 15_000) == []
    assert finish_all(leases) == ["next 0"]
    stats = store.stats()
    assert (stats.queued, stats.running, stats.cancelled, stats.crashes) == (0, 0, 4, 0)
    assert_nothing_waits(redis)


def test_tenants_and_batches_take_turns_whatever_their_formats(store, leases):
    submit(store, 2, 2, prefix="a")
    submit(store, 1, 1, prefix="b")
    submit(store, 1, 1, 1, tenant="other", prefix="c")

    assert finish_all(leases) == ["a 0", "c 0", "b 0", "c 1", "a 1", "c 2", "b 1"]


def test_a_later_format_is_one_more_number(open_store, store, leases, redis, monkeypatch):
    monkeypatch.setattr(scripts, "NEWEST_FORMAT", later := scripts.NEWEST_FORMAT + 1)
    batch = submit(open_store(), later, later, later - 1)

    assert finish_all(leases) == ["run 2"]
    assert store.cancel_run("acme", batch.runs[0].id).state == api.RUN_STATE_CANCELLED
    assert finish_all(Leases(redis, 600)) == ["run 1"]
