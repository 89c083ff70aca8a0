"""Table 3, and a smaller budget that the shipped model is trained on."""

from dataclasses import replace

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
PRESETS = {"paper": PAPER, "quick": QUICK}
