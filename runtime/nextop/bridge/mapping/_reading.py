"""Reading the `[bridge]` section, as people write it."""

import re
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from nextop._config import BrokerConfig, GatewayConfig, config_from_data, read_config
from nextop._errors import InputError
from nextop.bridge.mapping._checks import check_mapping
from nextop.bridge.mapping._settings import (
    ROLES,
    MachineMapping,
    Mapping,
)
from nextop.formats._tidy import convert

T = TypeVar("T")


def read_bridge_config(path: Path) -> tuple[GatewayConfig, Mapping]:
    config = read_config(path)
    try:
        return config, read_mapping(config, path.absolute().parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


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
    check_mapping(config, mapping)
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
