"""The reading options in a config's `[tables]`, which spare a daily export its flags."""

import dataclasses
import tomllib
from pathlib import Path
from typing import Any, Literal

from msgspec import Struct, field

from nextop._errors import InputError
from nextop.formats._options import ReadOptions, Saved
from nextop.formats._plant_toml import toml_value
from nextop.formats._tidy import convert
from nextop.formats.values._text import read_text


class SavedOptions(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Each is the flag of the same name. `routings` is relative to the config."""

    routings: str | None = None
    columns: tuple[str, ...] = field(default=(), name="map")
    sheet: str | None = None
    status: tuple[str, ...] = ()
    priority: tuple[str, ...] = ()
    same_step: Literal["choice", "sequence", "once"] | None = None
    machine_lists: Literal["yes", "no"] | None = None
    routing_version: str | None = None
    material_step: str | None = None
    unit: Literal["s", "min", "h", "d"] | None = None
    colon: Literal["h:mm", "m:ss"] | None = None
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["dmy", "mdy", "ymd", "serial"] | None = None
    encoding: str | None = None


def with_saved(options: ReadOptions) -> ReadOptions:
    """Add what the config in `options.plant` has saved. A flag wins."""
    if options.plant is None or Path(options.plant).suffix.lower() != ".toml":
        return options
    try:
        section = tomllib.loads(read_text(options.plant, options.encoding)).get("tables", {})
    except (tomllib.TOMLDecodeError, RecursionError):
        return options  # Reading the plant will say where.
    try:
        saved = convert(section, SavedOptions)
    except InputError as error:
        raise InputError(f"{options.plant}: [tables]: {error}") from None
    merged: dict[str, Any] = {}
    for name in SavedOptions.__struct_fields__:
        value, given = getattr(saved, name), getattr(options, name)
        if isinstance(value, tuple):
            merged[name] = [*map(Saved, value), *(given or ())] or None
        elif given is None and value is not None:
            merged[name] = Path(options.plant).parent / value if name == "routings" else value
    return dataclasses.replace(options, **merged)


def saved_toml(options: ReadOptions) -> str:
    """Return the section that saves these options. The routings become the config's products."""
    keys = zip(SavedOptions.__struct_fields__, SavedOptions.__struct_encode_fields__, strict=True)
    given = {key: getattr(options, name) for name, key in keys if name != "routings"}
    lines = [f"{key} = {toml_value(value)}\n" for key, value in given.items() if value]
    return "".join(["\n[tables]  # how exports are read\n", *lines]) if lines else ""
