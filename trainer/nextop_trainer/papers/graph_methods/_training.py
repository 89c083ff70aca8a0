"""A training run, from a learner to a run folder, and from there to `nextop export`."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from nextop.policies.papers._rule_picker import RulePicker, Select
from nextop.policies.papers.graph_methods._open_graph import example_graph
from nextop.shop._model import Scenario
from nextop_trainer._exportable import Exportable
from nextop_trainer._runs import RunRecord
from nextop_trainer.papers.graph_methods._episode import UtilisationEpisode
from nextop_trainer.papers.graph_methods._layers import GraphNetwork
from nextop_trainer.papers.graph_methods._learner import GraphLearner
from nextop_trainer.papers.learning._checkpoint import load_weights, save_checkpoint
from nextop_trainer.papers.learning._episode import pause
from nextop_trainer.papers.learning._evaluation import costs_of


def run_training(
    learner: GraphLearner,
    make_picker: Callable[[Select], RulePicker],
    scenario_of: Callable[[int], Scenario],
    validation: Sequence[Scenario],
    folder: Path,
    record: RunRecord,
) -> None:
    """Train on `scenario_of(episode)`, and keep the weights that did best on `validation`."""

    def new_episode(number: int) -> UtilisationEpisode:
        return UtilisationEpisode(scenario_of(number), make_picker(pause))

    def greedy_picker(seed: int) -> RulePicker:
        return make_picker(lambda picker, shop: learner.greedy(picker.observe(shop)))

    def validate() -> float:
        return float(costs_of(greedy_picker, validation, "makespan").mean())

    def save() -> None:
        record.curve = learner.curve
        record.evaluation = {
            "episodes": learner.episodes,
            "updates": learner.updates,
            "validation_makespan": min(point["cost"] for point in learner.curve),
        }
        save_checkpoint(folder, learner.network, record)

    record.settings |= asdict(learner.settings)
    folder.mkdir(parents=True, exist_ok=True)
    learner.train(new_episode, validate, save)
    save()
    makespan = record.evaluation["validation_makespan"]
    print(f"{folder}: mean makespan {makespan:.6g} in validation; next: nextop export {folder}")


def graph_exportable(
    folder: Path, network: GraphNetwork, features: int, schema: int, settings: dict[str, Any]
) -> Exportable:
    load_weights(folder, network)
    return Exportable(
        module=network,
        feature_schema=schema,
        sample=lambda size: example_graph(size, features),
        dynamic_axes={
            "nodes": {0: "nodes"},
            "follows": {0: "nodes"},
            "machines": {0: "nodes", 1: "machines"},
        },
        output_names=("q_values",),
        settings=settings,
    )
