"""Keys that Redis has evicted."""

import random

import pytest

from flowtrim_api.v1 import run_service_pb2 as api
from flowtrim_worker.leases import Leases
from flowtrim_worker.reconciler import Reconciler
from flowtrim_worker.settings import Settings
from flowtrim_worker.store import NotFound
from tests.worker.messages import answer, finish_all, requests

PARTS = ["", ":runs", ":labels", ":requests", ":progress", ":answers", ":queue", ":changes"]
KEYS = [*(f"flowtrim:v1:batch:{{}}{part}" for part in PARTS), "flowtrim:v2:batch:{}:queue"]


def half_done(store, leases, redis):
    """A batch with a run that has ended, one whose lease has lapsed, and two that wait."""
    batch = store.submit("acme", requests(4), "monday", [1, 2, 2, 1])
    leases.release(leases.claim("slot"), "succeeded", answer(1))
    return batch, Leases(redis, lease_seconds=0).claim("busy")


def assert_only_it_is_harmed(store, leases, redis, claim):
    store.submit("acme", requests(2, "own"))
    store.submit("other", requests(1, "other"))

    assert sorted(finish_all(leases)) == ["other 0", "own 0", "own 1"]
    assert leases.release(claim, "succeeded", answer(1)) == "lost"
    assert (store.stats().queued, store.stats().running) == (0, 0)
    its_requests = f"*{claim.run_id.rpartition('-')[0]}:requests"
    for leftover in ("*turns*", "*waiting", "*leases", "*slots", "*queue", its_requests):
        assert redis.keys(leftover) == []


@pytest.mark.parametrize("key", KEYS)
@pytest.mark.parametrize("finder", ["claim", "renew", "death", "upkeep", "cancel", "list"])
def test_a_batch_that_has_lost_a_key_fails(store, leases, redis, caplog, key, finder):
    batch, claim = half_done(store, leases, redis)
    reconciler = Reconciler(redis, Settings())
    assert redis.delete(key.format(batch.id))

    {
        "claim": lambda: leases.claim("slot"),
        "renew": lambda: leases.renew(claim),
        "death": lambda: leases.report_death("busy", "it died"),
        "upkeep": reconciler.step,
        "cancel": lambda: store.cancel_batch("acme", batch.id),
        "list": lambda: store.list_batches("acme"),
    }[finder]()

    assert redis.hexists(f"flowtrim:v1:batch:{batch.id}", "ended")
    with pytest.raises(NotFound):
        store.get_batch("other", batch.id)
    (last,) = store.watch("acme", batch.id)
    first, *others = sorted(last.batch.runs, key=lambda run: run.id)
    assert [run.state for run in others] == [api.RUN_STATE_FAILED] * 3
    assert "Redis lost" in others[0].error
    answer_is_known = not key.endswith((":runs", ":answers"))
    assert (first.state == api.RUN_STATE_SUCCEEDED) == answer_is_known
    assert (last.batch.succeeded, last.batch.failed) == (answer_is_known, 4 - answer_is_known)
    assert_only_it_is_harmed(store, leases, redis, claim)
    reconciler.step()
    assert [each.batch_id for each in caplog.records if hasattr(each, "lost")] == [batch.id]
    store.delete_batch("acme", batch.id)
    assert redis.keys(f"*{batch.id}*") == []


def test_any_keys_of_a_batch_may_go_together(store, leases, redis):
    chance = random.Random(0)
    for lost in [KEYS, *(chance.sample(KEYS, chance.randint(2, 8)) for _ in range(30))]:
        redis.flushdb()
        batch, claim = half_done(store, leases, redis)

        redis.delete(*(key.format(batch.id) for key in lost))

        assert_only_it_is_harmed(store, leases, redis, claim)
        assert all(each.HasField("end_time") for each in store.list_batches("acme").batches)


@pytest.mark.parametrize("key", ["turns", "turns:acme", "leases"])
def test_lost_turns_and_leases_are_made_again(store, leases, redis, key):
    store.submit("acme", requests(3))
    claim = leases.claim("busy")

    assert redis.delete(f"flowtrim:v1:{key}")
    Reconciler(redis, Settings()).step()

    assert leases.renew(claim)
    assert redis.zcard("flowtrim:v1:leases") == 1
    assert finish_all(leases) == ["run 1", "run 2"]
