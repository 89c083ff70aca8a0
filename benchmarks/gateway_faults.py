"""Seeded runs of the gateway's core under every kind of fault. Exits 1 if a guarantee breaks."""

import collections
import functools
import logging
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import typer

from tests.gateway.fault_simulation import FaultRun
from tests.gateway.fault_world import BrokenGuaranteeError


def play(policy: str, seed: int) -> collections.Counter[str]:
    """Count a run's faults, and its events that had an effect."""
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        run = FaultRun(seed, Path(folder), policy)
        try:
            run.play()
        except BrokenGuaranteeError as error:
            print(f"seed {seed}: {error}", flush=True)
            run.faults["broken"] += 1
    return run.faults + run.events


def main(runs: int = 1000, first_seed: int = 0, policy: str = "tardiness") -> None:
    counts: collections.Counter[str] = collections.Counter()
    with ProcessPoolExecutor() as pool:
        seeds = range(first_seed, first_seed + runs)
        for found in pool.map(functools.partial(play, policy), seeds, chunksize=20):
            counts += found
    broken = counts.pop("broken", 0)
    for name, count in sorted(counts.items()):
        print(f"{count:9,} {name}")
    print(f"{runs - broken:,} of {runs:,} runs kept every guarantee")
    raise typer.Exit(1 if broken else 0)


if __name__ == "__main__":
    typer.run(main)
