"""The flags that several commands share."""

import enum
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from nextop.formats import ReadOptions, read_scenario
from nextop.shop._model import Objective, Scenario


class ObjectiveName(enum.StrEnum):
    makespan = "makespan"
    tardiness = "tardiness"


def objective_of(given: ObjectiveName | None, scenarios: Sequence[Scenario]) -> Objective:
    """Return what was asked for. Failing that: makespan for scenarios with no due date at all."""
    if given is not None:
        return "makespan" if given is ObjectiveName.makespan else "tardiness"
    undated = scenarios and all(s.default_objective == "makespan" for s in scenarios)
    return "makespan" if undated else "tardiness"


LearnFrom = Annotated[
    Path | None,
    typer.Option(
        metavar="HISTORY",
        help="Start with the times learned from this scenario, and go on learning.",
    ),
]


def read_past(path: Path | None, options: ReadOptions) -> Scenario | None:
    return None if path is None else read_scenario(path, options)
