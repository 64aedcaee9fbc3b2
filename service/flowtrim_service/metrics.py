"""Prometheus metrics: this process's calls, and the whole queue as last seen."""

from collections.abc import Iterator

from grpc import StatusCode
from prometheus_client import CollectorRegistry, Gauge, Histogram, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from flowtrim_worker.store import Stats

_BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30)
"""Seconds, in roughly equal ratios, to cover both tiny and large calls."""


class Metrics(Collector):
    def __init__(self) -> None:
        self.queue: Stats | None = None
        """None while the store cannot be read: stale figures would hide the outage."""
        self.registry = CollectorRegistry()
        self.registry.register(self)
        ProcessCollector(registry=self.registry)
        self.watchers = Gauge(
            "flowtrim_watchers", "Open WatchBatch streams.", registry=self.registry
        )
        self.store_ready = Gauge(
            "flowtrim_store_ready", "1 while Redis takes writes, else 0.", registry=self.registry
        )
        self._latency = Histogram(
            "flowtrim_rpc_duration_seconds",
            "Time in the handler of each call.",
            ["method", "code"],
            buckets=_BUCKETS,
            registry=self.registry,
        )

    def observe(self, method: str, code: StatusCode, seconds: float) -> None:
        self._latency.labels(method, code.name).observe(seconds)

    def collect(self) -> Iterator[Metric]:
        if not (queue := self.queue):
            return
        for name, meaning, value in (
            ("runs_queued", "Runs waiting for a worker.", queue.queued),
            ("runs_running", "Runs being solved.", queue.running),
            ("queue_age_seconds", "The longest wait of a queued run.", queue.oldest_queued_seconds),
            ("workers_live", "Workers with a recent heartbeat.", queue.live_workers),
        ):
            yield GaugeMetricFamily(f"flowtrim_{name}", meaning, value)
        ended = CounterMetricFamily("flowtrim_runs_ended", "Runs by final state.", labels=["state"])
        for state in ("succeeded", "failed", "cancelled"):
            ended.add_metric([state], getattr(queue, state))
        yield ended
        yield CounterMetricFamily("flowtrim_crashes", "Attempts cut short.", queue.crashes)
