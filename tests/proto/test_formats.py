from dataclasses import replace

import pytest

from flowtrim_api import convert, formats
from flowtrim_api.requests import request_to_proto
from flowtrim_client import CurveGoal, Options, RunRequest
from tests.sample_runs import BOOK, DATED, MONDAY, NEWER_SHOPS, SMALL, format_3_runs, quick


def format_and_field(run):
    message = request_to_proto(run, convert.instance_to_proto(run.instance))
    (field,) = filter(message.HasField, ["instance", "order_book"])
    return formats.format_of(run.instance, message), field


def test_a_textbook_run_keeps_format_1():
    options = Options(fixed_prefix=["J1"], start_from=["J2"], threads=2, change_cost=0)
    for run in (
        replace(quick(), options=options, compare_with=["J1", "J2"]),
        RunRequest(replace(SMALL, now=0), curve=CurveGoal()),
    ):
        assert format_and_field(run) == (1, "instance")


@pytest.mark.parametrize("shop", [BOOK, DATED, *NEWER_SHOPS])
def test_an_order_book_keeps_format_2(shop):
    assert format_and_field(RunRequest(shop, deadline=20)) == (2, "order_book")


def test_all_that_release_1_1_lacks_needs_format_3():
    for run in (*format_3_runs(), RunRequest(replace(DATED, now_at=MONDAY), budget=0)):
        assert format_and_field(run) == (3, "order_book")


def test_default_options_have_the_bytes_that_earlier_releases_sent():
    """Or a request id that is repeated across an upgrade would meet another digest."""
    names = [field.name for field, _ in convert.options_to_proto(Options()).ListFields()]
    assert names == ["method", "time_limit"]
