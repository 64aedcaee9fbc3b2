"""What cannot be derived from the tables of fields agrees with them."""

import inspect
from dataclasses import fields

import pytest

from flowtrim import Instance, Schedule
from flowtrim.model.columns import JobIds
from flowtrim.model.fields import (
    CRITICAL,
    INSTANCE_FIELDS,
    ROUTE_FIELDS,
    SCHEDULE_FIELDS,
    Owner,
    owned_by,
)
from flowtrim.model.options import OptionKeywords, Options
from flowtrim_api.v1 import model_pb2 as model
from flowtrim_api.v1.run_service_pb2 import SolveOptions


@pytest.mark.parametrize(
    ("message", "owner", "table", "others"),
    [
        (model.Job, Owner.JOB, INSTANCE_FIELDS, {"id", "operations", "route"}),
        (model.Machine, Owner.MACHINE, INSTANCE_FIELDS, {"name"}),
        (model.Operation, Owner.OPERATION, INSTANCE_FIELDS, set()),
        (model.ScheduledJob, Owner.JOB, SCHEDULE_FIELDS, {"job_id", "operations"}),
        (model.ScheduledOperation, Owner.OPERATION, SCHEDULE_FIELDS, {CRITICAL.name}),
    ],
)
def test_the_protos(message, owner, table, others):
    names = {field.name for field in owned_by(owner, table)}
    assert set(message.DESCRIPTOR.fields_by_name) == names | others


def test_the_attributes_and_arguments():
    tables = {
        "name",
        "job_ids",
        "machine_names",
        "calendar",
        "now",
        "now_at",
        *(field.table for field in INSTANCE_FIELDS),
    }
    assert {field.name for field in fields(Instance)} == tables | {"resources"}
    of_a_line = tables - {field.table for field in ROUTE_FIELDS}
    assert set(inspect.signature(Instance.from_arrays).parameters) == of_a_line
    tables = {"sequence", *(field.table for field in SCHEDULE_FIELDS)}
    assert {field.name for field in fields(Schedule)} == tables


def test_the_options():
    as_given = {"fixed_prefix": JobIds, "start_from": JobIds}
    assert OptionKeywords.__annotations__ == Options.__annotations__ | as_given
    assert set(SolveOptions.DESCRIPTOR.fields_by_name) == set(Options.__annotations__)
