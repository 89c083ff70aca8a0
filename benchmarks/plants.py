"""Due dates, operators, assemblies, batches and size: `python -m benchmarks.plants`."""

import itertools
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from benchmarks._instances import Instance, instances
from nextop.policies.rules._policy import ROUTING, SEQUENCING
from nextop.shop._model import Schedule
from nextop_trainer.simulator._lookahead import play_with_lookahead
from nextop_trainer.simulator._play import play

SETS = ("tardiness", "operators", "assembly", "batching", "large")
COLUMNS = ("rule", "policy", "lookahead", "pyjobshop")
_TUNED = [f"atcs({reach},{setup})" for reach in (1, 4, 16) for setup in (0.15, 1)]
_RULES = [rule for rule in SEQUENCING if rule != "random"] + _TUNED


def best_rule(listed: list[Instance]) -> str:
    """Return the rule with the least mean gap on a set. Rules fill batches and never wait."""
    if listed[0].set == "large":
        return "mwkr"
    shops = [(one, one.scenario()) for one in listed]
    steps = (step for _, shop in shops for job in shop.jobs for step in job.operations)
    routings = list(ROUTING) if any(len(step.times) > 1 for step in steps) else ["eft"]

    def gaps(rule: str) -> float:
        costs = ((one, play(shop, rule, one.objective).cost(one.objective)) for one, shop in shops)
        return sum(cost / one.reference for one, cost in costs)

    return min(map(":".join, itertools.product(_RULES, routings)), key=gaps)


def schedule_of(
    column: str, instance: Instance, rule: str, seconds: float, clock: Callable[[], float]
) -> Schedule | None:
    """Return None where a column does not apply."""
    scenario, objective = instance.scenario(), instance.objective
    if column == "lookahead":
        return play_with_lookahead(scenario, None, objective, seconds=seconds, clock=clock)
    if column != "pyjobshop":
        return play(scenario, rule if column == "rule" else None, objective)
    if instance.set in ("batching", "large"):  # It has no batch machines, and finds no start.
        return None
    from benchmarks._pyjobshop import solve

    return solve(scenario, objective, play(scenario, rule, objective), seconds)


def _print_row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def main(
    data: Annotated[Path, typer.Option(exists=True, file_okay=False)] = Path("../shared/plants"),
    sets: Annotated[list[str] | None, typer.Option("--set", help=", ".join(SETS))] = None,
    columns: Annotated[list[str] | None, typer.Option("--column", help=", ".join(COLUMNS))] = None,
    only: Annotated[str, typer.Option(help="Take the files whose names begin like this.")] = "",
    seconds: Annotated[float, typer.Option(min=0, help="For the lookahead and PyJobShop.")] = 1.0,
    online_seconds: Annotated[float, typer.Option(min=0, help="For each release.")] = 0.1,
    cpu_time: Annotated[bool, typer.Option(help="Give the lookahead CPU time.")] = False,
) -> None:
    """Print each file's cost, its gap to the best known one and the seconds that it took in all.

    `rule` is the best of 25 rules and 5 routings for the whole set, and is PyJobShop's hint.
    PyJobShop has one core, like the lookahead. `batching` is played online, while its reference
    knows every release. Each schedule is scored by a checker that shares no code with nextop.
    """
    columns, clock = columns or list(COLUMNS), time.thread_time if cpu_time else time.perf_counter
    for name in (set(sets or ()) - set(SETS)) | (set(columns) - set(COLUMNS)):
        raise typer.BadParameter(f"unknown set or column {name!r}")
    _print_row("file (best known)", *columns)
    _print_row(*["---"] * (len(columns) + 1))
    for name in sets or SETS:
        listed = [one for one in instances(data, name) if one.group.startswith(only)]
        if not listed:
            continue
        rule = best_rule(listed) if {"rule", "pyjobshop"} & set(columns) else ""
        budget = online_seconds if name == "batching" else seconds
        costs: dict[str, list[float]] = {column: [] for column in columns}
        for one in listed:
            cells = []
            for column in columns:
                began = clock()
                schedule = schedule_of(column, one, rule, budget, clock)
                took = clock() - began
                if schedule is None:
                    cells.append("-")
                    continue
                costs[column].append(cost := one.checked_cost(schedule))
                cells.append(f"{cost:.0f} ({cost / one.reference - 1:+.1%}) in {took:.1f} s")
            _print_row(f"{one.group} ({one.reference:.0f})", *cells)
        best_known = [one.reference for one in listed]
        _print_row(f"**{name}**, mean gap", *(_change(c, best_known) for c in costs.values()))
        if "rule" in costs:
            _print_row(f"against `{rule}`", *(_change(c, costs["rule"]) for c in costs.values()))


def _change(costs: list[float], bases: list[float]) -> str:
    changes = [cost / base - 1 for cost, base in zip(costs, bases, strict=False)]
    return f"{statistics.mean(changes):+.2%}" if changes else "-"


if __name__ == "__main__":
    typer.run(main)
