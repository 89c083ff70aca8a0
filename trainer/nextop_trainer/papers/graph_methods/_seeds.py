"""Seeds of generated shops. The three ranges never meet, so a test shop is unseen."""

TEST = range(1_000)
VALIDATION = range(1_000, 1_040)
_EPISODES_PER_VALIDATION_SHOP = 50


def validation_seeds(episodes: int) -> range:
    """A long run gets more shops: its checkpoints differ by less than the luck of a few."""
    count = max(min(episodes, len(VALIDATION)), episodes // _EPISODES_PER_VALIDATION_SHOP)
    return range(VALIDATION.start, VALIDATION.start + count)


def training_seed(run_seed: int, number: int) -> int:
    return ((run_seed + 1) << 32) + number
