import numpy as np
import pytest

import flowtrim
from flowtrim.api.generators.order_books import ORDER_FAMILIES
from flowtrim.model.fields import DATED_FIELDS, ORDER_FIELDS
from flowtrim.model.instance import order_fields
from flowtrim.model.ways import machines_by_name


def by_due_time(book):
    return [book.job_ids[row] for row in np.argsort(book.due_times, kind="stable")]


@pytest.mark.parametrize("family", ["dates", "everything"])
@pytest.mark.parametrize(("jobs", "machines"), [(1, 1), (2, 6), (9, 1), (30, 4), (120, 3)])
def test_the_sequence_by_due_time_meets_every_deadline(family, jobs, machines):
    for seed in range(4):
        book = flowtrim.generate(family, jobs, seed, machines)
        assert book.durations.shape == (jobs, machines)
        assert np.isfinite(book.deadlines).any()
        assert flowtrim.compress(book, by_due_time(book)).schedule


@pytest.mark.parametrize("family", ORDER_FAMILIES)
@pytest.mark.parametrize("jobs", [12, 200])
def test_both_shortening_and_lateness_are_worth_paying_for(family, jobs):
    book = flowtrim.generate(family, jobs)
    plan = flowtrim.compress(book, by_due_time(book))
    assert plan.compression_cost > 0
    assert plan.tardiness_cost > 0
    assert not plan.schedule.tardiness.all()


def test_everything_has_every_field_but_the_choices_and_rules_that_do_not_grow_with_the_jobs():
    small, large = (flowtrim.generate("everything", jobs) for jobs in (50, 500))
    unused = {field.name for field in ORDER_FIELDS if field not in order_fields(small)}
    assert unused == {"modes", "stops", "shifts", *(field.name for field in DATED_FIELDS)}
    assert list(map(len, small.changeovers)) == list(map(len, large.changeovers))
    assert small.to_dict() == flowtrim.generate("everything", 50).to_dict()
    assert small.to_dict() != flowtrim.generate("everything", 50, seed=1).to_dict()


@pytest.mark.parametrize("machines", [1, 2, 3, 12, 100])
def test_a_plant_has_the_size_asked_for_and_repeats_with_its_seed(machines):
    for jobs in (1, 3, 20):
        plant = flowtrim.generate("plant", jobs, 4, machines)
        assert (len(plant.job_ids), len(plant.machine_names)) == (jobs, machines)
        assert plant.to_dict() == flowtrim.generate("plant", jobs, 4, machines).to_dict()
    assert plant.to_dict() != flowtrim.generate("plant", jobs, 5, machines).to_dict()


def test_a_large_plant_keeps_each_work_center_busy_but_not_overloaded():
    plant = flowtrim.generate("plant", 1000, machines=60)
    steps = (~plant.skipped).sum(axis=1)
    assert 5 <= steps.min() < steps.max() <= 10
    for table in (plant.alternatives, plant.after, plant.needs, plant.changeovers):
        assert any(map(any, table))
    routes = np.array(plant.routes)
    for name, machines in machines_by_name(plant.machine_names, plant.work_centers).items():
        if (visits := routes == name).any():
            changeover = sum(rule.duration for rule in plant.changeovers[machines[0]])
            work = (plant.durations[visits] + changeover).sum()
            assert 0.75 < work / len(machines) / plant.release_times.max() < 0.97


def test_a_plant_beyond_the_limit_on_operations_is_refused_before_it_is_built():
    with pytest.raises(flowtrim.InvalidInput, match="from 1 to 10000"):
        flowtrim.generate("plant", 10_001)
