"""GetBounds and CompressSequence against a health check, idle and under load; HTTP against gRPC."""

import asyncio
import json
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from http.client import HTTPConnection
from multiprocessing import get_context
from multiprocessing.synchronize import Event

import grpc
import numpy as np
from grpc_health.v1.health_pb2 import HealthCheckRequest
from grpc_health.v1.health_pb2_grpc import HealthStub

import flowtrim
from benchmarks.service.system import SLOTS, Row, System, milliseconds
from flowtrim_api.convert import instance_to_proto
from flowtrim_api.v1.planner_service_pb2 import CompressSequenceRequest, GetBoundsRequest
from flowtrim_api.v1.planner_service_pb2_grpc import PlannerServiceStub
from flowtrim_api.v1.run_service_pb2 import WatchBatchRequest
from flowtrim_api.v1.run_service_pb2_grpc import RunServiceStub
from flowtrim_service.calls import RPCS, path_of
from tests.processes import PATIENCE, wait_until
from tests.sample_runs import slow

_ROUNDS = 1000
_WATCHERS = 200
_HEALTH = "Health check"

_Calls = dict[str, Callable[[], object]]


def measure(system: System, scale: int) -> Iterator[Row]:
    with grpc.insecure_channel(system.serve.address) as channel:
        calls = _calls(channel)
        _time(calls, 20)
        medians = {name: np.median(times) for name, times in _time(calls, _ROUNDS // scale).items()}
        health = medians.pop(_HEALTH)
        yield Row(f"{_HEALTH}, median", milliseconds(health))
        for name, median in medians.items():
            result = f"{milliseconds(median)}, {median / health:.1f} x"
            yield Row(f"{name}, median", result, "3 x a health check", bool(median <= 3 * health))
        yield _http_beside_grpc(system, calls["GetBounds"], _ROUNDS // scale)
        loaded = _time_under_load(system, calls, _ROUNDS // scale)
    for name in medians:
        p99 = float(np.percentile(loaded[name], 99))
        label = f"{name}, p99 with every slot busy and {_WATCHERS} watchers"
        yield Row(label, milliseconds(p99), "under 50 ms", p99 < 0.05)


def _http_beside_grpc(system: System, by_grpc: Callable[[], object], rounds: int) -> Row:
    """Each keeps its connection, and parses the answer."""
    body = json.dumps({"instance": _shop().to_dict()}).encode()
    path, headers = path_of(RPCS["GetBounds"]), {"Content-Type": "application/json"}
    with closing(HTTPConnection(system.serve.http_address)) as connection:

        def by_http() -> object:
            connection.request("POST", path, body, headers)
            return json.load(connection.getresponse())["bounds"]

        times = _time({"HTTP": by_http, "gRPC": by_grpc}, rounds)
    http, rpc = (float(np.median(each)) for each in times.values())
    result = f"{milliseconds(http)} beside {milliseconds(rpc)}, {http / rpc:.1f} x"
    return Row("GetBounds over HTTP, median", result, "2 x gRPC", http <= 2 * rpc)


def _shop() -> flowtrim.Instance:
    return flowtrim.generate("uniform", 100, seed=1)


def _calls(channel: grpc.Channel) -> _Calls:
    """Round trips of requests that are built beforehand, as a caller in any language sees them."""
    shop = _shop()
    bounds, instance = flowtrim.bounds(shop), instance_to_proto(shop)
    compress = CompressSequenceRequest(
        instance=instance,
        sequence=bounds.compressed_sequence,
        deadline=(bounds.compressed_makespan + bounds.nominal_makespan) // 2,
    )
    planner = PlannerServiceStub(channel)
    return {
        _HEALTH: partial(HealthStub(channel).Check, HealthCheckRequest()),
        "GetBounds": partial(planner.GetBounds, GetBoundsRequest(instance=instance)),
        "CompressSequence": partial(planner.CompressSequence, compress),
    }


def _time(calls: _Calls, rounds: int) -> dict[str, list[float]]:
    """The calls take turns, so that any drift of the machine touches all alike."""
    times: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(rounds):
        for name, call in calls.items():
            started = time.perf_counter()
            call()
            times[name].append(time.perf_counter() - started)
    return times


def _time_under_load(system: System, calls: _Calls, rounds: int) -> dict[str, list[float]]:
    client, spawn = system.client, get_context("spawn")
    batch, all_open = client.submit([slow(PATIENCE)] * SLOTS), spawn.Event()
    # In a process of their own, so that reading the streams does not delay the stopwatch.
    watchers = spawn.Process(target=_watch, args=[system.serve.address, batch.id, all_open])
    watchers.start()
    try:
        wait_until(lambda: all_open.is_set() and client.get_batch(batch.id).running == SLOTS)
        return _time(calls, rounds)
    finally:
        client.cancel(batch.id)
        watchers.join()


def _watch(address: str, batch_id: str, all_open: Event) -> None:
    async def drain(stream: grpc.aio.UnaryStreamCall) -> None:
        while await stream.read() is not grpc.aio.EOF:
            pass

    async def watch() -> None:
        async with grpc.aio.insecure_channel(address) as channel:
            runs, request = RunServiceStub(channel), WatchBatchRequest(batch_id=batch_id)
            streams = [runs.WatchBatch(request, timeout=2 * PATIENCE) for _ in range(_WATCHERS)]
            await asyncio.gather(*(stream.read() for stream in streams))
            all_open.set()
            await asyncio.gather(*map(drain, streams))

    asyncio.run(watch())
