"""mdrl's rewards, over the real engine. Needs no torch."""

import math

import numpy as np

from nextop._jit import kernel, shared_kernel
from nextop._records import Floats
from nextop.policies.papers.mdrl._graph import PAPER_SCHEMA
from nextop.policies.papers.mdrl._plan import Plan
from nextop.policies.papers.mdrl._planner import FREE_STEPS, Planner
from nextop.shop._model import Scenario
from nextop.shop.kernels._tables import NONE, Tables
from nextop_trainer.papers.learning._episode import Episode, pause


@kernel
def idle_time(shop: Tables, plan: Plan) -> float:
    """Return the sum of the gaps before each operation that is done, running or planned."""
    idle = 0.0
    for index in range(len(shop.machines)):
        machine = shop.machines[index]
        idle += machine.free_at - machine.busy_time
        if machine.job != NONE:
            idle -= shop.options[machine.option].time
        end, slot = machine.free_at, plan.lanes[index].first
        while slot != NONE:
            idle += plan.slots[slot].start - end
            end, slot = plan.slots[slot].end, plan.slots[slot].following
    return idle


@shared_kernel
def _add_loads(shop: Tables, plan: Plan, loads: Floats) -> None:
    """Add each undispatched operation to its machine; with no factory yet, to each in part."""
    for position in range(shop.totals[0].open_jobs):
        job, front = shop.jobs[shop.open_jobs[position]], plan.jobs[shop.open_jobs[position]]
        for step in range(job.next_operation, job.end_operation):
            operation = shop.operations[step]
            for index in range(operation.first_option, operation.end_option):
                option = shop.options[index]
                if front.factory == NONE:
                    loads[option.machine] += option.share * option.time
                elif front.factory == shop.machines[option.machine].factory:
                    loads[option.machine] += option.time


@kernel
def whole_idle_time(shop: Tables, plan: Plan, loads: Floats) -> float:
    """Return all machines' idle time up to now, plus a measure of how unevenly they are loaded.

    That measure is machines x (root mean square - mean) of the loads. It is 0 once the work is
    done, so an episode ends at machines x makespan - work. `loads` is scratch space.
    """
    now, idle = shop.totals[0].now, 0.0
    for index in range(len(loads)):
        machine = shop.machines[index]
        runs = machine.job != NONE
        idle += (machine.start_at if runs else now) - machine.busy_time
        loads[index] = max(0.0, machine.free_at - now) if runs else 0.0
    _add_loads(shop, plan, loads)
    squares = 0.0
    for load in loads:
        idle -= load
        squares += load * load
    return idle + math.sqrt(len(loads) * squares)


class MdrlEpisode(Episode):
    """An action is `job * factories + factory`, where `observe()["eligible"][job, factory]`."""

    picker: Planner

    def __init__(
        self, scenario: Scenario, free_steps: int = FREE_STEPS, schema: int = PAPER_SCHEMA
    ) -> None:
        super().__init__(scenario, Planner(pause, free_steps, schema))
        self._idle = self._whole_idle = 0.0
        self._loads = np.zeros(len(scenario.machines))

    def reward(self) -> float:
        """Return minus the idle time added since the last action.

        For an operation at the end of its machine's sequence that is Eq. 5, -(st - fc). Filling a
        gap, or taking an operation back, returns idle time that was charged before.
        """
        before, self._idle = self._idle, idle_time(self.shop.tables, self.picker.plan)
        return before - self._idle

    def factory_reward(self) -> float:
        """Return minus the growth of `whole_idle_time` since the last call.

        Eq. 5 charges nothing after a machine's last operation, so it is best served by leaving
        all factories but one empty. This reward charges that time too.
        """
        before = self._whole_idle
        self._whole_idle = whole_idle_time(self.shop.tables, self.picker.plan, self._loads)
        return before - self._whole_idle
