import asyncio
from threading import Event

import pytest

from flowtrim_service.pool import Busy, Pool


def test_a_full_pool_refuses_and_a_caller_who_leaves_frees_a_place():
    async def scenario():
        pool, release, done = Pool(threads=1, max_waiting=1), Event(), []
        working = asyncio.create_task(pool.run(lambda: release.wait(90)))
        leaving = asyncio.create_task(pool.run(lambda: done.append("left")))
        await asyncio.sleep(0)
        with pytest.raises(Busy):
            await pool.run(lambda: done.append("refused"))
        leaving.cancel()
        await asyncio.wait([leaving])
        staying = asyncio.create_task(pool.run(lambda: done.append("stayed")))
        await asyncio.sleep(0)
        release.set()
        await asyncio.gather(working, staying)
        return done

    assert asyncio.run(scenario()) == ["stayed"]
