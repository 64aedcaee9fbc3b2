"""Routes, progress, replanning and quotes, against the real service and its workers."""

from dataclasses import replace
from datetime import datetime, timedelta

import pytest

import flowtrim
from flowtrim import InvalidInput, Solution, Status, StopReason
from flowtrim_client import QuoteGoal, RunRequest
from tests.client.answers import timeless
from tests.sample_runs import BOOK, DATED, MONDAY, PLANT, PLANT_COST, SMALL, slow_book


def test_a_plant_is_solved(client):
    solution = client.solve(PLANT)
    assert (solution.status, solution.cost) == (Status.OPTIMAL, PLANT_COST)
    assert client.check(PLANT, solution).cost == PLANT_COST


@pytest.mark.parametrize("shop", [PLANT, BOOK], ids=["routes", "line"])
def test_each_verb_gives_the_librarys_answer(client, shop):
    ids = shop.job_ids[::-1]
    plan = flowtrim.compress(shop, ids)
    later = flowtrim.advance(shop, plan, 1)
    tight = replace(later, deadlines=[3] * len(ids))
    relaxed = flowtrim.solve(tight, relax_deadlines=True)
    for ask in (
        lambda api: api.advance(shop, plan, 1),
        lambda api: api.bounds(later, deadline=20),
        lambda api: api.compress(shop, ids),
        lambda api: api.compress(later, plan, budget=99),
        lambda api: api.sequence_curve(shop, plan),
        lambda api: api.check(tight, relaxed),
        lambda api: api.solve(shop, compare_with=plan),
        lambda api: api.solve(shop, previous=plan, change_cost=1),
        lambda api: api.solve(later, previous=plan, freeze_until=99),
        lambda api: api.solve(tight, relax_deadlines=True),
        lambda api: api.curve(later, points=2, previous=plan),
        lambda api: api.quote(shop, ids[1], offers=3, deadline=30, previous=plan, change_cost=1),
    ):
        assert timeless(ask(client)) == timeless(ask(flowtrim))


def test_moments_may_be_dates(client):
    plan = flowtrim.solve(DATED, deadline_at=MONDAY)
    now = DATED.calendar.start + timedelta(hours=1)
    later = client.advance(DATED, plan, now)
    assert later.to_dict() == flowtrim.advance(DATED, plan, now).to_dict()
    dates = {"deadline_at": MONDAY, "previous": plan, "freeze_until_at": MONDAY}
    quote = client.quote(later, "J1", **dates)
    assert timeless(quote) == timeless(flowtrim.quote(later, "J1", **dates))
    assert quote.offers[0].finish_at <= MONDAY


def test_a_textbook_shop_pays_for_its_changes(client):
    """To end by 7, J1 first must take 4 off. J2 first is free, but changes all four operations."""
    shop = flowtrim.Instance.from_arrays([[5, 1], [1, 5]], [[4, 0], [0, 0]], 1)
    plan = flowtrim.compress(shop, ["J1", "J2"], deadline=20)
    answers = (client.solve(shop, deadline=7, previous=plan, change_cost=c) for c in (0.5, 2))
    assert [(each.changes, each.cost) for each in answers] == [(4, 2), (0, 4)]


@pytest.mark.parametrize(
    "ask",
    [
        lambda api, plan: api.advance(PLANT, plan, -1),
        lambda api, plan: api.advance(PLANT, plan, MONDAY),
        lambda api, plan: api.advance(DATED, flowtrim.solve(DATED, budget=0), datetime(2027, 4, 1)),
        lambda api, plan: api.advance(PLANT, Solution(status=Status.UNKNOWN), 1),
        lambda api, plan: api.compress(SMALL, plan, deadline=20),
        lambda api, plan: api.solve(PLANT, fixed_prefix=["A"]),
        lambda api, plan: api.quote(PLANT, "Z"),
    ],
)
def test_bad_input_gets_the_librarys_error(client, ask):
    plan = flowtrim.solve(PLANT)
    with pytest.raises(InvalidInput) as local:
        ask(flowtrim, plan)
    with pytest.raises(InvalidInput) as remote:
        ask(client, plan)
    assert str(remote.value) == str(local.value)


def test_a_queued_quote_is_listed_and_fetched_with_its_instance(client):
    batch = client.submit([RunRequest(PLANT, quote=QuoteGoal("B"))])
    (listed,) = client.wait(batch.id).runs
    run = client.get_run(listed.id, include_instance=True)
    assert (listed.quote, listed.progress.offers) == (None, len(run.quote.offers))
    assert run.quote.offers[0].finish == 5  # First on the saw, and then to the subcontractor.
    assert run.instance.to_dict() == PLANT.to_dict()
    assert flowtrim.Quote.from_dict(run.to_dict()["quote"]) == run.quote


@pytest.mark.faults
def test_a_cancelled_quote_keeps_the_offers_that_progress_showed(client):
    book, seen = slow_book().instance, []
    quote = client.quote(
        book,
        "J7",
        time_limit=15,
        on_progress=seen.append,
        should_stop=lambda: any(each.offers for each in seen),
    )
    assert quote.stop_reason == StopReason.CANCELLED
    assert quote.offers[0].finish <= seen[-1].offers[0].finish
