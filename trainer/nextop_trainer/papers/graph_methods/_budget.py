"""A model's training budget, in words."""

from nextop.policies._model_file import Model


def budget_of(model: Model) -> str:
    spent = model.info.evaluation
    return (
        f"{spent['episodes']:,} episodes, {spent['updates']:,} updates, "
        f"{spent['cpu_seconds']:.0f} CPU s"
    )
