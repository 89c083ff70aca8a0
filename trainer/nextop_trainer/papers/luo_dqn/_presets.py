"""The paper's scenarios (Table 2)."""

from nextop_trainer.papers.compound_rules._generator import Preset

MACHINES = (10, 20, 30, 40, 50)
MEAN_GAPS = (50, 100, 200)
TIGHTNESSES = (0.5, 1.0, 1.5)


def preset(
    machines: int = 30, added_jobs: int = 100, mean_gap: float = 100, tightness: float = 1.0
) -> Preset:
    """The defaults are the shop that the paper trains in (Section 6.1)."""
    return Preset(
        machines=machines,
        initial_jobs=20,
        added_jobs=added_jobs,
        mean_gap=mean_gap,
        tightness=tightness,
        shortest_time=1,
    )
