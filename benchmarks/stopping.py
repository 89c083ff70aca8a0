"""How soon a search of a very large shop stops: `python -m benchmarks.stopping`."""

import itertools
import time

import typer

from nextop import JobReleased
from nextop._engine import Engine
from nextop.lookahead._lookahead import Lookahead
from nextop.lookahead._planner import make_plan
from nextop.lookahead.search._budget import Budget
from nextop.policies._registry import load_policy
from nextop.shop._model import Objective
from nextop.shop._shop import Shop
from nextop_trainer.simulator._generators import ShopSpec, generate


def measure(shop: Shop, lookahead: Lookahead, seconds: float) -> list[float]:
    """Return the whole search, its longest deaf spell, and a start of shift by its plan."""
    request, asked = lookahead.request(shop), [time.thread_time()]

    def go_on() -> bool:
        asked.append(time.thread_time())
        return True

    plan = make_plan(request, Budget(seconds, 0, time.thread_time, go_on))
    asked.append(time.thread_time())
    copy = shop.scratch()
    began = time.thread_time()
    while (pick := plan.take_due(copy)) is not None:
        copy.dispatch(*pick)
    longest = max(later - earlier for earlier, later in itertools.pairwise(asked))
    return [asked[-1] - asked[0], longest, time.thread_time() - began]


def main(jobs: int = 20000, machines: int = 200, seconds: float = 10.0) -> None:
    """Print CPU seconds. A search that is told to stop does so when it next asks."""
    spec = ShopSpec(jobs=jobs, machines=machines, steps=(3, 8), due_factors=(2, 200))
    scenario = generate(spec, 0)
    engine = Engine(Shop(scenario), load_policy("fifo"))
    for job in scenario.jobs:
        engine.apply(JobReleased(job))
    print("| policy | search | longest time without asking | start of shift, by the plan |")
    print("| --- | --- | --- | --- |")
    for name in ("tardiness", "atcs", "mwkr"):
        objective: Objective = "makespan" if name == "mwkr" else "tardiness"
        figures = measure(engine.shop, Lookahead(load_policy(name, objective)), seconds)
        print(
            f"| {name} | " + " | ".join(f"{figure:.3f} s" for figure in figures) + " |", flush=True
        )


if __name__ == "__main__":
    typer.run(main)
