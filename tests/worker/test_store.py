import asyncio

import pytest

from flowtrim import InvalidInput
from flowtrim_api.v1 import run_service_pb2 as api
from flowtrim_api.v1.model_pb2 import STOP_REASON_CANCELLED
from flowtrim_worker.store import Conflict, Full, NotEnded, NotFound, Unavailable
from tests.processes import Valkey, free_port, wait_until
from tests.worker.messages import answer, finish_all, requests


def test_a_submitted_batch_lists_its_runs_as_queued(store):
    batch = store.submit("acme", requests(3))

    assert (batch.queued, batch.running, batch.HasField("end_time")) == (3, 0, False)
    assert [run.label for run in batch.runs] == ["run 0", "run 1", "run 2"]
    assert {run.state for run in batch.runs} == {api.RUN_STATE_QUEUED}
    assert store.get_run("acme", batch.runs[1].id) == batch.runs[1]


def test_labels_tenants_and_request_ids_may_be_any_text(store):
    text = "Müller\x00\n\"']] return 1 --:*"
    batch = store.submit(text, [api.RunRequest(label=text)], text)

    assert store.get_run(text, batch.runs[0].id).label == text
    assert store.submit(text, [api.RunRequest(label=text)], text).id == batch.id


def test_a_request_id_names_one_batch_for_each_tenant(store):
    first = store.submit("acme", requests(2), "monday")

    assert store.submit("acme", requests(2), "monday") == first
    assert store.submit("other", requests(2), "monday").id != first.id
    with pytest.raises(Conflict):
        store.submit("acme", requests(2, "changed"), "monday")
    assert store.stats().queued == 4


def test_batches_without_a_request_id_are_never_merged(store):
    assert store.submit("acme", requests(1)).id != store.submit("acme", requests(1)).id


def test_a_batch_over_the_waiting_limit_is_refused_whole(open_store, leases):
    store = open_store(max_waiting_runs=3)
    first = store.submit("acme", requests(2), "first")

    with pytest.raises(Full, match="too many runs"):
        store.submit("acme", requests(2))
    assert store.stats().queued == 2
    assert store.submit("acme", requests(2), "first").id == first.id
    leases.claim("slot")
    assert store.submit("acme", requests(2)).queued == 2


def test_runs_come_in_pages(store):
    batch = store.submit("acme", requests(4))

    first = store.get_batch("acme", batch.id, 2)
    second = store.get_batch("acme", batch.id, 2, first.next_page_token)

    assert [*first.batch.runs, *second.batch.runs] == list(batch.runs)
    assert second.next_page_token == ""


def test_batches_come_in_pages_newest_first(store):
    ids = [store.submit("acme", requests(1)).id for _ in range(4)]

    first = store.list_batches("acme", 2)
    store.submit("acme", requests(1))
    second = store.list_batches("acme", 2, first.next_page_token)

    assert [batch.id for batch in [*first.batches, *second.batches]] == ids[::-1]
    assert second.next_page_token == ""


@pytest.mark.parametrize(("size", "token"), [(-1, ""), (1, "-1"), (1, "x"), (1, "9" * 30)])
def test_a_bad_page_is_invalid_input(store, size, token):
    with pytest.raises(InvalidInput, match="page_"):
        store.list_batches("acme", size, token)


def test_another_tenant_sees_nothing(store):
    batch = store.submit("acme", requests(1))

    assert not store.list_batches("other").batches
    for call in (store.get_batch, store.cancel_batch, store.delete_batch):
        with pytest.raises(NotFound):
            call("other", batch.id)
    for call in (store.get_run, store.cancel_run):
        with pytest.raises(NotFound):
            call("other", batch.runs[0].id)
    with pytest.raises(NotFound):
        next(store.watch("other", batch.id))
    assert store.get_batch("acme", batch.id).batch == batch


@pytest.mark.parametrize("suffix", ["", "-1", "-00", "--1", ":runs", "-0\n"])
def test_an_id_that_only_resembles_a_run_is_not_found(store, suffix):
    batch = store.submit("acme", requests(1))

    with pytest.raises(NotFound):
        store.cancel_run("acme", batch.id + suffix)


def test_a_watch_follows_each_change_and_ends_with_the_batch(store, leases):
    batch = store.submit("acme", requests(2))
    watch = store.watch("acme", batch.id)
    assert next(watch).batch == batch

    claim = leases.claim("slot")
    leases.renew(claim, answer(7))
    (changed,) = next(watch).batch.runs
    assert (changed.state, changed.progress.cost) == (api.RUN_STATE_RUNNING, 7)
    assert not changed.HasField("solution")

    finish_all(leases)
    (last,) = watch
    assert last.batch.succeeded == 2
    assert last.batch.HasField("end_time")


def test_a_watch_resumes_after_its_token(store, leases):
    batch = store.submit("acme", requests(2))
    leases.release(leases.claim("slot"), "succeeded", answer(1))
    token = next(store.watch("acme", batch.id)).resume_token
    finish_all(leases)

    (resumed,) = store.watch("acme", batch.id, token)
    (again,) = store.watch("acme", batch.id, resumed.resume_token)

    assert [run.label for run in resumed.batch.runs] == ["run 1"]
    assert (len(again.batch.runs), again.batch.succeeded) == (0, 2)


