"""Small messages for tests of the store, which never looks inside a request or an answer."""

from flowtrim_api.v1.model_pb2 import Solution
from flowtrim_api.v1.run_service_pb2 import Progress, Run, RunRequest


def requests(count, prefix="run"):
    return [RunRequest(label=f"{prefix} {number}", deadline=number) for number in range(count)]


def answer(cost):
    return Run(solution=Solution(cost=cost), progress=Progress(cost=cost))


def finish_all(leases):
    """Let every waiting run succeed, and return their labels in the order taken."""
    labels = []
    while claim := leases.claim("slot"):
        leases.release(claim, "succeeded", answer(1))
        labels.append(claim.request.label)
    return labels
