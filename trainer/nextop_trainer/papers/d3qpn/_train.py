"""Algorithm 1, from the choice of rules to a run folder."""

from collections.abc import Sequence
from pathlib import Path

import torch
from msgspec.structs import asdict

from nextop.formats import write_schedule
from nextop.policies.papers._rule_picker import Select
from nextop.policies.papers.d3qpn._policy import ActionSpace, D3qpnPolicy
from nextop.shop._model import Scenario
from nextop_trainer._runs import RunRecord, typed_command, write_run
from nextop_trainer.papers.d3qpn._form import Form
from nextop_trainer.papers.d3qpn._learner import D3qpnLearner
from nextop_trainer.papers.d3qpn._network import D3qpnNetwork
from nextop_trainer.papers.d3qpn._shops import small_shop
from nextop_trainer.papers.graph_methods._seeds import training_seed, validation_seeds
from nextop_trainer.papers.graph_methods._training import run_training
from nextop_trainer.papers.learning._evaluation import in_turn
from nextop_trainer.papers.learning._q_learning import QSettings
from nextop_trainer.simulator._play import play

_MOST_SHOPS = 1000
_FEWEST_PLAYS = 2  # a shop must come round again for its elite to matter


def train_d3qpn(
    folder: Path,
    settings: QSettings,
    space: ActionSpace,
    form: Form,
    seed: int,
    scenarios: Sequence[Scenario],
) -> RunRecord:
    """Train and validate on `scenarios`; with none, on two separate sets of generated shops.

    The elite of each of `scenarios` is kept: its rules in the record, its schedule in the folder.
    """

    def picker(select: Select) -> D3qpnPolicy:
        return D3qpnPolicy(select, space.rules, space.cycle, seed)

    shops = range(min(_MOST_SHOPS, max(1, settings.episodes // _FEWEST_PLAYS)))
    training = scenarios or [small_shop(training_seed(seed, number)) for number in shops]
    validation = scenarios or [small_shop(shop) for shop in validation_seeds(settings.episodes)]
    torch.manual_seed(seed)
    learner = D3qpnLearner(D3qpnNetwork(len(space.rules), form), settings, seed)
    record = RunRecord(
        method="d3qpn",
        objective="makespan",
        command=typed_command(),
        seed=seed,
        settings=asdict(space) | asdict(form),
    )
    run_training(
        learner,
        picker,
        lambda episode: training[episode % len(training)],
        validation,
        folder,
        record,
    )
    for number, scenario in enumerate(scenarios[: settings.episodes], 1):
        actions, path = learner.elite(scenario).actions, folder / f"elite-{number}.json"
        schedule = play(scenario, picker(in_turn(actions)))
        write_schedule(path, schedule, scenario)
        elite = {"makespan": schedule.makespan, "rules": [space.rules[a] for a in actions]}
        record.evaluation.setdefault("elites", []).append(elite)
        print(f"{path}: the best episode's schedule, with makespan {schedule.makespan:.6g}")
    write_run(folder, record)
    return record
