"""The gateway's status as Prometheus metrics."""

import collections
from collections.abc import Callable, Iterator

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, start_http_server
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from nextop._config import MetricsConfig
from nextop._errors import InputError
from nextop.protocol._messages import Status

_BUCKETS_S = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.5, 2.0)


class Metrics(Collector):
    """Serves from its own thread, which reads only the latest finished `Status`."""

    def __init__(self, config: MetricsConfig, status: Callable[[], Status]) -> None:
        self._status = status
        registry = CollectorRegistry()
        registry.register(self)
        ProcessCollector(registry=registry)
        self.answer_time = Histogram(
            "nextop_answer_seconds",
            "From reading events to sending their answer.",
            buckets=_BUCKETS_S,
            registry=registry,
        )
        try:
            self._server, _ = start_http_server(config.port, config.host, registry)
        except OSError as error:
            address = f"{config.host}:{config.port}"
            raise InputError(f"[metrics]: cannot listen on {address}: {error.strerror}") from None

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()

    def collect(self) -> Iterator[Metric]:
        status = self._status()
        counts = status.counts
        yield GaugeMetricFamily("nextop_online", "1 while it serves the shop.", status.online)
        yield GaugeMetricFamily("nextop_open_jobs", "Released, unfinished.", status.open_jobs)
        yield GaugeMetricFamily("nextop_open_dispatches", "Not started.", status.open_dispatches)
        yield GaugeMetricFamily("nextop_machines_down", "Reported down.", len(status.machines_down))
        yield CounterMetricFamily("nextop_dispatches", "Without repeats.", counts.dispatches)
        yield CounterMetricFamily("nextop_fallbacks", "Answered by a rule.", counts.fallbacks)
        events = CounterMetricFamily("nextop_events", "By verdict.", labels=["status"])
        for verdict in ("accepted", "duplicate", "rejected"):
            events.add_metric([verdict], getattr(counts, verdict))
        yield events
        alarms = GaugeMetricFamily("nextop_alarms", "Standing, by kind.", labels=["kind"])
        for kind, count in collections.Counter(alarm.kind for alarm in status.alarms).items():
            alarms.add_metric([kind], count)
        yield alarms
        policy = GaugeMetricFamily("nextop_policy_info", "Active.", labels=["name", "digest"])
        if status.policy is not None:
            policy.add_metric([status.policy.name, status.policy.digest or ""], 1)
        yield policy
