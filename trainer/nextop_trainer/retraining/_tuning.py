"""Fine-tuning on a plant's weeks, for as long as a budget lasts."""

import dataclasses
from pathlib import Path

import numpy as np

from nextop.policies._policy import Policy
from nextop.policies._registry import load_policy
from nextop.policies.scorer._policy import ScorerPolicy
from nextop_trainer._runs import RunRecord, typed_command
from nextop_trainer.retraining._weeks import Weeks
from nextop_trainer.scorer._checkpoint import Checkpoint
from nextop_trainer.scorer._evolution import Search, Settings
from nextop_trainer.scorer._pool import PoolSpec
from nextop_trainer.scorer._start import network_to_tune
from nextop_trainer.scorer._training import train_scorer
from nextop_trainer.scorer._workers import local_workers

_SETTINGS = Settings(
    generations=10**6,
    pairs=48,
    first_rate=0.012,
    pool=150,
    validation=40,
    validate_every=10**6,
    rule_first=True,  # A few weeks of orders say more of those than of a whole network.
)


def fine_tune(
    folder: Path, active: Policy, weeks: Weeks, seed: int, threads: int, until: float
) -> None:
    """Leave a training run in `folder`, by the instant `until` of the steady clock.

    It starts from the active policy, or from the shipped model if that is a rule.
    """
    base = active if isinstance(active, ScorerPolicy) else load_policy(active.objective)
    assert isinstance(base, ScorerPolicy)
    sample = weeks.drawn(np.random.default_rng(seed))
    weights, kept = network_to_tune(base.networks, base.objective, sample)
    record = RunRecord(
        method="scorer",
        objective=base.objective,
        command=typed_command(),
        seed=seed,
        settings=dataclasses.asdict(_SETTINGS),
        evaluation={"trained_until": weeks.source.origin + weeks.span_s},
    )
    checkpoint = Checkpoint(Search.starting_at(weights), weights, weights, 1.0, kept)
    spec = PoolSpec(base.objective, seed, weights, (weeks.drawn,), straying=weeks.straying)
    with local_workers(spec, threads) as workers:
        train_scorer(folder, record, checkpoint, _SETTINGS, workers, until)
