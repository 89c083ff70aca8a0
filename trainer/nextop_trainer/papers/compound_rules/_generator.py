"""Flexible shops with some jobs at time 0 and Poisson arrivals: Luo's Table 2, Lu's Table 6."""

from dataclasses import dataclass

import numpy as np

from nextop.shop._model import Job, Machine, Operation, Scenario

TRAINING, VALIDATION, TEST = range(3)  # streams of scenarios that never meet


@dataclass(frozen=True, kw_only=True)
class Preset:
    machines: int  # m
    initial_jobs: int  # n_ini
    added_jobs: int  # n_add
    mean_gap: float  # E_ave
    tightness: float  # DDT or ETUF: a job is due this many times its mean work after its arrival
    shortest_time: int
    longest_time: int = 50
    most_operations: int = 20
    urgent_share: float = 0.0
    urgent_tightness: float = 1.0
    summed: bool = True  # False takes each draw as a release time, and not as a gap


def generate(preset: Preset, *seed: int) -> Scenario:
    """Return the scenario of a seed, which may have several parts."""
    rng = np.random.default_rng(seed)
    names = [f"M{index}" for index in range(preset.machines)]
    draws = rng.exponential(preset.mean_gap, preset.added_jobs)
    arrivals = (draws.cumsum() if preset.summed else np.sort(draws)).round()
    releases = [0.0] * preset.initial_jobs + arrivals.tolist()
    jobs = (_job(preset, rng, names, f"J{index}", at) for index, at in enumerate(releases))
    return Scenario(machines=tuple(map(Machine, names)), jobs=tuple(jobs))


def _job(
    preset: Preset, rng: np.random.Generator, names: list[str], job_id: str, release: float
) -> Job:
    operations = []
    for _ in range(rng.integers(1, preset.most_operations, endpoint=True)):
        able = np.sort(rng.permutation(len(names))[: rng.integers(1, len(names), endpoint=True)])
        times = rng.integers(preset.shortest_time, preset.longest_time, len(able), endpoint=True)
        pairs = zip(able.tolist(), times.tolist(), strict=True)
        operations.append(Operation({names[machine]: float(time) for machine, time in pairs}))
    work = sum(sum(step.times.values()) / len(step.times) for step in operations)
    urgent = bool(rng.random() < preset.urgent_share)
    tightness = preset.urgent_tightness if urgent else preset.tightness
    return Job(job_id, tuple(operations), release, release + work * tightness, urgent=urgent)
