import random
from dataclasses import replace

import pytest

from flowtrim_api.v1 import run_service_pb2 as api
from flowtrim_worker.celery_app import TICKETS
from flowtrim_worker.errors import Full
from flowtrim_worker.leases import Leases
from tests.worker.messages import answer, finish_all, requests


def test_batches_take_turns(store, leases):
    store.submit("acme", requests(4, "big"))
    store.submit("acme", requests(2, "small"))

    assert finish_all(leases) == ["big 0", "small 0", "big 1", "small 1", "big 2", "big 3"]


def test_many_batches_win_a_tenant_no_more_turns(store, leases):
    for name in "abc":
        store.submit("acme", requests(1, name))
    store.submit("other", requests(2, "z"))

    assert finish_all(leases) == ["a 0", "z 0", "b 0", "z 1", "c 0"]


def test_a_repeated_claim_is_the_same_attempt(store, leases):
    store.submit("acme", requests(2))

    first = leases.claim("slot")

    assert leases.claim("slot") == first
    assert leases.claim("another").run_id != first.run_id
    assert leases.claim("a third") is None


def test_one_ticket_waits_while_runs_do(store, leases, redis):
    store.submit("acme", requests(1))
    store.submit("acme", requests(1))
    assert redis.llen(TICKETS) == 1

    redis.rpop(TICKETS)
    leases.claim("slot")
    assert redis.llen(TICKETS) == 1

    redis.rpop(TICKETS)
    leases.claim("another")
    assert redis.llen(TICKETS) == 0


def test_only_the_latest_attempt_can_write(store, leases):
    store.submit("acme", requests(1))
    stale = leases.claim("frozen")
    leases.renew(stale, answer(9))
    leases.report_death("frozen", "it froze")
    latest = leases.claim("slot")

    assert (latest.attempt, latest.earlier.solution.cost) == (2, 9)
    assert not leases.renew(stale, answer(1))
    assert leases.release(stale, "succeeded", answer(1)) == "lost"
    assert leases.release(latest, "succeeded", answer(5)) == "succeeded"
    assert leases.release(latest, "failed", answer(2)) == "lost"
    assert store.get_run("acme", latest.run_id).solution.cost == 5


def test_the_third_crash_fails_a_run_and_keeps_its_best(store, leases):
    run_id = store.submit("acme", requests(1)).runs[0].id
    for cost in (9, 8, 7):
        leases.renew(leases.claim("slot"), answer(cost))
        assert leases.report_death("slot", "it ran out of memory") == run_id

    run = store.get_run("acme", run_id)

    assert (run.state, run.attempts, run.solution.cost) == (api.RUN_STATE_FAILED, 3, 7)
    assert run.error == "gave up after 3 crashes; the last time, it ran out of memory"
    assert leases.report_death("slot", "it was idle") is None


def test_handing_back_is_no_crash_and_keeps_the_run_first(store, leases):
    store.submit("acme", requests(2))
    for _ in range(5):
        assert leases.release(leases.claim("slot"), "queued", None) == "queued"

    assert finish_all(leases) == ["run 0", "run 1"]
    assert store.stats().crashes == 0


def test_the_counts_hold_through_random_histories(store, leases):
    chance = random.Random(0)
    batches = [(tenant, store.submit(tenant, requests(15))) for tenant in "aab"]
    claims = []
    for _ in range(400):
        slot = chance.choice("xyz")
        match chance.randrange(4):
            case 0 if claim := leases.claim(slot):
                claims.append(claim)
            case 1:
                leases.report_death(slot, "bad luck")
            case 2 if claims:
                outcome = chance.choice(["succeeded", "failed", "queued"])
                leases.release(chance.choice(claims[-4:]), outcome, answer(1))
    for slot in "xyz":
        leases.report_death(slot, "the end")
    finish_all(leases)

    stats = store.stats()
    assert (stats.queued, stats.running, stats.succeeded + stats.failed) == (0, 0, 45)
    for tenant, submitted in batches:
        batch = store.get_batch(tenant, submitted.id).batch
        assert batch.HasField("end_time")
        assert batch.failed == sum(run.state == api.RUN_STATE_FAILED for run in batch.runs)
        assert batch.succeeded == 15 - batch.failed


def test_a_claim_that_a_failover_undid_cannot_write_under_its_number(store, leases):
    store.submit("acme", requests(1))
    kept = leases.claim("slot")

    undone = replace(kept, slot="another")

    assert not leases.renew(undone, answer(9))
    assert leases.release(undone, "succeeded", answer(9)) == "lost"
    assert leases.renew(kept)


def test_time_spent_adds_up_over_hand_backs_and_crashes(store, leases, redis):
    store.submit("acme", requests(1))

    leases.release(leases.claim("slot"), "queued", None, seconds=2)
    leases.renew(leases.claim("slot"), answer(1), seconds=3)
    leases.report_death("slot", "it died")
    leases.renew(Leases(redis, lease_seconds=60).claim("slot"), seconds=0.5)
    leases.report_death("slot", "it died")

    assert leases.claim("slot").spent == 5.5


def test_a_tenant_has_a_limit_of_its_own(open_store, leases):
    store = open_store(max_waiting_runs_per_tenant=3)
    store.submit("acme", requests(2), "", [1, 2])
    store.submit("other", requests(3))

    with pytest.raises(Full, match="PER_TENANT"):
        store.submit("acme", requests(2))

    leases.claim("slot")
    assert store.submit("acme", requests(2)).queued == 2
