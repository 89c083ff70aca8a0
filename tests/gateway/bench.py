"""A gateway's core on the workbench: real journal, no broker, and a clock that the test moves."""

import json

from nextop._config import config_from_data
from nextop.gateway._clock import Moment
from nextop.gateway._core import Gateway
from nextop.journal._journal import Journal
from nextop.policies._registry import load_policy
from nextop.shop.saving._snapshot import take_snapshot

START = 1_900_000_000.0


def release(job, *steps, **terms):
    operations = [{"times": times} for times in steps]
    return {"type": "job_released", "job": {"id": job, "operations": operations, **terms}}


def report(kind, machine, job=None, step=0, **more):
    return {"type": kind, "machine": machine, **({"job": job, "step": step} if job else {}), **more}


class Bench:
    """`out` holds what the last call published, as (topic below the shop's, payload)."""

    def __init__(self, folder, **settings):
        self.folder = folder
        self.wall, self.steady = START, 0.0
        self.journal = None
        self._count = 0
        self.restart(**settings)

    @property
    def at(self):
        return Moment(self.wall, self.steady)

    def restart(self, **settings):
        """Start again as after a kill, perhaps with other settings."""
        if self.journal is not None:
            self.journal.close()
        base = {"shop": "s", "machines": ["saw", "mill"], "policy": "spt:idle"}
        self.config = config_from_data(base | settings, self.folder)
        self.journal = Journal(self.folder, sync=False)
        self._count += 1
        policy = load_policy(self.config.chosen_policy)
        self.gateway = Gateway(self.config, self.journal, policy, f"r{self._count}", self.at)
        self.wait(0)

    def wait(self, seconds):
        self.wall += seconds
        self.steady += seconds
        root = self.config.topics.root
        self.out = [
            (topic.removeprefix(root), json.loads(payload) if payload else None)
            for topic, payload, _ in self.gateway.step(self.at)
        ]
        self.gateway.tidy(self.at)

    def send_raw(self, payload, source="erp", retained=False):
        self.gateway.receive(source, payload, self.at, retained)
        self.wait(0)
        return self.results(source)

    def send(self, *events, source="erp", retained=False):
        """Send one list, giving ids to the events that have none, and return its results."""
        self._count += 1
        listed = [{"id": f"{self._count}.{n}"} | event for n, event in enumerate(events)]
        return self.send_raw(json.dumps(listed).encode(), source, retained)

    def results(self, source="erp"):
        return [r for topic, ack in self.out if topic == f"acks/{source}" for r in ack["results"]]

    def published(self, kind):
        return [payload for topic, payload in self.out if topic.endswith(f"/{kind}")]

    def dispatched(self):
        return [(d["machine"], d["job"], d["step"]) for d in self.published("dispatch")]

    def alarms(self):
        self.gateway.alarms.update(self.gateway.conditions(self.at), self.at)
        return {alarm.kind: alarm.message for alarm in self.gateway.alarms.active}

    def state(self):
        snapshot = take_snapshot(self.gateway.shop)
        snapshot.dispatch_prefix = ""
        return snapshot, self.journal.last_seq(), dict(self.gateway.ledger.reported)
