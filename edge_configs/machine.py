"""A machine in plain paho: python machine.py SHOP MACHINE [HOST [PORT]]"""

import json
import sys
import time
import uuid
from typing import Any

import paho.mqtt.client as mqtt


def read(payload: bytes) -> dict:
    if payload.startswith(b"{"):
        return json.loads(payload)
    import msgpack  # Only for a gateway with encoding = "msgpack".

    return msgpack.unpackb(payload)


shop, machine, host, port = sys.argv[1:] + ["127.0.0.1", "1883"][len(sys.argv) - 3 :]
acks, orders = f"nextop/v1/{shop}/acks/{machine}", f"nextop/v1/{shop}/machines/{machine}/dispatch"
latest: dict[str, dict] = {acks: {"results": []}}  # by topic
client: Any = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
client.on_connect = lambda *_: client.subscribe([(acks, 1), (orders, 1)])
client.on_message = lambda _c, _u, got: latest.update({got.topic: read(got.payload)})
client.connect_async(host, int(port))
client.loop_start()


def report(kind: str, order: dict) -> None:
    """Repeat an event, under one id, until the gateway has stored it."""
    event = order | {"id": uuid.uuid4().hex, "type": kind, "time": time.time()}
    tries = 0
    while event["id"] not in [result["id"] for result in latest[acks]["results"]]:
        if tries % 200 == 0 and client.is_connected():
            client.publish(f"nextop/v1/{shop}/events/{machine}", json.dumps(event), qos=1)
        tries += 1
        time.sleep(0.01)


last = None
while True:
    time.sleep(0.01)
    if (order := latest.pop(orders, None)) and order["dispatch"] != last:  # Orders are repeated.
        last = order["dispatch"]
        report("operation_started", order)
        print(f"{machine} runs {order['job']} step {order['step']}", flush=True)
        time.sleep(order.get("setup", 0) + order["duration"])  # The real work goes here.
        report("operation_finished", order)
