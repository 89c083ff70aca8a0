"""The policy on floors that stray: as shipped, with learned times, with lookahead, and retrained.

Each plant's period 0 is its history, and periods 1 to 10 are scored. Every schedule is checked.
"""

import csv
import enum
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Annotated

import typer

from nextop.formats import read_scenario
from nextop.shop._model import Scenario
from nextop_trainer.simulator._lookahead import play_with_lookahead
from tests.checker import check
from tests.journal.journals import Recorder, config_for


class Column(enum.StrEnum):
    shipped = "shipped"
    learned = "learned"
    lookahead = "lookahead"
    retrained = "retrained"


def retrained(history: Scenario, folder: Path, minutes: float) -> str:
    """Journal a period under the shipped model, and run `nextop retrain` on one core."""
    path = config_for(folder, history, policy="tardiness", learn_times=True)
    with Recorder(path) as gateway:
        gateway.play(history)
    words = ["retrain", str(path), "--minutes", str(minutes), "--threads", "1"]
    command = [sys.executable, "-m", "nextop", *words]
    subprocess.run(command, cwd=folder, check=True, stdout=sys.stderr)
    return str(folder / "retrained.onnx")


def hours_late(periods: list[Scenario], column: Column, seconds: float, minutes: float) -> float:
    history, *scored = periods
    past = None if column == Column.shipped else history
    budget = seconds if column == Column.lookahead else 0.0
    with tempfile.TemporaryDirectory() as folder:
        policy = retrained(history, Path(folder), minutes) if column == Column.retrained else None
        schedules = [
            play_with_lookahead(period, policy, seconds=budget, clock=time.thread_time, past=past)
            for period in scored
        ]
    return sum(check(*pair)["tardiness"] for pair in zip(scored, schedules, strict=True)) / 3600


def main(
    data: Annotated[Path, typer.Option(help="The folder with `trades/`.")] = Path(
        "../shared/plants"
    ),
    columns: Annotated[list[Column] | None, typer.Option("--column")] = None,
    only: Annotated[str, typer.Option(help="Only the plants with this in their name.")] = "",
    seconds: Annotated[float, typer.Option(help="CPU seconds of lookahead a change.")] = 0.05,
    minutes: Annotated[float, typer.Option(help="Of retraining, on one core.")] = 10,
) -> None:
    """Weighted hours late, and their change against each plant's tuned rule."""
    with (data / "trades/reference.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if only in row["plant"]]
    changes: dict[Column, list[float]] = {column: [] for column in columns or Column}
    print(f"| plant | tuned rule | {' | '.join(changes)} |\n|{' --- |' * (len(changes) + 2)}")
    for row in rows:
        periods = [read_scenario(data / f"trades/{row['plant']}-{n}.json") for n in range(11)]
        rule, cells = float(row["rule_hours_late"]), []
        for column, found in changes.items():
            hours = hours_late(periods, column, seconds, minutes)
            found.append(hours / rule - 1)
            cells.append(f"{hours:,.0f} ({found[-1]:+.1%})")
        print(f"| {row['plant']} | {rule:,.0f} | {' | '.join(cells)} |", flush=True)
    means = (f"{statistics.mean(found):+.1%}" for found in changes.values())
    print(f"| mean | | {' | '.join(means)} |")


if __name__ == "__main__":
    typer.run(main)
