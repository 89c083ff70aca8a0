"""What makes a mapping wrong. Each message names the key."""

import re

from nextop._config import GatewayConfig
from nextop._errors import InputError
from nextop.bridge.mapping._settings import (
    COUNTERS,
    FLAGS,
    SHOWN,
    SPARKPLUG,
    MachineMapping,
    Mapping,
    Signal,
)
from nextop.bridge.signals._fields import parse_path
from nextop.protocol._topics import level_problem
from nextop.shop._checks import unknown

_OPTIONS = {
    "is_": FLAGS,
    "is_not": FLAGS,
    "wraps_at": COUNTERS,
    "per_job": COUNTERS,
    "pattern": ("job",),
}


def check_mapping(config: GatewayConfig, mapping: Mapping) -> None:
    _check_names(config, mapping)
    for name, machine in mapping.machines.items():
        _check_machine(config, f"bridge.machines.{name}", machine)
    _check_overlaps(mapping)


def _check_names(config: GatewayConfig, mapping: Mapping) -> None:
    machines = {machine.id: machine for machine in config.machines}
    for key in ("name", "host_id"):
        if problem := level_problem(getattr(mapping, key)):
            raise InputError(f"bridge.{key}: {problem}")
    if mapping.name in machines:
        raise InputError(f"bridge.name: {mapping.name!r} is a machine's id; choose another")
    if config.trusted_sources is not None and mapping.name not in config.trusted_sources:
        raise InputError(f"trusted_sources: add {mapping.name!r}, or its events are rejected")
    for name in mapping.machines:
        if name not in machines:
            raise InputError(f"bridge.machines.{name}: {unknown('machine', name, machines)}")
        if machines[name].outside:
            raise InputError(f"bridge.machines.{name}: signals cannot follow an `outside` supplier")


def _check_machine(config: GatewayConfig, place: str, machine: MachineMapping) -> None:
    levels = machine.sparkplug.split("/")
    if machine.sparkplug and (len(levels) not in (2, 3) or any(map(level_problem, levels))):
        raise InputError(
            f"{place}.sparkplug: give group/node or group/node/device, not {machine.sparkplug!r}"
        )
    if not (machine.running or machine.count):
        raise InputError(f"{place}: give `running` or `count`, or no start can be seen")
    needed = "running" if machine.finishes_on == "stop" else machine.finishes_on
    if needed not in machine.signals:
        raise InputError(f'{place}.finish: "{machine.finish}" needs a `{needed}` signal')
    if machine.scrap and not machine.count:
        raise InputError(f"{place}.scrap: it needs `count`, the good parts, beside it")
    for role, signal in machine.signals.items():
        if problem := _signal_problem(config, machine, role, signal):
            raise InputError(f"{place}.{role}: {problem}")
    for key, target in machine.next.items():
        if key not in SHOWN:
            raise InputError(f"{place}.next: unknown key {key!r}; the keys are {', '.join(SHOWN)}")
        if problem := None if machine.sparkplug and target else _topic_problem(config, target):
            raise InputError(f"{place}.next.{key}: {problem}")


def _signal_problem(
    config: GatewayConfig, machine: MachineMapping, role: str, signal: Signal
) -> str | None:
    if machine.sparkplug and (signal.topic or signal.field or not signal.metric):
        return "a Sparkplug machine's signal is a `metric`, with no `topic` or `field`"
    if not machine.sparkplug and signal.metric:
        return "a `metric` needs the machine's `sparkplug` address"
    for option, roles in _OPTIONS.items():
        if getattr(signal, option) and role not in roles:
            return f"`{option.rstrip('_')}` is only for {', '.join(roles)}"
    if signal.is_ and signal.is_not:
        return "give `is` or `is_not`, not both"
    try:
        parse_path(signal.field)
        if signal.pattern and re.compile(signal.pattern).groups != 1:
            return "`pattern` needs one pair of brackets, around the job's id"
    except re.error as error:
        return f"`pattern` is no regular expression: {error}"
    except InputError as error:
        return str(error)
    return None if machine.sparkplug else _topic_problem(config, signal.topic)


def _topic_problem(config: GatewayConfig, topic: str) -> str | None:
    if not topic or not topic.isprintable() or len(topic) > 1000:
        return "give a name of 1 to 1000 printable characters, such as `topic`"
    if "+" in topic or "#" in topic:
        return f"{topic!r} has a wildcard; name the one topic of this machine"
    if topic.startswith(f"{SPARKPLUG}/"):
        return "for Sparkplug, give the machine's `sparkplug` address and the metric's name"
    if topic.startswith((config.topics.root, "$")):
        return f"{topic!r} belongs to the gateway or the broker"
    return None


def _check_overlaps(mapping: Mapping) -> None:
    """A section that was copied and not changed would report one machine's work for two."""
    read: dict[object, str] = {}
    used: dict[object, str] = {}
    for name, machine in mapping.machines.items():
        for role, signal in machine.signals.items():
            place = f"bridge.machines.{name}.{role}"
            where = machine.sparkplug, signal.metric or signal.topic
            used.setdefault(where, place)
            meaning = *where, signal.field, signal.is_, signal.is_not, signal.pattern
            other = read.setdefault(meaning, place)
            may_share = role in ("online", "down") and other.endswith(f".{role}")
            if other != place and not may_share:
                raise InputError(f"{place}: this is the same signal as {other}")
    for name, machine in mapping.machines.items():
        for key, target in machine.next.items():
            place = f"bridge.machines.{name}.next.{key}"
            if (other := used.setdefault((machine.sparkplug, target), place)) != place:
                raise InputError(f"{place}: this would write over {other}")
