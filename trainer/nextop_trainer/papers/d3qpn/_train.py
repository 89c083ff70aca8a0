"""Algorithm 1, from the choice of rules to a run folder."""

from collections.abc import Sequence
from pathlib import Path

import torch

from nextop.policies.papers.d3qpn._policy import ActionSpace, D3qpnPolicy
from nextop.shop._model import Scenario
from nextop_trainer._runs import RunRecord, typed_command
from nextop_trainer.papers.d3qpn._learner import D3qpnLearner
from nextop_trainer.papers.d3qpn._network import D3qpnNetwork
from nextop_trainer.papers.d3qpn._shops import small_shop
from nextop_trainer.papers.graph_methods._seeds import VALIDATION, training_seed
from nextop_trainer.papers.graph_methods._training import run_training
from nextop_trainer.papers.learning._q_learning import QSettings

_MOST_SHOPS = 1000
_FEWEST_PLAYS = 2  # a shop must come round again for its elite to matter


def train_d3qpn(
    folder: Path, settings: QSettings, space: ActionSpace, seed: int, scenarios: Sequence[Scenario]
) -> None:
    """Train and validate on `scenarios`; with none, on two separate sets of generated shops."""
    shops = range(min(_MOST_SHOPS, max(1, settings.episodes // _FEWEST_PLAYS)))
    training = scenarios or [small_shop(training_seed(seed, number)) for number in shops]
    validation = scenarios or [small_shop(shop) for shop in VALIDATION[: len(shops)]]
    torch.manual_seed(seed)
    run_training(
        D3qpnLearner(D3qpnNetwork(len(space.rules)), settings, seed),
        lambda select: D3qpnPolicy(select, space.rules, space.cycle, seed),
        lambda episode: training[episode % len(training)],
        validation,
        folder,
        RunRecord(
            method="d3qpn",
            objective="makespan",
            command=typed_command(),
            seed=seed,
            settings={"rules": space.rules, "cycle": space.cycle},
        ),
    )
