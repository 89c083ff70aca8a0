"""Seeds of generated shops. The three ranges never meet, so a test shop is unseen."""

TEST = range(1_000)
VALIDATION = range(1_000, 1_040)


def training_seed(run_seed: int, number: int) -> int:
    return ((run_seed + 1) << 32) + number
