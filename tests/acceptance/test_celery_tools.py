"""Celery's own commands and events, against a real worker."""

import json

import pytest
from celery import Celery

from flowtrim_client import Client, RunState
from flowtrim_worker.celery_app import create_app
from tests.acceptance.steps import assert_works, run_module, start_slow_run
from tests.processes import PATIENCE, Serve, Valkey, is_alive, kill_all, wait_until
from tests.sample_runs import quick, slow


@pytest.fixture
def ask(system):
    """The reply of the one worker to a remote command."""
    with create_app(system.redis_url) as app:

        def broadcast(command, **arguments):
            def replies():
                return app.control.broadcast(command, arguments, reply=True, limit=1, timeout=3)

            ((reply,),) = (each.values() for each in wait_until(replies, f"a reply to {command}"))
            return reply

        yield broadcast


def test_inspect_shows_the_run_of_each_slot(system, client, ask):
    batch = client.submit([slow()] * 3)
    started = [system.wait_for_event("run started", run_id=run.id) for run in batch.runs[:2]]

    active = ask("active")

    assert ask("ping") == {"ok": "pong"}
    assert {task["id"]: task["worker_pid"] for task in active} == {
        event["run_id"]: event["pid"] for event in started
    }


def test_replies_have_the_keys_that_flower_requires(ask):
    assert ask("stats").keys() >= {"pool", "broker", "total"}
    assert ask("active_queues")[0].keys() >= {"name", "exclusive", "exchange", "queue_arguments"}


def test_no_remote_command_touches_a_run_or_the_worker(system, client, ask):
    run = start_slow_run(client)
    worker = system.child("worker")
    family = [worker, *worker.children()]

    for command, arguments in {
        "revoke": {"task_id": run.id, "terminate": True, "signal": "KILL"},
        "terminate": {"task_id": run.id, "signal": "KILL"},
        "shutdown": {},
        "pool_shrink": {"n": 1},
        "pool_grow": {"n": 1},
        "pool_restart": {},
        "cancel_consumer": {"queue": "flowtrim:v1:tickets"},
        "add_consumer": {"queue": "flowtrim:v1:slots"},
        "rate_limit": {"task_name": "flowtrim.take_runs", "rate_limit": "1/h"},
        "time_limit": {"task_name": "flowtrim.take_runs", "hard": 0.01},
        "report": {},
    }.items():
        assert "only answers questions" in ask(command, **arguments)["error"]

    assert_works(client)
    assert all(map(is_alive, family))
    assert len(worker.children()) == 2
    kept = client.get_run(run.id)
    assert (kept.state, kept.attempts) == (RunState.RUNNING, 1)
    assert system.events("remote command refused", command="shutdown")


@pytest.mark.faults
def test_a_busy_worker_answers_after_each_restart_of_redis(system, client, ask):
    run = start_slow_run(client)
    worker = system.child("worker")

    for _ in range(5):
        kill_all([system.child("redis")])
        assert_works(client)
        status = ("celery", "--app", "flowtrim_worker", "inspect", "active")
        wait_until(
            lambda words=status: run.id in run_module(*words, redis_url=system.redis_url).stdout
        )

    assert is_alive(worker)
    assert client.get_run(run.id).attempts == 1


@pytest.mark.faults
def test_plain_celery_sees_the_worker_and_its_events(tmp_path, warm_kernels):
    with (
        Valkey(tmp_path, password="hunter2") as valkey,
        Serve(tmp_path, "--workers", 1, redis_url=valkey.url, celery_events=1) as serve,
        Client(serve.address) as client,
        Celery(broker=valkey.url) as app,
        app.connection() as connection,
    ):
        events = []
        receiver = app.events.Receiver(connection, handlers={"*": events.append})
        stream = receiver.consume(timeout=PATIENCE)

        def kinds_until(last, run_id=None):
            while (last, run_id) not in [(each["type"], each.get("uuid")) for each in events]:
                next(stream)
            return [each["type"] for each in events if each.get("uuid") == run_id]

        kinds_until("worker-heartbeat")
        (solved,) = client.submit([quick("a secret label")]).runs
        assert kinds_until("task-succeeded", solved.id) == [
            *("task-received", "task-started", "task-succeeded")
        ]
        cancelled = start_slow_run(client)
        client.cancel(cancelled.id)
        kinds_until("task-revoked", cancelled.id)

        printed = ""
        for words in (["status"], *(["inspect", each] for each in ("ping", "conf", "stats"))):
            words = ["--broker", valkey.url, *words, "--timeout", 3]
            printed += run_module("celery", *words, redis_url="").stdout
        assert printed.count("1 node online") == 4
        assert "hunter2" not in printed
        assert "secret" not in json.dumps(events)

        serve.stop()
        kinds_until("worker-offline")
