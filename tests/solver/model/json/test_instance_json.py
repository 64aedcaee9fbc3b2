import json

import pytest

from flowtrim import Instance, InvalidInput
from tests.solver.files.texts import read, refusal


def faults_of(document):
    with pytest.raises(InvalidInput) as caught:
        Instance.from_dict(document)
    return caught.value


def test_defaults_and_both_spellings():
    shop = Instance.from_dict(
        {
            "jobs": [
                {"operations": [{"duration": "9.5", "max_compression": 4, "unitCost": 3}, {}]},
                {"id": "007", "operations": [{"duration": 1, "unit_cost": None}, {"duration": 2}]},
            ]
        }
    )
    assert (shop.job_ids, shop.machine_names) == (("J1", "007"), ("M1", "M2"))
    assert shop.durations.tolist() == [[9.5, 0], [1, 2]]
    assert shop.max_compressions.tolist() == [[4, 0], [0, 0]]
    assert shop.unit_costs.tolist() == [[3, 0], [0, 0]]
    assert Instance.from_dict(shop.to_dict()).to_dict() == shop.to_dict()


def test_all_faults_come_at_once():
    error = faults_of(
        {
            "machines": [{"name": "Cut"}, {"readyTime": "NaN"}],
            "jobs": [
                {"id": "A", "operations": [{"duration": "long", "maxCompression": 1}, {}]},
                {"id": "B", "operations": [{"duration": 1}]},
                {"id": "A", "operations": [{"duration": -1}, {"unitCost": True}]},
            ],
        }
    )
    assert {(fault.field, fault.job_id, fault.rule) for fault in error.faults} == {
        ("jobs[0].operations[0].duration", "A", "must be a number"),
        ("jobs[1].operations", "B", "must have one operation for each of the 2 machines"),
        ("jobs[2].id", None, "must not be repeated"),
        ("jobs[2].operations[0].duration", "A", "must not be negative"),
        ("jobs[2].operations[1].unit_cost", "A", "must be a number"),
        ("machines[1].ready_time", None, "must be a finite number"),
    }


def test_faults_beyond_twenty_are_counted():
    error = faults_of({"jobs": [{"operations": [{"duration": "x", "unitCost": -1}]}] * 30})
    assert (len(error.faults), error.omitted) == (20, 40)


@pytest.mark.parametrize(
    ("operation", "said"),
    [
        ('{"duration": 1, "unitcost": 2}', "did you mean 'unitCost'?"),
        ('{"duration": 1, "duration": 2}', "duration (job 'J1'): must be given only once"),
        ('{"unitCost": 1, "unit_cost": 2}', "only once, in one spelling"),
        ('{"duration": Infinity}', "must be a finite number"),
        ('{"duration": 1%s}' % ("0" * 400), "must be a finite number"),
        ('{"duration": 1%s}' % ("0" * 5000), "thousands of digits"),
        ('{"duration": "1_0"}', "must be a number"),
        ("7", "must be an object with the keys duration, maxCompression, unitCost"),
        ('{"duration": 1,}', "line 1, column 42: is not valid JSON"),
        ("[" * 100_000, "at most 20 levels"),
    ],
    ids=lambda text: text[:30],
)
def test_bad_text(operation, said):
    assert said in refusal('{"jobs": [{"operations": [' + operation + "]}]}")


def test_brackets_in_names_are_not_nesting():
    name = '\\"' + "[{" * 50
    assert read(json.dumps({"name": name, "jobs": [{"operations": [{}]}]}))[0].name == name


def test_half_a_surrogate_pair_is_not_text():
    assert "must be text" in refusal('{"jobs": [{"id": "\\ud800", "operations": [{}]}]}')


def test_many_machines_and_empty_jobs_allocate_nothing():
    error = faults_of({"machines": [{}] * 20_000, "jobs": [{}] * 20_000})
    assert error.omitted == 20_000 - 20
