import asyncio
import inspect

import pytest

import flowtrim
from flowtrim import Instance, InvalidInput, StopReason
from flowtrim_client import AsyncClient, Client, NotFound, RunState, Unavailable
from tests.processes import free_port
from tests.sample_runs import SMALL, SMALL_COST, quick, slow


@pytest.fixture
def run(server):
    """Runs a coroutine function with a client that was made outside the event loop."""
    client = AsyncClient(server)

    async def main(steps):
        async with client:
            return await steps(client)

    return lambda steps: asyncio.run(main(steps))


def test_it_has_the_blocking_clients_verbs_and_parameters():
    def verbs(kind):
        public = (name for name in dir(kind) if name[0] != "_")
        return {name: inspect.signature(getattr(kind, name)).parameters for name in public}

    assert verbs(AsyncClient) == verbs(Client)
    assert "time_limit" in verbs(AsyncClient)["solve"]


def test_tasks_share_it_and_get_the_librarys_answers(run):
    shop = Instance.from_arrays([[9, 5], [2, 2]], 1, 3, job_ids=[1, 2])

    async def steps(client):
        return await asyncio.gather(
            client.solve(shop, deadline=14, compare_with=[1, 2], fixed_prefix=[2]),
            client.bounds(shop, fixed_prefix=[1]),
            client.compress(shop, [2, 1], deadline=15),
            client.sequence_curve(shop, [2, 1]),
            client.curve(shop, [14, 16]),
        )

    solution, bounds, compressed, corners, curve = run(steps)
    assert (solution.cost, compressed.cost) == (6, 3)
    assert bounds == flowtrim.bounds(shop, fixed_prefix=["1"])
    assert corners == flowtrim.sequence_curve(shop, ["2", "1"])
    assert [point.cost for point in curve.points] == [6, 0]


def test_a_batch_from_submit_to_delete(run):
    async def steps(client):
        batch = await client.submit([quick(), quick()])
        assert [each async for each in client.watch(batch.id)][-1].succeeded == 2
        assert (await client.wait(batch.id)).ended
        assert batch.id in [each.id async for each in client.list_batches()]
        assert (await client.get(batch.runs[1].id)).solution.cost == SMALL_COST
        await client.delete(batch.id)
        with pytest.raises(NotFound):
            await client.wait(batch.id)
        with pytest.raises(InvalidInput, match=r"^time_limit: must be at most"):
            await client.solve(SMALL, deadline=14, time_limit=1e6)
        with pytest.raises(InvalidInput, match=r"call flowtrim\.read"):
            await client.solve("jobs.csv", deadline=14)

    run(steps)


def test_a_run_is_stopped_by_its_task_or_by_should_stop_but_not_by_a_timeout(run):
    request, seen = slow(), []

    async def steps(client):
        def solve(**hooks):
            return client.solve(
                request.instance, deadline=request.deadline, time_limit=600, **hooks
            )

        stopped = await solve(on_progress=seen.append, should_stop=lambda: bool(seen))
        assert stopped.stop_reason == StopReason.CANCELLED

        started = asyncio.Event()
        task = asyncio.create_task(solve(on_progress=lambda _: started.set()))
        await started.wait()
        batch = await anext(client.list_batches())
        with pytest.raises(TimeoutError):
            await client.wait(batch.id, timeout=0.1)
        assert (await client.get_batch(batch.id)).running
        task.cancel()
        with pytest.raises(asyncio.CancelledError):
            await task
        assert (await client.wait(batch.id)).runs[0].state == RunState.CANCELLED

    run(steps)


def test_an_outage_is_retried_and_then_reported():
    async def steps():
        async with AsyncClient(f"127.0.0.1:{free_port()}", retry_for=0.2) as client:
            await client.bounds(SMALL)

    with pytest.raises(Unavailable):
        asyncio.run(steps())
