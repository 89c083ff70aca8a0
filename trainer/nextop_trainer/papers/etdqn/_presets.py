"""Table II, two cheaper budgets, and the two baselines."""

from dataclasses import replace

from nextop_trainer.papers.learning._q_learning import QSettings

PAPER = QSettings(
    episodes=4000,
    discount=0.95,
    batch_size=64,
    capacity=100_000,
    learning_rate=1e-4,
    double=False,
    target_period=0,
    validations=10,
)
QUICK = replace(PAPER, episodes=2000, learning_rate=1e-3, update_period=14, validations=8)
LONG = replace(QUICK, episodes=20_000, update_period=56, anneal=True)
PRESETS = {"paper": PAPER, "quick": QUICK, "long": LONG}


def with_targets(settings: QSettings, targets: str) -> QSettings:
    """Section V-B: DQN copies its target network now and then, and DQN² blends it at each step."""
    period, share = {"hard": (100, 1.0), "soft": (1, 0.01)}.get(targets, (0, 1.0))
    return replace(settings, target_period=period, target_share=share)
