"""Table 3, and smaller budgets: for a first try, for the shipped model and for one instance."""

import math
from collections.abc import Sequence
from dataclasses import replace

from nextop.policies.papers.d3qpn._policy import CYCLE
from nextop.shop._model import Scenario
from nextop_trainer.papers.learning._q_learning import QSettings

PAPER = QSettings(
    episodes=8000,
    discount=0.95,
    batch_size=128,
    capacity=100_000,
    learning_rate=1e-5,
    target_period=200,
    validations=20,
)
QUICK = replace(
    PAPER,
    episodes=1750,
    batch_size=32,
    learning_rate=1e-3,
    target_period=50,
    update_period=8,
    validations=5,
)
_WHOLE_EPISODE = 1000  # actions; a return that long needs no target network, and is quicker
INSTANCE = replace(
    PAPER,
    episodes=2000,
    discount=1.0,
    batch_size=16,
    learning_rate=5e-4,
    target_period=20,
    update_period=48,
    validations=200,
    return_steps=_WHOLE_EPISODE,
)
GENERAL = replace(
    QUICK,
    episodes=10_000,
    discount=1.0,
    update_period=28,
    validations=8,
    return_steps=_WHOLE_EPISODE,
    anneal=True,
)
PRESETS = {"paper": PAPER, "quick": QUICK, "general": GENERAL, "instance": INSTANCE}
_MOST_DISPATCHES = 200_000  # in all episodes on one instance
_FEWEST_ACTIONS = 20  # in an episode on one instance; fewer leave too few schedules to search


def _operations(scenarios: Sequence[Scenario]) -> int:
    return sum(len(job.operations) for shop in scenarios for job in shop.jobs)


def cycle_for(name: str, scenarios: Sequence[Scenario]) -> int:
    """Return Table 3's cycle. As a departure, `instance` gives a small shop down to half of it."""
    if name != "instance":
        return CYCLE
    return min(CYCLE, max(CYCLE // 2, _operations(scenarios) // _FEWEST_ACTIONS))


def preset_for(name: str, scenarios: Sequence[Scenario]) -> QSettings:
    """Return a preset. `instance` gives a large shop fewer episodes and updates, to bound time."""
    if name != "instance":
        return PRESETS[name]
    operations = _operations(scenarios)
    return replace(
        INSTANCE,
        episodes=min(INSTANCE.episodes, math.ceil(_MOST_DISPATCHES / operations)),
        update_period=min(INSTANCE.update_period, math.ceil(operations / 4)),
    )
