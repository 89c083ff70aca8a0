"""Play every policy on every scenario, and compare each with the baseline."""

import hashlib
import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from rich.console import Console
from rich.progress import track

from nextop._errors import InputError
from nextop._estimates import estimate
from nextop._records import Floats
from nextop.board._report import Comparison, Played, Standing
from nextop.formats import ReadOptions, read_scenario
from nextop.shop._model import Objective, Scenario, Schedule
from nextop_trainer.evaluation._contenders import Contender
from nextop_trainer.evaluation._statistics import samples_of, stretches_for, verdict
from nextop_trainer.scorer._mix import Mix, kind_of, mixed_scenario
from nextop_trainer.simulator._play import play

_UNSEEN_STREAM = 2  # Training draws from stream 0 of a seed, and validation from stream 1.
_IN_TURN = 20  # small shops, then as many from the mix for order books
_MOST_CHARTED = 100_000  # operations, over all the schedules of a report


class Case(NamedTuple):
    """Costs count in `unit`. `digest` is the SHA-256 of the file, if there is one."""

    name: str
    scenario: Scenario
    unit: float = 1.0
    digest: str | None = None


def read_case(path: Path, options: ReadOptions) -> Case:
    scenario = read_scenario(path, options)
    if not scenario.jobs:
        raise InputError(f"{path}: has no jobs to evaluate on")
    return Case(str(path), scenario, digest=hashlib.sha256(path.read_bytes()).hexdigest())


def generated_case(objective: Objective, number: int, seed: int) -> Case:
    """The shops' times differ sixtyfold, so each is measured in its own mean operation time."""
    mix: Mix = "books" if objective == "tardiness" and number // _IN_TURN % 2 else objective
    scenario = mixed_scenario(mix, number, (seed, _UNSEEN_STREAM))
    times = [min(step.times.values()) for job in scenario.jobs for step in job.operations]
    return Case(f"{number + 1}: {kind_of(mix, number)}", scenario, statistics.fmean(times))


def run_trial(
    contenders: Sequence[Contender],
    cases: Sequence[Case],
    objective: Objective,
    seed: int,
    max_wait_s: float | None = None,
    past: Scenario | None = None,
) -> tuple[Comparison, list[Played]]:
    """Return the comparison with the first contender, and the first cases' schedules to chart."""
    stretches = stretches_for([case.scenario for case in cases], objective)
    samples = np.zeros((len(contenders), len(cases), stretches))
    charted: list[Played] = []
    console, operations = Console(stderr=True), 0
    numbers = track(
        range(len(cases)),
        "playing",
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    for number in numbers:
        case, has_room = cases[number], operations < _MOST_CHARTED
        for row, contender in enumerate(contenders):
            schedule = _play(contender, case, seed + number, max_wait_s, past)
            samples[row, number] = samples_of(case.scenario, schedule, objective, stretches)
            samples[row, number] /= case.unit
            if has_room:
                charted.append(Played(case.name, contender.name, case.scenario, schedule))
                operations += len(schedule.operations)
    standings = [
        _standing(contender.name, samples[row], samples[0] if row else None)
        for row, contender in enumerate(contenders)
    ]
    measure = "makespan" if objective == "makespan" else "weighted tardiness"
    if cases[0].digest is None:
        measure += ", in mean operation times"
    is_time = all(case.digest is not None and case.scenario.start for case in cases)
    names, basis = [case.name for case in cases], _basis(len(cases), stretches)
    return Comparison(measure, basis, names, standings, is_time), charted


def _play(
    contender: Contender, case: Case, seed: int, max_wait_s: float | None, past: Scenario | None
) -> Schedule:
    try:
        return play(case.scenario, contender.make(seed), max_wait_s=max_wait_s, past=past)
    except InputError as error:
        place = case.name if case.digest else f"generated scenario {case.name}"
        raise InputError(f"{place}: {contender.name}: {error}") from error


def _standing(name: str, samples: Floats, baseline: Floats | None) -> Standing:
    change = None if baseline is None else estimate((samples - baseline).ravel())
    word = "baseline" if change is None else verdict(change)
    return Standing(name, estimate(samples.ravel()), change, word, samples.mean(axis=1).tolist())


def _basis(cases: int, stretches: int) -> str:
    if cases * stretches == 1:
        return "One scenario gives no confidence interval."
    over = f"{cases} scenarios" if stretches == 1 else f"{cases * stretches} stretches of arrivals"
    return f"95% confidence intervals over {over}; changes are paired."
