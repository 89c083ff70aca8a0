"""`nextop select-rules`."""

from pathlib import Path
from typing import Annotated

import typer

from nextop.formats import ReadOptions
from nextop.formats._options import with_read_options


@with_read_options
def select_rules(
    files: Annotated[list[Path], typer.Argument(help="Job shops: one machine for each operation.")],
    keep: Annotated[int, typer.Option(min=2, max=20, help="How many rules to select.")] = 12,
    seed: Annotated[int, typer.Option(min=0, help="For the RANDOM rule.")] = 0,
    *,
    read_options: ReadOptions,
) -> None:
    """Rank d3qpn's 20 candidate rules on your scenarios, by data envelopment analysis."""
    from nextop_trainer.papers.d3qpn._envelopment import rate_rules
    from nextop_trainer.papers.d3qpn._job_shops import read_job_shops

    ratings = rate_rules(read_job_shops(files, read_options), seed)
    print(f"{'rule':<7}{'makespan':>12}{'speed':>8}{'load':>8}{'score':>8}  efficient")
    for rule, makespan, speed, load, efficiency in ratings:
        figures = f"{makespan:>12.1f}{speed:>8.3f}{load:>8.3f}{efficiency.score:>8.3f}"
        print(f"{rule:<7}{figures}  {efficiency.grade}")
    print(f"\nnextop train d3qpn --rules {','.join(rating.rule for rating in ratings[:keep])}")
