"""The protocol as an AsyncAPI document, generated from the message types.

python -m nextop.protocol._asyncapi > docs/asyncapi.json
"""

import inspect
import json
import re
from typing import Any, NamedTuple

import msgspec

from nextop.protocol import _messages as messages
from nextop.protocol._bridging import BridgeStatus, MachineWork
from nextop.protocol._decoding import EVENT_TYPES
from nextop.protocol._deployment import Envelope
from nextop.protocol._instants import instant_fields
from nextop.protocol._topics import PROTOCOL, Topics
from nextop.shop._events import Dispatch, Event, Handover
from nextop.shop._model import Job

_INSTANTS = [{"type": "string", "format": name} for name in ("date-time", "date")]
_PARAMETERS = {
    "prefix": {"description": "The config's `topic_prefix`.", "default": "nextop"},
    "shop": {"description": "The config's `shop`."},
    "source": {"description": "The sender. A machine uses its id."},
    "machine": {"description": "A machine's id."},
}


class _Channel(NamedTuple):
    address: str
    action: str  # of the gateway
    kind: Any
    retained: bool
    summary: str


def _channels() -> dict[str, _Channel]:
    topics, source, machine = Topics("{prefix}", "{shop}"), "{source}", "{machine}"
    rows = {
        "events": (topics.events(source), "receive", Event | list[Event], False, "What happened."),
        "acks": (topics.acks(source), "send", messages.Ack, False, "Events are stored."),
        "dispatch": (topics.dispatch(machine), "send", Dispatch, False, "Run this. Repeated."),
        "withdrawn": (topics.withdrawn(machine), "send", Dispatch, False, "Do not start this."),
        "handover": (topics.handover(machine), "send", Handover, False, "Who attends now."),
        "outlook": (topics.outlook(machine), "send", messages.Outlook, True, "Probably next."),
        "advice": (topics.advice(machine), "send", Dispatch, True, "In shadow mode. May be empty."),
        "jobs": (topics.jobs_outlook, "send", messages.JobsOutlook, True, "Expected finishes."),
        "status": (topics.status, "send", messages.Status, True, "Health and alarms."),
        "work": (topics.work(machine), "send", MachineWork, True, "Of a bridged machine."),
        "bridge": (topics.bridge(source), "receive", BridgeStatus, True, "A bridge's alarms."),
        "presence": (topics.presence, "send", messages.Presence, True, "Between gateways."),
        "deploy": (topics.deploy, "receive", Envelope, False, "A signed model, as msgpack."),
        "result": (topics.deploy_result, "send", messages.DeployResult, False, "Its outcome."),
    }
    return {name: _Channel(*row) for name, row in rows.items()}


def document() -> dict[str, Any]:
    channels = _channels()
    payloads, schemas = msgspec.json.schema_components(
        [channel.kind for channel in channels.values()], ref_template="#/components/schemas/{name}"
    )
    for schema in schemas.values():
        if "description" in schema:  # Older versions of msgspec leave a docstring indented.
            schema["description"] = inspect.cleandoc(schema["description"])
    _describe_the_wire(schemas)
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "nextop gateway", "version": PROTOCOL},
        "defaultContentType": "application/json",
        "channels": {
            name: _channel(name, channel, payload)
            for (name, channel), payload in zip(channels.items(), payloads, strict=True)
        },
        "operations": {
            name: {
                "action": channel.action,
                "channel": {"$ref": f"#/channels/{name}"},
                "bindings": {"mqtt": {"qos": 1, "retain": channel.retained}},
            }
            for name, channel in channels.items()
        },
        "components": {"schemas": dict(sorted(schemas.items()))},
    }


def _channel(name: str, channel: _Channel, payload: Any) -> dict[str, Any]:
    packed = {"contentType": "application/msgpack"} if channel.kind is Envelope else {}
    return {
        "address": channel.address,
        "summary": channel.summary,
        "parameters": {key: _PARAMETERS[key] for key in re.findall(r"{(\w+)}", channel.address)},
        "messages": {name: {"payload": _without_discriminators(payload)} | packed},
    }


def _describe_the_wire(schemas: dict[str, Any]) -> None:
    """On the wire an event needs its id, and an instant may be text."""
    for name in (kind.__name__ for kind in EVENT_TYPES.values()):
        schemas[name]["properties"]["id"] = {"type": ["string", "integer"]}
        schemas[name]["required"].append("id")
    for kind in (*EVENT_TYPES.values(), Job):
        properties = schemas[kind.__name__]["properties"]
        for field in instant_fields(kind):
            properties[field] = {"anyOf": [properties[field], *_INSTANTS]}


def _without_discriminators(schema: Any) -> Any:
    """msgspec writes them as OpenAPI does, which AsyncAPI does not allow."""
    if isinstance(schema, dict):
        return {k: _without_discriminators(v) for k, v in schema.items() if k != "discriminator"}
    return list(map(_without_discriminators, schema)) if isinstance(schema, list) else schema


if __name__ == "__main__":
    print(json.dumps(document(), indent=1))
