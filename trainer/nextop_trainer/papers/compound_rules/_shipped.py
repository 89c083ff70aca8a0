"""What the two methods' claims have in common."""

from collections.abc import Sequence

from nextop._records import Floats
from nextop.policies._model_file import Model
from nextop.shop._model import Scenario
from nextop_trainer.papers.compound_rules._classic import ClassicPicker
from nextop_trainer.papers.learning._evaluation import Cost, costs_of


def budget(model: Model) -> str:
    spent = model.info.evaluation
    return (
        f"{spent['episodes']} episodes, {spent['updates']:,} updates, "
        f"{spent['cpu_seconds']:.0f} CPU s; episode {spent['best_episode']} kept"
    )


def classic_costs(
    rule: str, books_ahead: bool, scenarios: Sequence[Scenario], cost: Cost | None = None
) -> Floats:
    def make_policy(seed: int) -> ClassicPicker:
        return ClassicPicker(rule, books_ahead, seed)

    return costs_of(make_policy, scenarios, "tardiness", cost)
