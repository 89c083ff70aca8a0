"""The default policy against plain `atcs` on plants unlike its training mix."""

import statistics
from typing import Annotated

import typer

from benchmarks._wide_plants import wide_plant
from nextop.lookahead._costs import costs_on
from nextop.policies._registry import load_policy

MATERIAL_HOURS = 4.0  # weighted, for the average order, under `atcs` or under the policy


def main(
    plants: Annotated[int, typer.Option(min=1)] = 200,
    first_seed: int = 0,
    policy: str = "tardiness",
) -> None:
    costs, policies = {}, [load_policy(policy), load_policy("atcs")]
    for seed in range(first_seed, first_seed + plants):
        scenario = wide_plant(seed)
        hours = 3600 * len(scenario.jobs)
        costs[seed] = (costs_on(scenario, policies)[:, 0] / hours).tolist()
    wins = sum(own < rule for own, rule in costs.values())
    ties = sum(own == rule for own, rule in costs.values())
    print(
        f"Of {plants} plants the policy wins {wins}, ties {ties} and loses {plants - wins - ties}."
    )
    changes = {
        seed: own / max(rule, 1e-9) - 1
        for seed, (own, rule) in costs.items()
        if max(own, rule) >= MATERIAL_HOURS
    }
    worst = max(changes, key=changes.__getitem__)
    own, rule = costs[worst]
    print(
        f"In {len(changes)} the average order is {MATERIAL_HOURS:g} weighted hours late or more. "
        f"There the median change is {statistics.median(changes.values()):+.1%}, and the worst "
        f"{changes[worst]:+.1%} (seed {worst}: {own:.1f} h against {rule:.1f})."
    )


if __name__ == "__main__":
    typer.run(main)
