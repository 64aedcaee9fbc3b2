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
