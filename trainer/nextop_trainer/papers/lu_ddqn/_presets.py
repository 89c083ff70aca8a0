"""The paper's scenarios (Table 6, with the due-date factors as the text gives them)."""

from typing import Literal, get_args

from nextop._errors import InputError
from nextop_trainer.papers.compound_rules._generator import Preset

MACHINES = (10, 30, 50)
MEAN_GAPS = (30, 50, 100)

Releases = Literal["summed", "drawn"]


def preset(
    machines: int = 30, added_jobs: int = 75, mean_gap: float = 50, releases: Releases = "summed"
) -> Preset:
    """The defaults are the shop that the paper trains in (Section 4.1).

    `drawn` releases are an inference from its tables, which summed gaps cannot give.
    """
    if releases not in get_args(Releases):
        raise InputError(f"unknown releases {releases!r}; use summed or drawn")
    return Preset(
        machines=machines,
        initial_jobs=15,
        added_jobs=added_jobs,
        mean_gap=mean_gap,
        tightness=1.5,
        shortest_time=10,
        urgent_share=0.1,
        urgent_tightness=1.0,
        summed=releases == "summed",
    )
