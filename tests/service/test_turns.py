import asyncio

from flowtrim_service.errors import Busy
from flowtrim_service.turns import Turns


def order_of(turns, *calls):
    """Each call is a tenant's letter, its own number and an amount. All come before any ends."""
    events = []

    async def call(name, amount, all_came):
        try:
            async with turns.take(name[0], amount):
                events.append(name)
                await all_came.wait()
        except Busy:
            events.append(f"{name} refused")

    async def scenario():
        all_came = asyncio.Event()
        tasks = [asyncio.create_task(call(*each, all_came)) for each in calls]
        for _ in range(2):
            await asyncio.sleep(0)
        events.append("|")
        all_came.set()
        await asyncio.gather(*tasks)

    asyncio.run(scenario())
    return " ".join(events)


def ones(names):
    return [(name, 1) for name in names.split()]


def test_tenants_take_turns():
    assert order_of(Turns(1), *ones("a1 a2 a3 a4 b1 b2")) == "a1 | a2 b1 a3 b2 a4"


def test_when_too_many_wait_the_tenant_with_the_most_gives_way():
    order = order_of(Turns(1, max_waiting=2), *ones("a1 a2 a3 a4 b1"))
    assert order == "a1 a4 refused a3 refused | a2 b1"


def test_one_tenant_leaves_room_for_another():
    assert order_of(Turns(4, share=3), ("a1", 3), ("a2", 1), ("b1", 1)) == "a1 b1 | a2"


def test_more_than_the_whole_goes_alone_and_is_not_passed():
    assert order_of(Turns(4), ("a1", 1), ("b1", 9), ("c1", 1)) == "a1 | b1 c1"
