"""Seeded runs of the gateway's core under every kind of fault. Exits 1 if a guarantee breaks."""

import collections
import logging
import tempfile
from pathlib import Path

import typer

from tests.gateway.fault_simulation import FaultRun
from tests.gateway.fault_world import BrokenGuaranteeError


def main(runs: int = 1000, first_seed: int = 0, policy: str = "tardiness") -> None:
    logging.disable(logging.WARNING)
    faults: collections.Counter[str] = collections.Counter()
    broken = 0
    for seed in range(first_seed, first_seed + runs):
        with tempfile.TemporaryDirectory() as folder:
            run = FaultRun(seed, Path(folder), policy)
            try:
                run.play()
            except BrokenGuaranteeError as error:
                broken += 1
                print(f"seed {seed}: {error}")
            faults += run.faults
    for fault, count in sorted(faults.items()):
        print(f"{count:9,} {fault}")
    print(f"{runs - broken:,} of {runs:,} runs kept every guarantee")
    raise typer.Exit(1 if broken else 0)


if __name__ == "__main__":
    typer.run(main)
