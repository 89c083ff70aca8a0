"""Mosquitto's config, accounts and ACL, for the machines that the gateway's config names."""

import base64
import getpass
import hashlib
import re
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from installer._certificates import BROKER_DAYS, Authority
from installer._site import Site
from nextop._config import GatewayConfig
from nextop._errors import InputError
from nextop._files import write_atomically
from nextop.bridge.mapping._settings import Mapping

_ROUNDS = 101  # as `mosquitto_passwd` takes. The passwords are too long to be guessed.


def is_ours(config: GatewayConfig) -> bool:
    """Tell whether the config logs in to the site's own broker."""
    broker = config.broker
    return bool(broker and broker.username == "gateway" and broker.ca_file and broker.password_file)


def set_up_broker(
    site: Site,
    config: GatewayConfig,
    mapping: Mapping | None,
    authority: Authority,
    names: list[str],
) -> bool:
    """Return whether the broker needs a restart, where a reload would not do."""
    assert config.broker is not None
    site.broker.mkdir(0o700, parents=True, exist_ok=True)
    has_changed = authority.provide(site.broker / "broker.crt", names, BROKER_DAYS)
    for copy in (site.broker / "ca.crt", Path(config.broker.ca_file or "")):
        if not copy.exists():
            shutil.copyfile(authority.file, copy)
    bridge = mapping.name if mapping else "bridge"
    _add_accounts(site, config, mapping, bridge)
    acl = site.shipped("mosquitto/acl").replace("nextop/v1/", f"{config.topic_prefix}/v1/")
    acl = acl.replace("user bridge\n", f"user {bridge}\n").replace("/bridge/#", f"/{bridge}/#")
    site.offer(site.broker / "acl", acl + "".join(_signal_rules(mapping)), 0o600)

    def listener(found: re.Match[str]) -> str:
        port = int(found[1]) - 8883 + ((config.broker and config.broker.port) or 8883)
        return f"listener {port} {site.record.listen}".strip()

    settings = re.sub(r"(?m)^listener (\d+)$", listener, site.shipped("mosquitto/secure.conf"))
    _include_settings(site, folder := site.broker.parent / "conf.d")
    return site.offer(folder / "secure.conf", settings) or has_changed


def _include_settings(site: Site, folder: Path) -> None:
    main = site.broker.parent / "mosquitto.conf"
    if not main.exists():
        own = "" if site.is_real else f"user {getpass.getuser()}\n"
        write_atomically(main, f"{own}include_dir {folder}\n".encode())
    elif not re.search(rf"(?m)^\s*include_dir\s+{re.escape(str(folder))}/?\s*$", main.read_text()):
        raise InputError(f"{main}: add the line `include_dir {folder}`, and run this again")


def _add_accounts(site: Site, config: GatewayConfig, mapping: Mapping | None, bridge: str) -> None:
    """Each account that is missing gets a password. None that exists is changed."""
    assert config.broker is not None
    own = {name: site.settings / f"{name}.password" for name in ("planner", "board", "engineer")}
    own |= {bridge: site.settings / f"{bridge}.password"}
    own |= {"gateway": Path(config.broker.password_file or "")}
    nodes = (
        [m.sparkplug.split("/")[1] for m in mapping.machines.values() if m.sparkplug]
        if mapping
        else []
    )
    clients = [*(machine.id for machine in config.machines if not machine.outside), *nodes]
    for name in own.keys() & clients:
        raise InputError(f"{site.config}: no machine can be called {name!r}, as a broker's user is")
    (folder := site.settings / "machines").mkdir(0o700, exist_ok=True)
    file = site.broker / "passwords"
    lines = file.read_text().splitlines() if file.exists() else []
    known = {line.partition(":")[0] for line in lines}
    for name, place in ({name: folder / f"{name}.password" for name in clients} | own).items():
        if ":" in name:
            print(f"note: {name!r} gets no account, as Mosquitto takes no colon in a user's name.")
        elif name not in known:
            if not place.exists():
                write_atomically(place, f"{secrets.token_hex(24)}\n".encode(), 0o640)
            lines.append(f"{name}:{_hashed(place.read_text().rstrip())}")
        elif name in own and not place.exists():
            print(f"note: put the broker's password of {name} in {place}, and run this again.")
    write_atomically(file, "".join(f"{line}\n" for line in lines).encode(), 0o600)


def _hashed(password: str) -> str:
    salt = secrets.token_bytes(12)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _ROUNDS)
    return f"$7${_ROUNDS}${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}"


def _signal_rules(mapping: Mapping | None) -> Iterator[str]:
    """Let each machine with plain topics, and the bridge, use those that the mapping names."""
    if mapping is None or mapping.machine_broker != mapping.broker:
        return
    for name, machine in mapping.machines.items():
        sides = ((name, "write", "read"), (mapping.name, "read", "write"))
        for user, for_signals, for_displays in () if machine.sparkplug else sides:
            topics = dict.fromkeys(signal.topic for signal in machine.signals.values())
            yield f"\nuser {user}\n"
            yield from (f"topic {for_signals} {topic}\n" for topic in topics)
            yield from (f"topic {for_displays} {topic}\n" for topic in machine.next.values())
