"""A plant as the tables of a gateway config."""

import datetime
import json
import re
from typing import Any

import msgspec

from nextop.formats._json import plain
from nextop.formats._native import plant_of
from nextop.shop._model import Scenario

_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")


def plant_toml(scenario: Scenario) -> str:
    """Return the scenario's plant, with its dated spans at real dates if it has a start."""
    lists = msgspec.to_builtins(plant_of(scenario), builtin_types=[datetime.date])
    if (start := scenario.start) is not None:
        for span in (*lists["maintenance"], *lists["overtime"], *lists["closures"]):
            for key in ("start", "end"):
                span[key] = datetime.datetime.fromtimestamp(
                    scenario.origin + span[key], start.tzinfo
                )
    return "".join(
        f"\n[[{name}]]\n" + "".join(map(_line, entry.items()))
        for name, entries in plain(lists).items()
        for entry in entries
    )


def _line(item: tuple[str, Any]) -> str:
    key, value = item
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return f"{key} = [\n" + "".join(f"    {toml_value(row)},\n" for row in value) + "]\n"
    return f"{key} = {toml_value(value)}\n"


def toml_value(value: Any) -> str:
    if isinstance(value, dict):
        keys = (key if _BARE_KEY.fullmatch(key) else toml_value(key) for key in value)
        pairs = zip(keys, map(toml_value, value.values()), strict=True)
        return "{ " + ", ".join(f"{key} = {item}" for key, item in pairs) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, datetime.date):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
