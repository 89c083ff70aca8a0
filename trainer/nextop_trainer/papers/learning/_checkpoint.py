"""A network's weights, beside the record of the run that made them."""

import time
from io import BytesIO
from pathlib import Path

import torch

from nextop._errors import InputError
from nextop._files import write_atomically
from nextop_trainer._runs import RunRecord, write_run

WEIGHTS_FILE = "weights.pt"


def save_checkpoint(folder: Path, network: torch.nn.Module, record: RunRecord) -> None:
    """Write the weights and `run.json`, with the CPU time of this process so far."""
    content = BytesIO()
    torch.save(network.state_dict(), content)
    write_atomically(folder / WEIGHTS_FILE, content.getvalue())
    record.cpu_seconds = round(time.process_time(), 1)
    write_run(folder, record)


def load_weights(folder: Path, network: torch.nn.Module) -> None:
    """Fill `network` from a run, and put it in evaluation mode."""
    path = folder / WEIGHTS_FILE
    try:
        network.load_state_dict(torch.load(path, weights_only=True))
    except OSError as error:
        raise InputError(f"{path}: cannot read the weights: {error.strerror or error}") from error
    except Exception as error:  # torch's unpickler fails in many ways, with no common base
        raise InputError(f"{path}: damaged, or not the weights of this run's network") from error
    network.eval()
