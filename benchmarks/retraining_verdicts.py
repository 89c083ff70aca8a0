"""Does the test of `nextop retrain` tell good models from bad ones? On generated plants.

Each plant journals six weeks. A model is fine-tuned on them for a short while, and put to the test
against the shipped model and against the rule `atcs`. So is the shipped model with its rule's
constants disturbed, against the shipped one. The truth is how they do on fresh periods from the
plant's generator.
"""

import copy
import itertools
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import typer
from msgspec.structs import replace

from nextop._config import read_config
from nextop.journal._journal import JOURNAL_FILE
from nextop.lookahead._costs import costs_on
from nextop.policies._registry import load_model, load_policy
from nextop.policies.scorer._policy import ScorerPolicy
from nextop.policies.scorer._scorer import networks_of
from nextop.policies.scorer.books._workspace import RULE
from nextop_trainer.retraining._trial import tried
from nextop_trainer.retraining._tuning import fine_tune
from nextop_trainer.retraining._weeks import split_history
from nextop_trainer.scorer._checkpoint import read_checkpoint
from nextop_trainer.simulator._trades import Trade, drawn_trade
from tests.journal.journals import Recorder, config_for

_DAYS, _MOST_ORDERS = 30, 300
_CLEAR_GAIN = -0.1
_TRIALS = (("tuned", "shipped"), ("disturbed", "shipped"), ("tuned", "rule"))


def trades(first_seed: int) -> Iterator[tuple[int, Trade]]:
    for seed in itertools.count(first_seed):
        spec = drawn_trade(np.random.default_rng(seed))
        if _DAYS * spec.daily_orders <= _MOST_ORDERS:
            yield seed, Trade(spec, seed)


def verdicts(trade: Trade, seed: int, seconds: float, periods: int) -> list[tuple[float, str]]:
    """Return each trial's change on fresh periods, and what the test said of it."""
    shipped, orders = ScorerPolicy(load_model("tardiness")), round(_DAYS * trade.spec.daily_orders)
    history, tuned, disturbed = trade.period(0, orders), copy.copy(shipped), copy.copy(shipped)
    with tempfile.TemporaryDirectory() as folder:
        path = config_for(Path(folder), history, policy="tardiness", learn_times=True)
        with Recorder(path) as gateway:
            gateway.play(history)
        config, run = read_config(path), Path(folder, "run")
        training, test = split_history(config.state_path / JOURNAL_FILE, config)
        fine_tune(run, shipped, training, seed, 1, time.monotonic() + seconds)
        checkpoint = read_checkpoint(run)
    tuned.networks = networks_of(checkpoint.best, checkpoint.kept)
    disturbed.networks = shipped.networks._replace(books=shipped.networks.books.copy())
    disturbed.networks.books[RULE] += np.random.default_rng(seed).normal(0, 0.2, 16)
    rule = load_policy("atcs")
    policies = {"shipped": shipped, "tuned": tuned, "disturbed": disturbed, "rule": rule}
    as_it_is = test.straying._replace(corrections=replace(test.straying.corrections, errors=()))
    fresh = (trade.period(number, orders) for number in range(1, periods + 1))
    costs = np.hstack([costs_on(one, [*policies.values()], as_it_is, [0]) for one in fresh]).sum(1)
    cost = dict(zip(policies, costs.tolist(), strict=True))
    return [
        (
            cost[new] / max(cost[old], 1e-9) - 1,
            tried(policies[new], policies[old], test, seed, time.monotonic() + seconds / 5).verdict,
        )
        for new, old in _TRIALS
    ]


def main(plants: int = 20, first_seed: int = 5000, seconds: float = 25, periods: int = 40) -> None:
    found: list[list[tuple[float, str]]] = []
    for seed, trade in itertools.islice(trades(first_seed), plants):
        found.append(own := verdicts(trade, seed, seconds, periods))
        print(f"plant {seed}:", "; ".join(f"{c:+.1%}, {said}" for c, said in own), flush=True)
    for (new, old), trials in zip(_TRIALS, zip(*found, strict=True), strict=True):
        good = [said for change, said in trials if change <= _CLEAR_GAIN]
        bad = [said for change, said in trials if change > 0]
        print(
            f'{new} against {old}: "better" for {good.count("better")} of the {len(good)} that '
            f"gain 10% or more, and for {bad.count('better')} of the {len(bad)} that lose."
        )


if __name__ == "__main__":
    typer.run(main)
