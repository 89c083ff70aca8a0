"""The default policy against tuned setup-aware rules: `python -m benchmarks.real_plants`."""

import itertools
import statistics
from dataclasses import replace
from typing import Annotated

import typer

from nextop.shop._model import Scenario
from nextop_trainer.simulator._generators import ShopSpec, generate
from nextop_trainer.simulator._play import play

_PLANT = ShopSpec(
    jobs=150,
    machines=8,
    steps=(2, 8),
    unit=40,
    spread=0.2,
    load=0.85,
    due_factors=(1.5, 3.0),
    weights=(1, 2, 4),
    families=5,
    changeover=0.4,
    shifts="two",
)
PLANTS = {
    "job shop, two shifts": _PLANT,
    "flexible, two shifts": replace(_PLANT, choices=(1, 3)),
    "flexible, one shift, long changeovers": replace(
        _PLANT, choices=(1, 3), shifts="one", changeover=0.8, families=8
    ),
    "flow, no pausing, transport": replace(
        _PLANT, routes="flow", choices=(1, 2), pause=False, transport=0.2, load=0.8
    ),
}
_REACHES = (1, 2, 4, 8, 16)
_SEQUENCING = [
    *(f"atcs({k1},{k2})" for k1, k2 in itertools.product(_REACHES, (0.05, 0.15, 0.4, 1))),
    *(f"same-family({k})" for k in _REACHES),
]
_ROUTING = ("eft", "idle", "fastest", "queue", "load")


def tardiness(scenarios: list[Scenario], policy: str) -> float:
    return sum(play(scenario, policy).tardiness for scenario in scenarios)


def tuned_rule(scenarios: list[Scenario]) -> tuple[str, float]:
    """Search the routing rule and the parameters in turn, on the very scenarios that are scored."""
    costs: dict[str, float] = {}

    def cost(sequencing: str, routing: str) -> float:
        name = f"{sequencing}:{routing}"
        if name not in costs:
            costs[name] = tardiness(scenarios, name)
        return costs[name]

    routing = min(_ROUTING, key=lambda routing: cost("atcs(4,0.15)", routing))
    sequencing = min(_SEQUENCING, key=lambda sequencing: cost(sequencing, routing))
    routing = min(_ROUTING, key=lambda routing: cost(sequencing, routing))
    return f"{sequencing}:{routing}", cost(sequencing, routing)


def main(
    scenarios: Annotated[int, typer.Option(min=1, help="Of each plant.")] = 8,
    policy: str = "tardiness",
) -> None:
    """Print summed weighted tardiness, in hours, on plants with changeovers and shifts."""
    print("| plant | best rule | its tardiness | policy | change |", "| --- " * 5 + "|", sep="\n")
    changes = []
    for name, spec in PLANTS.items():
        shops = [generate(spec, seed) for seed in range(scenarios)]
        (rule, baseline), cost = tuned_rule(shops), tardiness(shops, policy)
        changes.append(cost / baseline - 1)
        hours = f"{baseline / 3600:,.0f} | {cost / 3600:,.0f}"
        print(f"| {name} | `{rule}` | {hours} | {changes[-1]:+.1%} |", flush=True)
    print(f"| **mean** | | | | {statistics.mean(changes):+.1%} |")


if __name__ == "__main__":
    typer.run(main)
