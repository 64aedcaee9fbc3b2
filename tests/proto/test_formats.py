from dataclasses import replace

import pytest

from flowtrim_api import convert, formats
from tests.sample_runs import BOOK, DATED, NEWER_SHOPS, SMALL


@pytest.fixture(autouse=True)
def _add_format_3(monkeypatch):
    """As a later release would. Here a shop's name stands for what that format adds."""
    monkeypatch.setitem(formats._NEEDS_FORMAT, 3, lambda instance: instance.name == "later")
    monkeypatch.setattr(formats, "NEWEST_FORMAT", 3)


@pytest.mark.parametrize(
    ("shop", "number", "field"),
    [
        (SMALL, 1, "instance"),
        *((shop, 2, "order_book") for shop in (BOOK, DATED, *NEWER_SHOPS)),
        *((replace(shop, name="later"), 3, "order_book") for shop in (SMALL, BOOK)),
    ],
)
def test_a_run_has_the_oldest_format_that_holds_it(shop, number, field):
    message = convert.instance_to_proto(shop)
    assert formats.format_of(shop) == number
    assert formats.instance_field(shop, message) == {field: message}
