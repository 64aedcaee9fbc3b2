import time

import pytest

from flowtrim_worker.celery_app import TICKETS
from flowtrim_worker.leases import Leases
from flowtrim_worker.reconciler import Reconciler
from flowtrim_worker.settings import Settings
from flowtrim_worker.store import NotFound
from tests.processes import wait_until
from tests.worker.messages import finish_all, requests

SHORT = Settings(lease_seconds=0.6)


def test_many_reconcilers_take_a_lapsed_run_back_once(store, redis, leases):
    store.submit("acme", requests(2))
    Leases(redis, SHORT.lease_seconds).claim("dead")
    alive = leases.claim("alive")
    reconcilers = [Reconciler(redis, SHORT) for _ in range(3)]

    def requeued():
        for reconciler in reconcilers:
            reconciler.step()
        return store.stats().queued

    wait_until(requeued)

    assert (requeued(), store.stats().crashes) == (1, 1)
    assert leases.renew(alive)


def test_a_lease_that_lapsed_while_nobody_looked_may_still_be_renewed(store, redis):
    store.submit("acme", requests(1))
    leases, reconciler = Leases(redis, SHORT.lease_seconds), Reconciler(redis, SHORT)
    claim = leases.claim("slot")
    time.sleep(SHORT.lease_seconds + 0.1)  # The break in contact is what is tested.

    reconciler.step()

    assert leases.renew(claim)


def test_a_lost_ticket_is_replaced_without_flooding(store, redis):
    store.submit("acme", requests(50))
    redis.delete(TICKETS)
    reconciler = Reconciler(redis, SHORT)

    for _ in range(5):
        reconciler.step()

    assert redis.llen(TICKETS) == 1


def test_only_ended_batches_expire(open_store, redis, leases):
    store = open_store(retention_seconds=0.05)
    ended = store.submit("acme", requests(1), "monday")
    finish_all(leases)
    waiting = store.submit("acme", requests(1))
    reconciler = Reconciler(redis, SHORT)

    wait_until(lambda: reconciler.step() or not redis.keys(f"*{ended.id}*"))

    assert [batch.id for batch in store.list_batches("acme").batches] == [waiting.id]
    with pytest.raises(NotFound):
        store.get_run("acme", ended.runs[0].id)


def step_the_clock_back(redis):
    """To the scripts, this is the same as Redis's clock losing an hour."""
    for key in ("flowtrim:v1:leases", "flowtrim:v1:workers"):
        for member in redis.zrange(key, 0, -1):
            redis.zincrby(key, 3_600_000, member)


def lease_left(redis, claim):
    seconds, microseconds = redis.time()
    return redis.zscore("flowtrim:v1:leases", claim.run_id) / 1000 - seconds - microseconds / 1e6


def test_after_the_clock_steps_back_a_dead_worker_still_loses_its_run(store, redis, leases):
    store.submit("acme", requests(2))
    alive = leases.claim("alive")
    Leases(redis, 2).claim("dead")
    leases.heartbeat("dead")
    step_the_clock_back(redis)
    reconciler = Reconciler(redis, SHORT)

    wait_until(lambda: reconciler.step() or store.stats().queued)

    assert (store.stats().crashes, store.stats().live_workers) == (1, 0)
    assert 500 < lease_left(redis, alive) <= 600


def test_a_renewal_shortens_a_lease_that_the_clock_has_stretched(store, redis, leases):
    store.submit("acme", requests(1))
    claim = leases.claim("slot")
    step_the_clock_back(redis)

    assert leases.renew(claim)
    assert lease_left(redis, claim) <= 600
