"""A table that any release read rightly is read the same way. If this fails, mend the reader.

`tables/samples.jsonl` holds the tables, the shop that each states, and what each release made of
it. Those with a seed are generated, and the rest model-labelled. `tables/record.py` adds to it.
"""

import json
import re
from itertools import chain, islice, product
from pathlib import Path

import pytest

from tests.release.tables.outcomes import is_right, outcome

LINES = (Path(__file__).parent / "tables" / "samples.jsonl").read_text("utf-8").splitlines()
SAMPLES = list(map(json.loads, LINES))
TWINS = {16, 76, 139, 210, 357, 420, 486}
"""Seeds of tables that 1.0 read rightly and that look just like ones that 1.1 did, to another
shop. No reader can keep both, so the later reading stands, with a warning."""

_OPTION = re.compile(
    r'--(column) "([^"]+)=([^"=]+)"|--(row) "?([^"=]+)"?=(\w+)|--orientation (\w+)'
)
_MOST_TRIED = 200


@pytest.fixture(scope="module")
def readings():
    return [(sample, outcome(sample["text"], sample["options"])) for sample in SAMPLES]


def shown(failures):
    return "\n".join(f"{each['kind']}:\n{each['text']}{found}" for each, found in failures[:5])


def test_every_release_is_recorded_on_every_table():
    (releases,) = {tuple(sample["releases"]) for sample in SAMPLES}
    assert releases[:2] == ("1.0.0", "1.1.0")
    assert len(SAMPLES) > 500


def test_what_a_release_read_rightly_is_read_the_same_way(readings):
    broken = [
        (sample, found)
        for sample, found in readings
        if any(entry["right"] for entry in sample["releases"].values())
        and not is_right(found, sample["truth"])
    ]
    unexcused = [(sample, found) for sample, found in broken if sample.get("seed") not in TWINS]
    assert not unexcused, shown(unexcused)
    assert {sample["seed"] for sample, found in broken if "warnings" in found} == TWINS


def test_a_table_is_misread_in_silence_only_as_a_release_did(readings):
    def is_known(sample, found):
        entries = sample["releases"].values()
        return any(entry.get("shop") == found["shop"] and not entry["warned"] for entry in entries)

    silent = [
        (sample, found)
        for sample, found in readings
        if found.keys() == {"shop"}
        and not (is_right(found, sample["truth"]) or is_known(sample, found))
    ]
    assert not silent, shown(silent)


def test_the_advice_of_warnings_leads_to_the_right_reading(readings):
    """On tables with one twist, since a second one may be misread without a warning."""
    warned = [
        (sample, found)
        for sample, found in readings
        if "warnings" in found and (len(sample["kind"].split()) <= 2 or sample["seed"] in TWINS)
    ]
    lost = [(sample, found) for sample, found in warned if not can_be_settled(sample, found)]
    assert len(warned) > 100
    assert not lost, shown(lost)


def can_be_settled(sample, found, rounds=2):
    """Whether an option from each warning gives the right shop, and no more warnings."""
    offers = [_OPTION.findall(warning) for warning in found.get("warnings", ())]
    # An orientation comes first, and may void the other warnings.
    choices = chain(islice(product(*offers), _MOST_TRIED), product(*offers[:1]))
    for chosen in choices if offers and rounds else ():
        options = with_options(sample["options"], chosen)
        settled = outcome(sample["text"], options)
        if settled.keys() == {"shop"} and is_right(settled, sample["truth"]):
            return True
        if can_be_settled(sample | {"options": options}, settled, rounds - 1):
            return True
    return False


def with_options(options, chosen):
    options = options | {name: dict(options.get(name, {})) for name in ("columns", "rows")}
    for is_column, heading, column_role, is_row, row, row_role, orientation in chosen:
        if is_column:
            options["columns"][heading] = column_role
        elif is_row:
            options["rows"][row] = row_role
        else:
            options["orientation"] = orientation
    return options
