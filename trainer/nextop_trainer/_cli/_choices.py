"""The `--objective` flag."""

import enum
from collections.abc import Sequence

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
