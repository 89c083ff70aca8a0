"""A bridge's core joined to a gateway's core, with no broker and a clock that the test moves."""

import json

from nextop._config import config_from_data
from nextop.bridge._core import Bridge
from nextop.bridge._state_file import StateFile
from nextop.bridge.mapping._reading import read_mapping
from nextop.gateway._clock import Moment
from nextop.gateway._core import Gateway
from nextop.journal._journal import Journal
from nextop.policies._registry import load_policy

START = 1_900_000_000.0
TICK_S = 0.25


def tags(*roles, machine="saw", **more):
    """The mapping of a machine whose signals are on `<machine>/<role>`."""
    return {role: f"{machine}/{role}" for role in roles} | {"next": f"{machine}/next"} | more


class Rig:
    """`events` holds what the gateway stored from the bridge, and `sent` all for the machines."""

    def __init__(self, folder, bridged, **settings):
        section = {"debounce_s": 1, "progress_s": 0, "machines": bridged}
        data = {"shop": "s", "machines": ["saw", "mill"], "policy": "spt:idle", "bridge": section}
        self.config = config_from_data(data | settings, folder)
        self.mapping = read_mapping(self.config, folder)
        self.now, self.has_gateway, self.loses_acks = START, True, False
        self.events, self.sent, self.retained = [], [], {}
        self.journal = Journal(folder, sync=False)
        policy = load_policy(self.config.chosen_policy)
        self.gateway = Gateway(self.config, self.journal, policy, "r", self._moment)
        self.folder, self.reported, self._count = folder, {}, 0
        self.start()

    @property
    def _moment(self):
        return Moment(self.now, self.now - START)

    def kill(self):
        self.bridge = None

    def start(self):
        self._file = StateFile(self.folder)
        self.bridge = Bridge(self.config, self.mapping, self._file.load(), self.now)
        self.bridge.connected(self.now)
        for source in self.bridge.sources:
            source.connected(self.now)
        for topic, payload in list(self.retained.items()):
            self._deliver(topic, payload, retained=True)

    def publish(self, topic, payload, retain=True):
        payload = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        if retain:
            self.retained[topic] = payload
        self._deliver(topic, payload)

    def set(self, machine="saw", wait=2, **values):
        for role, value in values.items():
            self.publish(f"{machine}/{role}", value)
        self.wait(wait)

    def wait(self, seconds):
        for _ in range(round(seconds / TICK_S)):
            self.now += TICK_S
            if self.bridge is not None:
                self._turn_bridge()
            if self.has_gateway:
                self._turn_gateway()

    def release(self, job, quantity, *machines, **terms):
        operations = [{"times": {machine: 60}} for machine in machines or ["saw"]]
        job = {"id": job, "quantity": quantity, "operations": operations, **terms}
        self.report("job_released", job=job)

    def report(self, kind, **fields):
        """Send an event as a person would."""
        self._count += 1
        event = {"id": self._count, "type": kind, **fields}
        self.gateway.receive("planner", json.dumps(event).encode(), self._moment)
        self.wait(1)

    def shown(self, machine="saw"):
        return self.retained.get(f"{machine}/next", b"").decode()

    def story(self, progress=False):
        """Return the stored events as short lines, such as `finished A.0`."""
        lines = []
        for event in self.events:
            line = event["type"].partition("_")[2]
            line += f" {event['job']}" if "job" in event else ""
            line += f".{event['step']}" if "step" in event else ""
            if line.startswith("progress"):
                lines += [f"{line} {event['good']:g}"] if progress else []
            else:
                lines.append(line)
        return lines

    def alarms(self):
        """Return the bridge's alarms as the gateway shows them."""
        self._tell_status()
        found = self.gateway.conditions(self._moment)
        return {
            a.kind: a.message
            for a in found
            if a.kind not in ("stuck_job", "overrun", "silent_machine")
        }

    def _deliver(self, topic, payload, retained=False):
        if self.bridge is not None:
            self.bridge.receive(topic, payload, retained)
            for source in self.bridge.sources:
                if topic.startswith("spBv1.0") == hasattr(source, "host"):
                    source.receive(topic, payload, retained, self.now)

    def _tell_status(self):
        status = self.bridge.status(self.bridge.alarms(self.now))
        if self.retained.get(status.topic) != status.payload:
            self.retained[status.topic] = status.payload
            self.gateway.bridges.hear("bridge", status.payload)

    def _turn_bridge(self):
        messages = self.bridge.step(self.now)
        self._file.save(self.bridge.state, self.now)
        self._tell_status()
        for message in messages if self.has_gateway else ():
            self.reported |= {event["id"]: event for event in json.loads(message.payload)}
            self.gateway.receive("bridge", message.payload, self._moment)
        for source in self.bridge.sources:
            for message in source.requests(self.now) + source.displays(self.now):
                self.sent.append(message)
                if message.retain:
                    self.retained[message.topic] = message.payload

    def _turn_gateway(self):
        for topic, payload, retain in self.gateway.step(self._moment):
            if topic == self.config.topics.acks("bridge"):
                stored = [r for r in json.loads(payload)["results"] if r["status"] == "accepted"]
                self.events += [self.reported[result["id"]] for result in stored]
                if self.loses_acks:
                    continue
            self.publish(topic, payload, retain)
