"""A client for tests that keeps all that it hears."""

import uuid

from nextop import Job, JobReleased, Operation, OperationFinished
from nextop.mqtt._client import GatewayClient
from nextop.protocol._messages import decode


class Talker(GatewayClient):
    def __init__(self, config, source="erp", listens=("machines/#", "outlook")):
        super().__init__(config, source, [config.topics.root + topic for topic in listens], 120)
        self.heard = []
        self.on_message = self.heard.append

    def payloads(self, topic):
        return [
            decode(m.payload, object) for m in self.heard if m.topic == self.topics.root + topic
        ]

    def release(self, name, *steps, **terms):
        job = Job(name, tuple(map(Operation, steps)), **terms)
        return self.send([JobReleased(job, id=f"release-{name}")])[0]

    def dispatch_of(self, job, machine="saw"):
        def find():
            return [d for d in self.payloads(f"machines/{machine}/dispatch") if d["job"] == job]

        self.wait_until(find, f"no dispatch of {job}")
        return find()[0]

    def run_a_job(self):
        """Show that the gateway dispatches."""
        name = f"probe-{uuid.uuid4().hex}"
        # If a broken connection loses the answer, the repeat of this new id is a duplicate.
        assert self.release(name, {"saw": 1}).status in ("accepted", "duplicate")
        self.dispatch_of(name)
        self.finish(name)

    def finish(self, job):
        self.send([OperationFinished("saw", job, 0, id=f"finish-{job}")])

    def alarm(self, kind):
        def find():
            return [a for a in self.status.alarms if a.kind == kind] if self.status else []

        self.wait_until(find, f"no {kind} alarm")
        return find()[0].message
