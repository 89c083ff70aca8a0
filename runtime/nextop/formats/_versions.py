"""The version that a file is written with: the oldest whose readers would not misread it."""

from typing import Any

from nextop.shop._model import Scenario, Schedule

SCENARIO_VERSION = 3

_STEP_KEYS = ("wait_after", "after", "tool")
_JOB_KEYS = ("steps_done", "held", "after", "quantity_done", "scrapped", "split_off")
_MACHINE_KEYS = ("outside", "skill")
_SCENARIO_KEYS = ("operators", "tools", "overtime", "closures", "holds", "absences")
_NEWEST_KEYS = ("not_before", "transfer_quantity", "held_until", "pins", "pieces_per_cycle")


def scenario_version(scenario: Scenario) -> int:
    """Version 1 has labels and other text too: its readers only say that they leave them out."""
    steps: list[Any] = [step for job in scenario.jobs for step in job.operations]
    steps += [step for product in scenario.products for step in product.routing]
    is_newest = any(getattr(x, key, None) for x in (*steps, *scenario.jobs) for key in _NEWEST_KEYS)
    if is_newest or any(machine.batch_time == "sum" for machine in scenario.machines):
        return 3
    parts: Any = (
        (steps, _STEP_KEYS),
        (scenario.jobs, _JOB_KEYS),
        (scenario.machines, _MACHINE_KEYS),
        ([scenario], _SCENARIO_KEYS),
    )
    has_new_keys = any(
        getattr(item, key) for items, keys in parts for item in items for key in keys
    )
    usual = (1, 1, "restart")
    has_new_machines = any(
        (m.batch_size, m.speed, m.on_interrupt) != usual for m in scenario.machines
    )
    return 2 if has_new_keys or has_new_machines else 1


def schedule_version(schedule: Schedule) -> int:
    """In version 1, `operations` holds all the work of all the jobs."""
    return 2 if schedule.interrupted or schedule.held else 1
