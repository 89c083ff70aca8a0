"""Users' scenario files, checked to be shops that d3qpn can model."""

from collections.abc import Sequence
from pathlib import Path

from nextop._errors import InputError
from nextop.formats import ReadOptions, read_scenario
from nextop.policies.papers.d3qpn._policy import D3qpnPolicy
from nextop.shop._model import Scenario
from nextop.shop._plant import PlantIndex
from nextop.shop._resolve import resolve_job
from nextop_trainer.papers.learning._episode import pause


def read_job_shops(files: Sequence[Path], options: ReadOptions) -> list[Scenario]:
    scenarios = [read_scenario(path, options) for path in files]
    policy = D3qpnPolicy(pause)
    for path, scenario in zip(files, scenarios, strict=True):
        try:
            plant = PlantIndex(scenario)
            jobs = [resolve_job(plant, job) for job in scenario.jobs]
            for job in jobs:
                policy.check_job(job)
            if not any(any(step.times.values()) for job in jobs for step in job.operations):
                raise InputError("it has no work by which to compare rules")
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
    return scenarios
