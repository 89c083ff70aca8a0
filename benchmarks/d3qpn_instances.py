"""Train d3qpn on each instance of its paper's Table 4, beside a random search of equal length."""

import contextlib
import sys
import tempfile
import time
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from benchmarks.claims import Data, table
from nextop.formats import read_scenario
from nextop.policies.papers.d3qpn._policy import ActionSpace, D3qpnPolicy
from nextop.policies.papers.d3qpn._rules import ACTIONS
from nextop.shop._model import Scenario
from nextop_trainer.papers.d3qpn._claims import PAPER_GAIN, PAPER_MAKESPANS, gain_over_rules
from nextop_trainer.papers.d3qpn._form import Form
from nextop_trainer.papers.d3qpn._presets import cycle_for, preset_for
from nextop_trainer.papers.d3qpn._train import train_d3qpn
from nextop_trainer.papers.learning._evaluation import always, at_random
from nextop_trainer.papers.learning._findings import spread
from nextop_trainer.simulator._play import play


def makespans(scenario: Scenario, seed: int, cycle: int | None) -> tuple[float, float, float]:
    """Return those of the best episode, of the greedy network and of the random search.

    A validation is an episode too, so the search gets as many as training and validation together.
    """
    settings = preset_for("instance", [scenario])
    space = ActionSpace(ACTIONS, cycle or cycle_for("instance", [scenario]))
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(sys.stderr):
        record = train_d3qpn(Path(folder), settings, space, Form(), seed, [scenario])
    greedy = record.evaluation["validation_makespan"]
    select, tries = at_random(seed), settings.episodes + len(record.curve)
    searched = min(
        play(scenario, D3qpnPolicy(select, space.rules, space.cycle)).makespan for _ in range(tries)
    )
    return min(record.evaluation["elites"][0]["makespan"], greedy), greedy, searched


def main(
    seeds: Annotated[int, typer.Option(min=1, help="Train with 0, 1 and so on.")] = 3,
    cycle: Annotated[
        int | None, typer.Option(min=1, help="The paper's is 10.", show_default="the preset's")
    ] = None,
    data: Data = Path("../shared/benchmarks"),
) -> None:
    """Progress goes to stderr."""
    shops = [read_scenario(data / "orlib" / f"{name}.txt") for name in PAPER_MAKESPANS]
    paper = np.array(list(PAPER_MAKESPANS.values()))
    found = np.zeros((3, seeds, len(shops)))
    for seed in range(seeds):
        for column, name in enumerate(PAPER_MAKESPANS):
            found[:, seed, column] = makespans(shops[column], seed, cycle)
            print(f"seed {seed}, {name}: {found[:, seed, column]}", file=sys.stderr)
    rules = np.array(
        [[play(s, D3qpnPolicy(always(a))).makespan for s in shops] for a in range(len(ACTIONS))]
    )
    rows = [
        (name, f"{claimed:,}", *(spread(kind[:, column], ",.0f") for kind in found))
        for column, (name, claimed) in enumerate(PAPER_MAKESPANS.items())
    ]
    met = (", ".join(map(str, (kind <= paper).sum(1))) for kind in found)
    gains = (spread(gain_over_rules(kind, rules), ".1%") for kind in found)
    rows.append(("met, by seed", "", *met))
    rows.append(("mean gain over the 14 rules", f"{PAPER_GAIN:.1%}", *gains))
    print(table(("instance", "paper", "best episode", "greedy network", "random search"), rows))
    print(f"{time.process_time():.0f} CPU s", file=sys.stderr)


if __name__ == "__main__":
    typer.run(main)
