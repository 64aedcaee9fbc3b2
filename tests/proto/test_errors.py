import numpy as np
import pytest
from google.rpc import error_details_pb2, status_pb2

from flowtrim import Fault, Instance, InvalidInput
from flowtrim_api.errors import error_from_status, error_to_status


def negative_durations(job_ids):
    with pytest.raises(InvalidInput) as raised:
        Instance.from_arrays(np.full((len(job_ids), 2), -1.5), job_ids=job_ids)
    return raised.value


def test_twenty_faults_and_the_count_of_the_rest_come_back():
    error = negative_durations([f"order-2026-{number:05}" for number in range(100)])
    back = error_from_status(error_to_status(error))
    assert (back.faults, back.omitted) == (error.faults, 180)


def test_other_languages_get_a_readable_bad_request():
    error = InvalidInput([Fault("a", "must not be negative", "-1", "J1"), Fault("b", "is missing")])
    status, request = error_to_status(error), error_details_pb2.BadRequest()
    assert status.message == "a (job 'J1'): must not be negative, got -1 (and 1 more)"
    assert status.details[0].Unpack(request)
    assert [(each.field, each.description) for each in request.field_violations] == [
        ("a", "a (job 'J1'): must not be negative, got -1"),
        ("b", "b: is missing"),
    ]
    assert error_from_status(status).faults == error.faults


def test_long_ids_cost_faults_not_the_status():
    error = negative_durations([f"{number}" + "𝄞" * 5000 for number in range(30)])
    status = error_to_status(error)
    back = error_from_status(status)
    assert status.ByteSize() < 6000
    assert len(back.faults) + back.omitted == 60
    assert str(back.faults[0]) == str(error.faults[0])


def test_another_servers_status_is_not_taken_for_ours():
    assert error_from_status(status_pb2.Status(code=3, message="no")) is None
