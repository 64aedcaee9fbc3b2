"""The service as a process of its own, and bare stubs for it."""

import json
import re
import sys
from contextlib import closing
from http.client import HTTPConnection, HTTPMessage, HTTPSConnection
from pathlib import Path
from typing import NamedTuple
from urllib.request import ProxyHandler, build_opener

import grpc
import pytest
from google.protobuf.message_factory import GetMessageClass
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub
from prometheus_client.parser import text_string_to_metric_families

from flowtrim_api.v1.planner_service_pb2_grpc import PlannerServiceStub
from flowtrim_api.v1.run_service_pb2_grpc import RunServiceStub
from flowtrim_service.calls import RPCS, path_of
from tests.processes import PATIENCE, Process, free_port

COMMAND = [sys.executable, "-m", "flowtrim_service"]
UNARY_RPCS = [rpc for rpc in RPCS.values() if not rpc.server_streaming]
UNARY_MESSAGES = [each for rpc in UNARY_RPCS for each in (rpc.input_type, rpc.output_type)]


class Stubs:
    def __init__(self, address):
        self.channel = grpc.insecure_channel(address)
        self.planner = PlannerServiceStub(self.channel)
        self.runs = RunServiceStub(self.channel)

    def serving(self, service=""):
        response = HealthStub(self.channel).Check(HealthCheckRequest(service=service))
        return response.status == HealthCheckResponse.SERVING


class Reply(NamedTuple):
    status: int
    body: dict
    headers: HTTPMessage


class Http:
    """A caller with only the standard library, which takes no proxy from the environment."""

    def __init__(self, address, tls=None, **headers):
        self.address, self._tls, self._headers = address, tls, headers

    def send(self, method, path, body=None, headers=None):
        kind, options = (
            (HTTPSConnection, {"context": self._tls}) if self._tls else (HTTPConnection, {})
        )
        with closing(kind(self.address, timeout=PATIENCE, **options)) as connection:
            connection.request(method, path, body, self._headers | (headers or {}))
            response = connection.getresponse()
            return Reply(response.status, json.load(response), response.headers)

    def post(self, rpc, body, headers=None):
        body = json.dumps(body) if isinstance(body, dict) else body
        headers = {"Content-Type": "application/json", **(headers or {})}
        return self.send("POST", path_of(RPCS[rpc]), body, headers)

    def call(self, rpc, **fields):
        """The answer of a call that must succeed."""
        reply = self.post(rpc, fields)
        assert reply.status == 200, reply.body
        return reply.body


class Service(Process):
    """Starting it waits until it serves `address`, which stays the same through a restart."""

    def __init__(self, folder, redis_url, command=COMMAND, **settings):
        metrics_port = free_port()
        self.metrics_address = f"127.0.0.1:{metrics_port}"
        ports = {"port": free_port(), "metrics_port": metrics_port}
        super().__init__(command, folder / "service.log", redis_url=redis_url, **ports, **settings)

    def start(self):
        super().start()
        self.address = self.wait_for_event("service ready")["address"]
        self.stubs = Stubs(self.address)

    def http(self, **options):
        """Needs `http_port`."""
        return Http(self.wait_for_event("HTTP ready")["url"].partition("://")[2], **options)

    def metric(self, name, **labels):
        url = f"http://{self.metrics_address}/metrics"
        with build_opener(ProxyHandler({})).open(url) as page:
            families = text_string_to_metric_families(page.read().decode())
        samples = (sample for family in families for sample in family.samples)
        return next((s.value for s in samples if (s.name, s.labels) == (name, labels)), None)


def service_memory_limit():
    """In bytes, from the Kubernetes manifest."""
    manifest = (Path(__file__).parents[2] / "deploy/kubernetes.yaml").read_text()
    limit = re.search(r"name: flowtrim-service.*?limits: \{memory: (\d+)Gi", manifest, re.DOTALL)
    return int(limit[1]) * 2**30


def refusal(call, request, **keywords):
    """The error of a call that must fail."""
    with pytest.raises(grpc.RpcError) as raised:
        call(request, **keywords)
    return raised.value


def filled(descriptor, rng):
    """A message with a value in every field, at every depth."""

    def value(field):
        if field.message_type:
            return filled(field.message_type, rng)
        if field.enum_type:
            return rng.choice(field.enum_type.values[1:]).number
        choices = {
            field.TYPE_DOUBLE: rng.random(),
            field.TYPE_STRING: 'ż"\n',
            field.TYPE_BOOL: True,
        }
        return choices.get(field.type, 1000 * rng.randint(1, 999))

    values = {
        each.name: [value(each)] if each.is_repeated else value(each) for each in descriptor.fields
    }
    return GetMessageClass(descriptor)(**values)
