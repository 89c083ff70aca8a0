"""Algorithm 1, or one of its two baselines, on generated shops."""

from pathlib import Path

import torch

from nextop.policies.papers.etdqn._policy import EtdqnPolicy
from nextop_trainer._runs import RunRecord, typed_command
from nextop_trainer.papers.etdqn._learner import EtdqnLearner
from nextop_trainer.papers.etdqn._network import EtdqnNetwork
from nextop_trainer.papers.etdqn._presets import with_targets
from nextop_trainer.papers.etdqn._shops import small_shop
from nextop_trainer.papers.graph_methods._learner import GraphLearner
from nextop_trainer.papers.graph_methods._seeds import VALIDATION, training_seed
from nextop_trainer.papers.graph_methods._training import run_training
from nextop_trainer.papers.learning._q_learning import QSettings


def train_etdqn(folder: Path, settings: QSettings, targets: str, seed: int) -> None:
    """With one seed, all three kinds of `targets` get the same shops and first weights."""
    torch.manual_seed(seed)
    learner_type = EtdqnLearner if targets == "genetic" else GraphLearner
    run_training(
        learner_type(EtdqnNetwork(), with_targets(settings, targets), seed),
        lambda select: EtdqnPolicy(select, seed),
        lambda episode: small_shop(training_seed(seed, episode)),
        [small_shop(shop) for shop in VALIDATION[: settings.episodes]],
        folder,
        RunRecord(
            method="etdqn",
            objective="makespan",
            command=typed_command(),
            seed=seed,
            settings={"targets": targets},
        ),
    )
