"""Rules, policies, the lookahead and CP-SAT side by side: `python -m benchmarks.compare`."""

import functools
import statistics
import time
from collections import defaultdict
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from benchmarks._instances import SETS, STATIC_SETS, Instance, instances
from nextop._errors import InputError
from nextop.shop._model import Scenario, Schedule
from nextop_trainer.papers.d3qpn._claims import PAPER_MAKESPANS
from nextop_trainer.simulator._lookahead import play_with_lookahead
from nextop_trainer.simulator._play import play

COLUMNS = ("rules", "policy", "lookahead", "cp-sat")
RULES = {
    "makespan": ("mwkr", "mwkr:idle", "mopnr", "fifo", "spt"),
    "tardiness": ("atc", "covert", "wspt", "mod", "atc:queue"),
}


@dataclass(frozen=True)
class Settings:
    seconds: float
    online_seconds: float
    cpu_time: bool
    seed: int


class Result(NamedTuple):
    cost: float
    seconds: float


def measure(settings: Settings, column: str, instance: Instance) -> Result | None:
    """Return None where a column does not apply."""
    if column == "cp-sat" and instance.objective != "makespan":
        return None
    scenario = instance.scenario()
    clock = time.process_time if settings.cpu_time else time.perf_counter
    began = clock()
    schedule = _schedule(settings, column, instance, scenario)
    seconds = clock() - began
    return Result(instance.checked_cost(schedule), seconds)


def _schedule(settings: Settings, column: str, instance: Instance, scenario: Scenario) -> Schedule:
    objective, seed = instance.objective, settings.seed
    if column == "rules":
        schedules = (play(scenario, rule, objective) for rule in RULES[objective])
        return min(schedules, key=lambda schedule: schedule.cost(objective))
    if column == "lookahead":
        seconds = settings.seconds if instance.set in STATIC_SETS else settings.online_seconds
        clock = time.thread_time if settings.cpu_time else time.perf_counter
        return play_with_lookahead(scenario, None, objective, seed, seconds, clock=clock)
    if column == "cp-sat":
        from benchmarks._cp_sat import solve

        return solve(scenario, _schedule(settings, "rules", instance, scenario), settings.seconds)
    return play(scenario, None if column == "policy" else column, objective, seed)


def set_rows(listed: list[Instance], results: list[list[Result | None]], each: bool) -> list[str]:
    """Return a set's lines of the table. `results` holds one list for each column."""
    references = {instance.group: instance.reference for instance in listed}
    sums = [_sums(listed, column) for column in results]
    name, rows = listed[0].set, []
    for group, reference in references.items() if each else ():
        paper = f", paper {PAPER_MAKESPANS[group]}" if name == "orlib" else ""
        cells = (f"{s[group]:.0f} ({s[group] / reference - 1:+.1%})" if s else "-" for s in sums)
        rows.append(_row([f"{name} {group} ({reference:.0f}{paper})", *cells]))
    means = []
    for costs, column in zip(sums, results, strict=True):
        gaps = [cost / references[group] - 1 for group, cost in costs.items()]
        seconds = sum(result.seconds for result in column if result) / len(column)
        means.append(f"{statistics.mean(gaps):+.2%} in {seconds:.2f} s" if gaps else "-")
    return [*rows, _row([f"**{name}**, mean of {len(references)}", *means])]


def _sums(listed: list[Instance], results: list[Result | None]) -> dict[str, float]:
    sums: dict[str, float] = defaultdict(float)
    for instance, result in zip(listed, results, strict=True):
        if result is not None:
            sums[instance.group] += result.cost
    return sums


def _row(cells: Iterable[str]) -> str:
    return "| " + " | ".join(cells) + " |"


def main(
    data: Annotated[Path, typer.Option(exists=True, file_okay=False)] = Path(
        "../shared/benchmarks"
    ),
    sets: Annotated[list[str] | None, typer.Option("--set", help=", ".join(SETS))] = None,
    columns: Annotated[
        list[str] | None, typer.Option("--column", help=f"{', '.join(COLUMNS)}, or any policy.")
    ] = None,
    every: Annotated[int, typer.Option(min=1, help="Take every n-th static instance.")] = 1,
    seconds: Annotated[
        float, typer.Option(min=0, help="For a static lookahead, and CP-SAT.")
    ] = 1.0,
    online_seconds: Annotated[float, typer.Option(min=0, help="For each change online.")] = 0.02,
    each: Annotated[bool, typer.Option(help="List each instance of every set.")] = False,
    processes: Annotated[int, typer.Option(min=1, help="Instances at a time, a core each.")] = 1,
    cpu_time: Annotated[bool, typer.Option(help="Give the lookahead CPU time.")] = False,
    seed: int = 0,
) -> None:
    """Print each set's mean gap to its reference, and the seconds that an instance took in all.

    The reference is the best known makespan or, for the dynamic sets, the tardiness under the best
    of 35 rules in the undisturbed shop. `rules` is the best of five for each instance, and is
    CP-SAT's hint. CP-SAT has one core, like the lookahead, and knows engine-plant's arrivals.
    """
    columns, settings = columns or list(COLUMNS), Settings(seconds, online_seconds, cpu_time, seed)
    for name in set(sets or ()) - set(SETS):
        raise typer.BadParameter(f"unknown set {name!r}; use {', '.join(SETS)}")
    print(_row(["set (reference)", *columns]), _row(["---"] * (len(columns) + 1)), sep="\n")
    with ProcessPoolExecutor(processes) as pool:
        for name in sets or SETS:
            listed = instances(data, name, every)
            runs = [pool.map(functools.partial(measure, settings, c), listed) for c in columns]
            try:
                results = [list(run) for run in runs]
            except InputError as error:
                pool.shutdown(cancel_futures=True)
                raise typer.BadParameter(str(error)) from None
            detailed = each or name == "orlib" or name not in STATIC_SETS
            print("\n".join(set_rows(listed, results, detailed)), flush=True)


if __name__ == "__main__":
    typer.run(main)
