"""The benchmark files by set, with their reference values and their independent checks."""

import csv
import runpy
import zlib
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

from nextop.formats import read_scenario
from nextop.shop._model import Objective, Scenario, Schedule
from nextop_trainer.simulator._generators import breakdowns, noisy_durations

STATIC_SETS = ("taillard", "brandimarte", "hurink-edata", "hurink-rdata", "hurink-vdata", "orlib")
SETS = (*STATIC_SETS, "engine-plant", "dynamic", "dynamic-disturbed")

NOISE = 0.2  # durations are off by up to this share
DOWNTIME_SHARE = 0.03
MEAN_REPAIR = 2.0  # in mean operation times


class Instance(NamedTuple):
    """Costs are summed over a `group`, and that sum is compared with `reference`."""

    set: str
    group: str
    path: Path
    reference: float

    @property
    def objective(self) -> Objective:
        by_due = self.set.startswith(("dynamic", "tardiness", "batching"))
        return "tardiness" if by_due else "makespan"

    def scenario(self) -> Scenario:
        scenario = read_scenario(self.path)
        if self.set != "dynamic-disturbed":
            return scenario
        rng = np.random.default_rng(zlib.crc32(self.path.name.encode()))
        jobs = list(scenario.jobs)
        times = [min(operation.times.values()) for job in jobs for operation in job.operations]
        horizon = max(job.release for job in jobs) + sum(times) / len(scenario.machines)
        repair = MEAN_REPAIR * float(np.mean(times))
        return msgspec.structs.replace(
            scenario,
            actuals=noisy_durations(jobs, NOISE, rng),
            downtime=breakdowns(scenario.machines, horizon, DOWNTIME_SHARE, repair, rng),
        )

    def checked_cost(self, schedule: Schedule) -> float:
        """Return the cost as a checker that shares no code with nextop finds it, or raise."""
        if self.set == "dynamic-disturbed":  # check_schedule.py knows only planned durations.
            checker = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "checker.py"))
            return float(checker["check"](self.scenario(), schedule)[self.objective])
        script = runpy.run_path(str(self.path.resolve().parents[2] / "check_schedule.py"))
        costs = script["check"](script["read_scenario"](self.path), msgspec.to_builtins(schedule))
        return float(costs[self.objective])


def instances(data: Path, name: str, every: int = 1) -> list[Instance]:
    """Return a set. `every` thins only static ones, as a dynamic family has one reference."""
    if name.startswith("dynamic"):
        return [
            Instance(name, row["family"], path, float(row["best_rule"]))
            for row in _rows(data / "dynamic" / "reference.csv")
            for path in sorted((data / "dynamic").glob(f"{row['family']}-*.json"))
        ]
    listed = [
        Instance(name, Path(row["file"]).stem, data / row["file"], float(row["best_known"]))
        for row in _rows(data / "best_known.csv")
        if row["set"] == name
    ]
    return listed[::every] if name in STATIC_SETS else listed


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))
