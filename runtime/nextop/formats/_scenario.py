"""Reading a scenario from any of its formats, and writing the native one."""

import os
from pathlib import Path

import msgspec

from nextop._errors import InputError
from nextop._files import write_atomically
from nextop.formats._benchmark import parse_benchmark
from nextop.formats._options import ReadOptions
from nextop.formats._text import read_text
from nextop.shop._model import SCENARIO_VERSION, Scenario
from nextop.shop._resolve import checked_scenario


def read_scenario(path: str | os.PathLike[str], options: ReadOptions | None = None) -> Scenario:
    """Return a scenario that can be played, or raise `InputError`."""
    path, options = Path(path), options or ReadOptions()
    text = read_text(path, options.encoding)
    try:
        if path.suffix.lower() == ".json":
            return checked_scenario(msgspec.json.decode(text, type=Scenario))
        layout = options.layout or ("flexible" if path.suffix.lower() == ".fjs" else None)
        return checked_scenario(parse_benchmark(text, layout))
    except (InputError, msgspec.DecodeError) as error:
        raise InputError(f"{path}: {error}") from None


def write_scenario(path: str | os.PathLike[str], scenario: Scenario) -> None:
    """Write the native JSON."""
    from nextop.formats._json import encode_document

    document = {"version": SCENARIO_VERSION} | msgspec.to_builtins(scenario)
    write_atomically(Path(path), encode_document(document))
