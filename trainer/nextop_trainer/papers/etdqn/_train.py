"""Algorithm 1, or one of its two baselines, on generated shops."""

from dataclasses import asdict, dataclass
from pathlib import Path

import torch

from nextop.policies.papers.etdqn._policy import EtdqnPolicy
from nextop_trainer._runs import RunRecord, typed_command
from nextop_trainer.papers.etdqn._all_rules import AllRulesLearner
from nextop_trainer.papers.etdqn._learner import EtdqnLearner
from nextop_trainer.papers.etdqn._network import EtdqnNetwork
from nextop_trainer.papers.etdqn._presets import with_targets
from nextop_trainer.papers.etdqn._shops import small_shop
from nextop_trainer.papers.graph_methods._learner import GraphLearner
from nextop_trainer.papers.graph_methods._seeds import training_seed, validation_seeds
from nextop_trainer.papers.graph_methods._training import run_training
from nextop_trainer.papers.learning._q_learning import QSettings


@dataclass(frozen=True)
class Form:
    """The defaults are the paper's, as far as it can be read."""

    targets: str = "genetic"  # or its baselines, "hard" and "soft"; or "all-rules"
    machine_rule: str = "idle"  # or "fastest"
    reward: bool = True  # in a genetic target

    @property
    def waits(self) -> bool:
        return self.machine_rule == "fastest"


def _learner(settings: QSettings, form: Form, seed: int) -> GraphLearner:
    network, settings = EtdqnNetwork(form.waits), with_targets(settings, form.targets)
    if form.targets == "genetic":
        return EtdqnLearner(network, settings, seed, form.reward)
    return (AllRulesLearner if form.targets == "all-rules" else GraphLearner)(
        network, settings, seed
    )


def train_etdqn(folder: Path, settings: QSettings, form: Form, seed: int) -> None:
    """With one seed, all kinds of targets get the same shops and first weights."""
    torch.manual_seed(seed)
    run_training(
        _learner(settings, form, seed),
        lambda select: EtdqnPolicy(select, seed, form.waits),
        lambda episode: small_shop(training_seed(seed, episode)),
        [small_shop(shop) for shop in validation_seeds(settings.episodes)],
        folder,
        RunRecord(
            method="etdqn",
            objective="makespan",
            command=typed_command(),
            seed=seed,
            settings=asdict(form),
        ),
    )
