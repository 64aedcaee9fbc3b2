"""Which sequences an answer covers: through the queue, and from a service that does not say."""

import pytest

import flowtrim
from flowtrim.model.options import Options
from flowtrim_api.v1 import planner_service_pb2 as planner
from flowtrim_client import Client, RunRequest, exchanges
from tests.processes import PATIENCE
from tests.sample_runs import SMALL


def test_a_queued_run_keeps_the_count(server):
    request = RunRequest(SMALL, deadline=16, options=Options(fixed_prefix=["J2", "J1"]))
    with Client(server) as client:
        (run,) = client.wait(client.submit([request]).id, timeout=PATIENCE).runs
        assert "optimal, in the sequence given" in client.get_run(run.id).solution._repr_html_()
        assert client.curve(SMALL, points=2, fixed_prefix=["J2"]).fixed_jobs == 1
        assert client.solve(SMALL, deadline=16).fixed_jobs is None


def test_the_client_adds_the_count_that_an_earlier_service_leaves_out():
    exchange = exchanges.compress(SMALL, ["J2", "J1"], 16, None, None, None)
    next(exchange)
    with pytest.raises(StopIteration) as ended:
        exchange.send(planner.CompressSequenceResponse(solution={"cost": 6}))
    assert ended.value.value.fixed_jobs == 2


def test_the_count_and_the_time_found_are_not_sent_to_be_checked():
    """A service of release 1.1 refuses every field that it does not know."""
    solution = flowtrim.Solution.from_dict({"cost": 6, "fixedJobs": 2, "improvedSeconds": 1})
    sent = next(exchanges.check(SMALL, solution)).solution
    assert [field.name for field, _ in sent.ListFields()] == ["status", "cost"]
