"""A floor that speaks the released protocol as plain JSON, with none of nextop's code."""

import json
import queue

import paho.mqtt.client as mqtt

ROOT = "nextop/v1/works/"


class Floor:
    """All that it knows is in `memory`, so one release can hand the shop over to the next."""

    def __init__(self, port, memory):
        self.memory = memory
        self.status = {}
        self._dispatches = {}
        self._messages = queue.SimpleQueue()
        self._client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        self._client.on_message = lambda _client, _data, message: self._messages.put(message)
        self._client.connect("127.0.0.1", port)
        self._client.subscribe(ROOT + "#", 1)
        self._client.loop_start()
        while not self.status.get("online"):
            self._hear()

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()

    def send(self, *events):
        memory = self.memory
        stamped = [
            {"id": f"e{memory['sent'] + number}", "time": memory["now"]} | event
            for number, event in enumerate(events)
        ]
        memory["sent"] += len(events)
        memory["last"] = stamped
        ack = self.exchange(stamped)
        assert all(result["status"] == "accepted" for result in ack["results"]), ack
        return ack

    def exchange(self, events):
        self._client.publish(ROOT + "events/floor", json.dumps(events), 1)
        while True:
            topic, payload = self._hear()
            if topic == "acks/floor" and payload["results"][0]["id"] == events[0]["id"]:
                return payload

    def step(self):
        """Start what is dispatched, then go on to the next finish. Return whether there was one."""
        memory, running = self.memory, self.memory["running"]
        ack = self.send({"type": "tick"})
        for name in ack["open"]:
            while name not in self._dispatches:
                self._hear()
            order = self._dispatches[name]
            assert order["machine"] not in running
            report = {key: order[key] for key in ("machine", "job", "step")}
            end = memory["now"] + order["duration"] + order.get("setup", 0)
            running[order["machine"]] = [end, report]
            ack = self.send({"type": "operation_started"} | report)
        if running:
            memory["now"], report = running.pop(min(running, key=lambda m: running[m][0]))
            memory["finished"].append([report["job"], report["step"]])
            self.send({"type": "operation_finished"} | report)
        elif ack["wake_at"] is not None:
            memory["now"] = ack["wake_at"]
        else:
            return False
        return True

    def _hear(self):
        message = self._messages.get(timeout=180)
        topic = message.topic.removeprefix(ROOT)
        if not topic.endswith(("status", "dispatch", "acks/floor")):
            return topic, None
        payload = json.loads(message.payload)
        if topic == "status":
            self.status = payload
        elif topic.endswith("dispatch"):
            self._dispatches[payload["dispatch"]] = payload
        return topic, payload
