"""The training loop, with its progress bar and checkpoints."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from nextop_trainer._runs import RunRecord, write_run
from nextop_trainer.scorer._checkpoint import Checkpoint, write_checkpoint
from nextop_trainer.scorer._evolution import Search, Settings, draw_trials
from nextop_trainer.scorer._pool import TRAINING, VALIDATION, Task
from nextop_trainer.scorer._workers import Workers

_LOG_S = 20.0
_KEPT_BACK = 2  # generations' time, for the validation


def train_scorer(
    folder: Path,
    record: RunRecord,
    checkpoint: Checkpoint,
    settings: Settings,
    workers: Workers,
    until: float | None = None,
) -> None:
    """Train until `settings.generations`, from wherever the checkpoint stands.

    With `until`, an instant of the steady clock, train for as many generations as end by then.
    """
    search = checkpoint.search
    cpu_offset = record.cpu_seconds - time.process_time()
    record.curve = [point for point in record.curve if point["step"] <= search.generation]

    def save(cost: float) -> None:
        if cost < checkpoint.best_cost:
            checkpoint.best, checkpoint.best_cost = search.weights, cost
        record.curve.append({"step": search.generation, "cost": cost})
        record.cpu_seconds = round(cpu_offset + time.process_time(), 1)
        record.evaluation |= {"validation_cost": checkpoint.best_cost, "start_cost": 1.0}
        write_checkpoint(folder, checkpoint)
        write_run(folder, record)

    if not record.curve:
        save(1.0)  # Costs count relative to the starting weights.
    with _shown_progress() as show:
        while search.generation < settings.generations:
            began = time.monotonic()
            _advance(search, record.seed, settings, workers)
            if until is not None:
                left = (until - time.monotonic()) / (time.monotonic() - began) - _KEPT_BACK
                settings = replace(settings, generations=search.generation + max(0, int(left)))
            is_last = search.generation == settings.generations
            if is_last or search.generation % settings.validate_every == 0:
                tasks = [Task(VALIDATION, n, (search.weights,)) for n in range(settings.validation)]
                # A plain mean would be ruled by the shops where the start happened to do well.
                save(float(np.exp(np.log(workers(tasks)).mean())))
            note = f"validation cost {checkpoint.best_cost:.4f}" if record.curve[1:] else "training"
            show(search.generation, settings.generations, note)


@contextlib.contextmanager
def _shown_progress() -> Iterator[Callable[[int, int, str], None]]:
    """Show a bar on a terminal, and a line now and then in a log."""
    console, said_at = Console(stderr=True), time.monotonic()
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, disable=not console.is_terminal) as progress:
        bar = progress.add_task("training", total=None)

        def show(done: int, total: int, note: str) -> None:
            nonlocal said_at
            progress.update(bar, completed=done, total=total, description=note)
            if not console.is_terminal and (done == total or time.monotonic() > said_at + _LOG_S):
                said_at = time.monotonic()
                print(f"generation {done} of {total}: {note}", file=sys.stderr, flush=True)

        yield show


def _advance(search: Search, seed: int, settings: Settings, workers: Workers) -> None:
    trials = draw_trials(seed, search, settings)
    weights, sigma = search.weights, np.float32(settings.sigma)
    tasks = [
        Task(
            TRAINING,
            scenario,
            (weights + sigma * noise, weights - sigma * noise),
            search.generation,
        )
        for scenario, noise in trials
    ]
    costs = np.log(workers(tasks))  # A percent counts the same in every shop.
    search.step(trials, costs[:, 0] - costs[:, 1], settings)
