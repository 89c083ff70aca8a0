"""`nextop init`."""

import re
import tomllib
from pathlib import Path
from typing import Annotated

import typer
from msgspec.structs import replace

from nextop._errors import InputError
from nextop._files import write_atomically
from nextop.formats._json import parse_json
from nextop.formats._options import ReadOptions, with_read_options
from nextop.formats._plant_toml import plant_toml, toml_value
from nextop.formats._saved_options import saved_toml, with_saved
from nextop.formats._scenario import read_file
from nextop.formats.values._names import squeezed
from nextop.formats.values._text import read_text
from nextop.shop._model import Scenario

_ADDRESS = re.compile(r"(?:mqtt://)?(?:\[([0-9a-fA-F:.]+)\]|([\w.-]+))(?::(\d+))?")
EMBEDDED = """# With no [broker], the gateway runs its own, which only this computer reaches.
# [broker]
# host = "127.0.0.1"
# port = 1883
"""


@with_read_options
def init(
    file: Annotated[Path, typer.Argument(help="Orders, operations or a scenario.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The config to write.")] = Path(
        "gateway.toml"
    ),
    shop: Annotated[str, typer.Option(help="The shop's name in its topics.")] = "plant",
    broker: Annotated[
        str | None,
        typer.Option(metavar="HOST[:PORT]", help="The MQTT broker. Default: an embedded one."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace a config that exists.")] = False,
    *,
    read_options: ReadOptions,
) -> None:
    """Write a gateway config with the machines and products of your files."""
    from nextop._config import config_from_data

    out = out / "gateway.toml" if out.is_dir() else out
    if out.suffix.lower() != ".toml":
        raise InputError(f"{out}: --out takes the name of a .toml file")
    if out.exists() and not force:
        raise InputError(f"{out} exists; choose another --out, or replace it with --force")
    export = read_file(file, read_options, live=True)
    for cause in export.faulty.values():
        raise InputError(cause)
    scenario = _resuming(export.scenario, [file, read_options.plant], read_options.encoding)
    text = _settings(scenario, shop, _zone_name(scenario, read_options))
    text += _broker(broker) + saved_toml(with_saved(read_options)) + plant_toml(scenario)
    try:
        config_from_data(tomllib.loads(text), out.parent)
    except InputError as error:
        raise InputError(f"no config can be made from {file}: {error}") from None
    write_atomically(out, text.encode())
    print(f"{out}: {len(scenario.machines)} machines, {len(scenario.products)} products")


def _resuming(scenario: Scenario, files: list[Path | None], encoding: str | None) -> Scenario:
    """Let work survive a breakdown on each machine for which the files do not say otherwise."""
    settled = set()
    for path in (path for path in files if path and path.suffix.lower() in (".json", ".toml")):
        parse = tomllib.loads if path.suffix.lower() == ".toml" else parse_json
        listed = _by_key(parse(read_text(path, encoding))).get("machines")
        entries = [_by_key(m) for m in (listed if isinstance(listed, list) else [listed])]
        settled |= {str(entry["id"]).strip() for entry in entries if "oninterrupt" in entry}
    machines = (
        m if m.id in settled or m.outside else replace(m, on_interrupt="resume")
        for m in scenario.machines
    )
    return replace(scenario, machines=tuple(machines))


def _by_key(data: object) -> dict[str, object]:
    return {squeezed(key): value for key, value in data.items()} if isinstance(data, dict) else {}


def _zone_name(scenario: Scenario, options: ReadOptions) -> str:
    zone = getattr(scenario.start and scenario.start.tzinfo, "key", None)
    return zone or options.timezone or "UTC"


def _settings(scenario: Scenario, shop: str, zone: str) -> str:
    return (
        f"shop = {toml_value(shop)}\n"
        'state_dir = "state"  # relative to this file\n'
        f'policy = "{scenario.default_objective}"  # "tardiness" heeds due dates, "makespan" not\n'
        "learn_times = true  # correct the planned times from the floor's own\n"
        "search = true  # look for a better plan between events, on half a core at most\n"
        f"timezone = {toml_value(zone)}  # of dates that name no zone\n\n"
    )


def _broker(address: str | None) -> str:
    if address is None:
        return EMBEDDED
    if (match := _ADDRESS.fullmatch(address.strip())) is None:
        raise InputError(f"--broker takes a host and a port, as in 127.0.0.1:1883, not {address!r}")
    return f"[broker]\nhost = {toml_value(match[1] or match[2])}\nport = {int(match[3] or 1883)}\n"
