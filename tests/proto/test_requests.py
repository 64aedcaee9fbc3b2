import pytest

import flowtrim
from flowtrim import InvalidInput
from flowtrim_api import convert
from flowtrim_api.requests import request_from_proto, request_to_proto
from flowtrim_api.v1 import run_service_pb2 as messages
from flowtrim_client import CurveGoal, Options, QuoteGoal, RunRequest
from tests.sample_runs import DATED, MONDAY, PLANT, SMALL


def test_a_request_survives_the_wire():
    plan, dated = flowtrim.solve(PLANT), flowtrim.solve(DATED, deadline_at=MONDAY)
    calm = Options(previous=plan, change_cost=2, freeze_until=0, relax_deadlines=True)
    for request in (
        RunRequest(PLANT, label="morning", options=calm, compare_with=plan),
        RunRequest(PLANT, deadline=30, quote=QuoteGoal("B", 2), compare_with=[]),
        RunRequest(
            DATED,
            curve=CurveGoal([9, 12]),
            options=Options(previous=dated, freeze_until_at=MONDAY),
            compare_with=[],
        ),
    ):
        sent = request_to_proto(request, convert.instance_to_proto(request.instance))
        received = messages.RunRequest.FromString(sent.SerializeToString())
        assert request_from_proto(received, request.instance) == request


def test_a_quote_has_five_offers_unless_it_says_otherwise():
    message = messages.RunRequest(quote={"job_id": "J1"})
    assert request_from_proto(message, SMALL).quote == QuoteGoal("J1", 5)


PLAN = {"schedule": [{"job_id": each, "operations": [{}, {}]} for each in SMALL.job_ids]}
RAGGED = {"schedule": [{"job_id": "J1", "operations": [{}]}, {"job_id": "J2"}]}


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({"quote": {}}, "job_id: must be the id of a job"),
        ({"quote": {"job_id": "J1", "offers": 0}}, "offers: must be a whole number from 1"),
        ({"quote": {"job_id": "J1"}, "budget": 0}, "quote: cannot be given with"),
        ({"quote": {"job_id": "J1"}, "curve": {}}, "quote: cannot be given with"),
        ({"quote": {"job_id": "J1"}, "compare_with_plan": PLAN}, "quote: cannot be given with"),
        ({"curve": {}, "compare_with_plan": PLAN}, "curve: cannot be given with"),
        ({"compare_with": ["J1"], "compare_with_plan": PLAN}, "compare_with_plan: cannot be given"),
        ({"budget": 0, "compare_with_plan": {}}, "compare_with: must have a schedule"),
        ({"budget": 0, "options": {"previous": RAGGED}}, r"previous\.schedule\[1\]\.operations"),
        ({"budget": 0, "options": {"freeze_until": 0}}, "freeze_until: needs a previous plan"),
    ],
)
def test_a_bad_message_is_refused_by_its_field(fields, fault):
    with pytest.raises(InvalidInput, match=f"^{fault}"):
        request_from_proto(messages.RunRequest(**fields), SMALL)
