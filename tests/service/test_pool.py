import asyncio
from threading import Event

import pytest

from flowtrim_service.errors import Busy
from flowtrim_service.pool import Pool


def test_a_full_pool_refuses_and_a_caller_who_leaves_frees_a_place():
    async def scenario():
        pool, release, done = Pool(threads=1, max_waiting=1), Event(), []
        working = asyncio.create_task(pool.run("north", lambda: release.wait(90)))
        leaving = asyncio.create_task(pool.run("north", lambda: done.append("left")))
        await asyncio.sleep(0)
        with pytest.raises(Busy):
            await pool.run("north", lambda: done.append("refused"))
        leaving.cancel()
        await asyncio.wait([leaving])
        staying = asyncio.create_task(pool.run("north", lambda: done.append("stayed")))
        await asyncio.sleep(0)
        release.set()
        await asyncio.gather(working, staying)
        return done

    assert asyncio.run(scenario()) == ["stayed"]


def test_begun_work_keeps_its_place_when_its_caller_leaves():
    async def scenario():
        pool, begun, release = Pool(threads=1, max_waiting=0), Event(), Event()
        leaving = asyncio.create_task(pool.run("north", lambda: begun.set() or release.wait(90)))
        await asyncio.to_thread(begun.wait)
        leaving.cancel()
        await asyncio.sleep(0)
        with pytest.raises(Busy):
            await pool.run("north", list)
        release.set()
        await asyncio.wait([leaving])
        return await pool.run("north", list)

    assert asyncio.run(scenario()) == []
