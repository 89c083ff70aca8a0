"""The `[bridge]` section of a config: which signal of which machine means what."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import msgspec
from msgspec import Meta, Struct, field

from nextop._config import BrokerConfig, GatewayConfig, NotNegative, config_from_data
from nextop._errors import InputError
from nextop.bridge._fields import parse_path
from nextop.formats._tidy import convert
from nextop.protocol._topics import level_problem
from nextop.shop._checks import unknown

SPARKPLUG = "spBv1.0"
COUNTERS = ("count", "scrap")
FLAGS = ("running", "down", "online")
ROLES = (*FLAGS, *COUNTERS, "job")
SHOWN = ("product", "quantity", "operation", "job")  # The job goes last: it may be the trigger.
_OPTIONS = {
    "is_": FLAGS,
    "is_not": FLAGS,
    "wraps_at": COUNTERS,
    "per_job": COUNTERS,
    "pattern": ("job",),
}

T = TypeVar("T")


class _Section(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class Signal(_Section, frozen=True, kw_only=True):
    """Where a value comes from, and how to read it."""

    topic: str = ""
    metric: str = ""
    field: str = ""
    is_: tuple[str, ...] = msgspec.field(default=(), name="is")
    is_not: tuple[str, ...] = ()
    wraps_at: Annotated[int, Meta(ge=10)] | None = None
    per_job: bool = False
    pattern: str = ""

    def __str__(self) -> str:
        return self.metric or self.topic + (f", field {self.field}" if self.field else "")


class MachineMapping(_Section, frozen=True, kw_only=True):
    """`sparkplug` is `group/node` or `group/node/device`. `next` says where to show the job."""

    sparkplug: str = ""
    running: Signal | None = None
    down: Signal | None = None
    online: Signal | None = None
    count: Signal | None = None
    scrap: Signal | None = None
    job: Signal | None = None
    next: dict[str, str] = field(default_factory=dict)
    finish: Literal["count", "stop", "job"] | None = None
    debounce_s: NotNegative = 2
    stale_s: NotNegative = 0

    @property
    def signals(self) -> dict[str, Signal]:
        return {role: signal for role in ROLES if (signal := getattr(self, role))}

    @property
    def finishes_on(self) -> str:
        return self.finish or ("count" if self.count else "stop")


class Mapping(_Section, frozen=True, kw_only=True):
    """`broker` reaches the gateway, and `machine_broker` the machines."""

    name: str = "bridge"
    host_id: str = ""
    debounce_s: NotNegative = 2
    progress_s: NotNegative = 10
    reorder_s: NotNegative = 2
    unknown_s: NotNegative = 30
    broker: BrokerConfig | None = None
    machine_broker: BrokerConfig | None = None
    machines: dict[str, MachineMapping] = field(default_factory=dict)


def read_mapping(config: GatewayConfig, folder: Path) -> Mapping:
    """Raise `InputError` with the place and the cause unless the section is sound."""
    section = dict(config.bridge or {})
    machines = section.pop("machines", None)
    if not machines or not isinstance(machines, dict):
        raise InputError("the bridge needs a section [bridge.machines.<id>] for each machine")
    broker = _broker(config, config.broker, section, "broker", folder)
    other = _broker(config, None, section, "machine_broker", folder)
    mapping = _converted(section, Mapping, "bridge")
    mapping = msgspec.structs.replace(
        mapping,
        host_id=mapping.host_id or f"nextop-{config.shop}-{mapping.name}",
        broker=broker,
        machine_broker=other or broker,
        machines={name: _machine(name, x, mapping.debounce_s) for name, x in machines.items()},
    )
    _check_names(config, mapping)
    for name, machine in mapping.machines.items():
        _check_machine(config, f"bridge.machines.{name}", machine)
    _check_overlaps(mapping)
    return mapping


def _converted(data: Any, kind: type[T], place: str) -> T:
    try:
        return convert(data, kind)
    except InputError as error:
        inner = re.match(r"[\w.\[\]-]+: ", str(error))
        raise InputError(f"{place}{'.' if inner else ': '}{error}") from None


def _broker(
    config: GatewayConfig,
    base: BrokerConfig | None,
    section: dict[str, Any],
    key: str,
    folder: Path,
) -> BrokerConfig | None:
    """Take a broker's keys out of the section, and lay them over those of `base`."""
    given = section.pop(key, None)
    if given is None:
        return base
    if isinstance(given, dict) and base is not None:
        kept = msgspec.structs.asdict(base)
        if "username" in given:
            kept |= {"password_file": None, "password_env": None}
        given = kept | given
    try:
        data = {"shop": config.shop, "machines": ["any"], "broker": given}
        return config_from_data(data, folder).broker
    except InputError as error:
        raise InputError(f"bridge.{key}: {error}") from None


def _machine(name: str, data: Any, debounce_s: float) -> MachineMapping:
    """A signal that is given as text is its topic or its metric, and `next` the job's."""
    if isinstance(data, dict):
        data = {"debounce_s": debounce_s} | data
        for role in ROLES:
            if isinstance(data.get(role), str):
                data[role] = {"metric" if data.get("sparkplug") else "topic": data[role]}
            elif isinstance(data.get(role), dict):
                data[role] = {key: _spelt(key, value) for key, value in data[role].items()}
        if isinstance(data.get("next"), str):
            data["next"] = {"job": data["next"]}
    return _converted(data, MachineMapping, f"bridge.machines.{name}")


def _spelt(key: str, value: Any) -> Any:
    if key not in ("is", "is_not"):
        return value
    listed = value if isinstance(value, list) else [value]
    return [int(item) if isinstance(item, bool) else item for item in listed]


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
            key = *where, signal.field, signal.is_, signal.is_not, signal.pattern
            other = read.setdefault(key, place)
            may_share = role in ("online", "down") and other.endswith(f".{role}")
            if other != place and not may_share:
                raise InputError(f"{place}: this is the same signal as {other}")
    for name, machine in mapping.machines.items():
        for key, target in machine.next.items():
            place = f"bridge.machines.{name}.next.{key}"
            if (other := used.setdefault((machine.sparkplug, target), place)) != place:
                raise InputError(f"{place}: this would write over {other}")
