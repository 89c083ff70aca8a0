"""The scorer's checkpoint: one `.npz` file in the run's folder."""

import io
import zipfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from nextop._errors import InputError
from nextop._files import write_atomically
from nextop._records import Singles
from nextop.policies.scorer._scorer import NO_NETWORK
from nextop_trainer.scorer._evolution import Search

_FILE = "checkpoint.npz"


@dataclass
class Checkpoint:
    search: Search
    reference: Singles  # the weights that the run started from
    best: Singles  # the weights with the lowest validation cost, which get exported
    best_cost: float
    kept: Singles = field(default_factory=lambda: NO_NETWORK)  # the model's other network


def write_checkpoint(folder: Path, checkpoint: Checkpoint) -> None:
    content = io.BytesIO()
    np.savez(
        content,
        feature_schema=2 if len(checkpoint.kept) else 1,
        kept=checkpoint.kept,
        reference=checkpoint.reference,
        best=checkpoint.best,
        best_cost=checkpoint.best_cost,
        **vars(checkpoint.search),
    )
    write_atomically(folder / _FILE, content.getvalue())


def read_checkpoint(folder: Path) -> Checkpoint:
    path = folder / _FILE
    try:
        with np.load(path) as saved:
            schema = int(saved["feature_schema"])
            search = Search(
                int(saved["generation"]), saved["weights"], saved["mean"], saved["square"]
            )
            checkpoint = Checkpoint(
                search,
                saved["reference"],
                saved["best"],
                float(saved["best_cost"]),
                saved.get("kept", NO_NETWORK),
            )
    except (OSError, KeyError, ValueError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: not a usable checkpoint ({error})") from error
    if schema > 2:
        raise InputError(f"{path}: feature schema {schema} needs a newer nextop")
    return checkpoint