def test_a_watch_of_a_large_ended_batch_tells_of_the_end_last(store):
    batch = store.submit("acme", requests(2500))
    store.cancel_batch("acme", batch.id)

    pages = [response.batch for response in store.watch("acme", batch.id)]

    assert [page.HasField("end_time") for page in pages] == [False, False, True]
    assert len({run.id for page in pages for run in page.runs}) == 2500


def test_two_hundred_watchers_share_a_few_connections(store, leases, redis):
    batch = store.submit("acme", requests(1))

    async def scenario():
        watches = [store.store.watch("acme", batch.id) for _ in range(200)]
        await asyncio.gather(*map(anext, watches))
        endings = asyncio.gather(*map(anext, watches))
        connections = sum(client["db"] == "1" for client in redis.client_list())
        finish_all(leases)
        return connections, await endings

    connections, endings = store.run(scenario())

    assert connections < 40
    assert [ending.batch.succeeded for ending in endings] == [1] * 200


def test_cancelling_spares_other_batches_and_ended_runs(store, leases):
    batch = store.submit("acme", requests(3))
    leases.release(leases.claim("slot"), "succeeded", answer(1))
    store.submit("acme", requests(1, "other"))

    assert store.cancel_run("acme", batch.runs[0].id).state == api.RUN_STATE_SUCCEEDED
    assert store.cancel_run("acme", batch.runs[1].id).state == api.RUN_STATE_CANCELLED
    ended = store.cancel_batch("acme", batch.id)

    assert (ended.succeeded, ended.cancelled, ended.queued) == (1, 2, 0)
    assert store.cancel_batch("acme", batch.id) == ended
    assert finish_all(leases) == ["other 0"]


def test_a_cancel_needs_no_answer_from_the_worker(store, leases):
    run_id = store.submit("acme", requests(1)).runs[0].id
    claim = leases.claim("slot")
    leases.renew(claim, answer(7))

    store.cancel_run("acme", run_id)
    wait_until(lambda: store.cancel_run("acme", run_id).state == api.RUN_STATE_CANCELLED)

    assert leases.release(claim, "succeeded", answer(1)) == "lost"
    solution = store.get_run("acme", run_id).solution
    assert (solution.cost, solution.stop_reason) == (7, STOP_REASON_CANCELLED)
    assert store.stats().crashes == 0


def test_deleting_waits_for_the_end_and_leaves_nothing(store, leases, redis):
    batch = store.submit("acme", requests(2), "monday")
    with pytest.raises(NotEnded):
        store.delete_batch("acme", batch.id)
    finish_all(leases)

    store.delete_batch("acme", batch.id)

    assert set(redis.keys()) <= {b"flowtrim:v1:totals", b"flowtrim:v1:tickets"}
    assert store.submit("acme", requests(3), "monday").id != batch.id


def test_stats_count_runs_and_live_workers(store, leases):
    store.submit("acme", requests(4))
    leases.release(leases.claim("slot"), "succeeded", answer(1))
    leases.release(leases.claim("slot"), "failed", None, "broken")
    leases.claim("slot")
    leases.heartbeat("stays")
    leases.heartbeat("leaves")
    leases.sign_off("leaves")

    stats = store.stats()

    assert (stats.queued, stats.running, stats.succeeded, stats.failed) == (1, 1, 1, 1)
    assert stats.live_workers == 1
    wait_until(lambda: store.stats().oldest_queued_seconds > 0)
    finish_all(leases)
    assert store.stats().oldest_queued_seconds == 0


def test_an_absent_redis_is_unavailable(open_store):
    store = open_store(redis_url=f"redis://127.0.0.1:{free_port()}")

    with pytest.raises(Unavailable):
        store.check()
    with pytest.raises(Unavailable):
        store.submit("acme", requests(1))


def test_the_first_call_after_a_restart_of_redis_succeeds(open_store, tmp_path):
    with Valkey(tmp_path) as valkey:
        store = open_store(redis_url=valkey.url)
        batch = store.submit("acme", requests(1))
        valkey.kill()
        valkey.start()
        store.run(asyncio.sleep(0.01))  # A service's loop would have been running all along.

        assert store.get_batch("acme", batch.id).batch == batch


def test_a_run_keeps_its_instance_for_as_long_as_it_has_an_answer_to_explain(store, leases, redis):
    submitted = requests(2)
    for request in submitted:
        request.instance.name = "Print shop"
    batch = store.submit("acme", submitted)
    answered, cancelled = (run.id for run in batch.runs)
    leases.release(leases.claim("slot"), "succeeded", answer(1))
    store.cancel_run("acme", cancelled)

    with_instance = True
    assert store.get_run("acme", answered, with_instance).instance.name == "Print shop"
    assert not store.get_run("acme", answered).HasField("instance")
    assert not store.get_run("acme", cancelled, with_instance).HasField("instance")
    with pytest.raises(NotFound):
        store.get_run("other", answered, with_instance)
    store.delete_batch("acme", batch.id)
    assert redis.keys("*requests") == []
