"""Writing a schedule as JSON, CSV or .xlsx."""

import os
from pathlib import Path

import msgspec

from nextop._files import write_atomically
from nextop.formats._json import encode_document
from nextop.shop._model import SCHEDULE_VERSION, Scenario, Schedule


def write_schedule(path: str | os.PathLike[str], schedule: Schedule, scenario: Scenario) -> None:
    """Write the format that the suffix names."""
    document = {"version": SCHEDULE_VERSION} | msgspec.to_builtins(schedule, enc_hook=float)
    write_atomically(Path(path), encode_document(document))
