"""Order books as JSON: what the options do to their fields, and the limits on size."""

import io
import json
from dataclasses import replace

import pytest

import flowtrim
from flowtrim import Changeover, Instance, InvalidInput, PriceStep
from flowtrim.files import limits, source
from flowtrim.files.json_text import parse_json

BOOK = Instance.from_arrays(
    [[9, 5, 4], [0, 6, 3]],
    [[4, 0, 0], [0, 0, 0]],
    release_times=[1, 0],
    due_times=[20, None],
    tardiness_costs=[2, 0],
    deadlines=[None, 30],
    families=["red", "blue"],
    price_steps=[[[PriceStep(2, 5)], None, None], [None] * 3],
    min_waits=[[1, 0, 0], [0, 0, 0]],
    max_waits=[[3, None, None], [None] * 3],
    skipped=[[False] * 3, [True, False, False]],
    changeovers=[None, None, [Changeover("red", "blue", 2, 3)]],
    initial_families=["", "", "red"],
)


def read(book=BOOK, **options):
    notes = []
    shop = flowtrim.read(io.StringIO(json.dumps(book.to_dict())), on_note=notes.append, **options)
    return shop, notes[1:]


def test_amounts_change_only_their_own_field():
    shop, notes = read(max_compression={"M1": 2}, unit_cost={"M1": 4}, ready_times={"M2": 7})
    changed = {"max_compressions": [[2, 0, 0], [0] * 3], "unit_costs": [[4, 0, 0]] * 2}
    assert shop.to_dict() == replace(BOOK, ready_times=[0, 7, 0], **changed).to_dict()
    assert notes == [
        "--max-compression puts 1 price step out of reach",
        "--unit-cost sets the first price on M1: its price steps still apply",
    ]


def test_machines_take_their_fields_with_them_and_a_moved_wait_is_noted():
    shop, (note,) = read(machines="M1,M3")
    wanted = BOOK.to_dict()
    del wanted["machines"][1]
    for job in wanted["jobs"]:
        del job["operations"][1]
    assert shop.to_dict() == wanted
    assert "follows 1 operation with a wait" in note
    assert read(machines="M1,M2")[1] == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"machines": "M1"}, "--machines.*J2.*a machine that the job visits"),
        ({"unit_cost": 6}, "--unit-cost.*must not exceed 5, the cheapest price step on M1"),
    ],
)
def test_an_option_that_breaks_a_rule_is_named(options, message):
    with pytest.raises(InvalidInput, match=message):
        read(**options)


def test_shortening_is_called_free_only_without_a_price_step():
    assert read()[1] == []
    assert "shortening is free on M1" in read(replace(BOOK, price_steps=None))[1][0]


@pytest.mark.parametrize(("family", "noted"), [("Red", True), (" red.", True), ("green", False)])
def test_a_rule_that_just_misses_a_family_is_noted(family, noted):
    _, notes = read(replace(BOOK, changeovers=[[Changeover(family, "blue", 1)], None, None]))
    assert notes == [f"no job has the family {family!r}, which differs from 'red'"] * noted


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_only_json_may_exceed_the_usual_size(monkeypatch, encoding):
    for module in (limits, source):
        monkeypatch.setattr(module, "MAX_BYTES", 2**20)
        monkeypatch.setattr(module, "MAX_JSON_BYTES", 3 * 2**20)

    def padded(text, mebibytes):
        return io.BytesIO((text + " " * mebibytes * 2**20).encode(encoding))

    text = json.dumps(BOOK.to_dict())
    assert flowtrim.read(padded(text, 1)).to_dict() == BOOK.to_dict()
    with pytest.raises(InvalidInput, match="at most 3 MiB"):
        flowtrim.read(padded(text, 3))
    with pytest.raises(InvalidInput, match="at most 1 MiB"):
        flowtrim.read(padded(text, 1), format="csv")
    with pytest.raises(InvalidInput, match="at most 1 MiB"):
        flowtrim.read(padded("job,Cut\nA,1", 1))


def test_values_are_counted_outside_strings(monkeypatch):
    monkeypatch.setattr(limits, "MAX_JSON_VALUES", 5)
    texts = ["\\", '",' * 30, "", "[" * 30]
    assert parse_json("file", json.dumps(texts)) == texts
    with pytest.raises(InvalidInput, match="at most 5 values"):
        parse_json("file", json.dumps([*texts, 1, 2, 3]))
