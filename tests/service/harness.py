"""The service as a process of its own, and bare stubs for it."""

import sys
from urllib.request import ProxyHandler, build_opener

import grpc
import pytest
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub
from prometheus_client.parser import text_string_to_metric_families

from flowtrim_api.v1.planner_service_pb2_grpc import PlannerServiceStub
from flowtrim_api.v1.run_service_pb2_grpc import RunServiceStub
from tests.processes import Process, free_port

COMMAND = [sys.executable, "-m", "flowtrim_service"]


class Stubs:
    def __init__(self, address):
        self.channel = grpc.insecure_channel(address)
        self.planner = PlannerServiceStub(self.channel)
        self.runs = RunServiceStub(self.channel)

    def serving(self, service=""):
        response = HealthStub(self.channel).Check(HealthCheckRequest(service=service))
        return response.status == HealthCheckResponse.SERVING


class Service(Process):
    """Starting it waits until it serves `address`, which stays the same through a restart."""

    def __init__(self, folder, redis_url, **settings):
        self._metrics_port = free_port()
        ports = {"port": free_port(), "metrics_port": self._metrics_port}
        super().__init__(COMMAND, folder / "service.log", redis_url=redis_url, **ports, **settings)

    def start(self):
        super().start()
        self.address = self.wait_for_event("service ready")["address"]
        self.stubs = Stubs(self.address)

    def metric(self, name, **labels):
        url = f"http://127.0.0.1:{self._metrics_port}/metrics"
        with build_opener(ProxyHandler({})).open(url) as page:
            families = text_string_to_metric_families(page.read().decode())
        samples = (sample for family in families for sample in family.samples)
        return next((s.value for s in samples if (s.name, s.labels) == (name, labels)), None)


def refusal(call, request, **keywords):
    """The error of a call that must fail."""
    with pytest.raises(grpc.RpcError) as raised:
        call(request, **keywords)
    return raised.value
