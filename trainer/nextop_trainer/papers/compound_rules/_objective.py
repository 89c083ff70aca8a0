"""A reward from the objective. Neither paper has it. Needs no torch."""

import numpy as np

from nextop._jit import kernel
from nextop._records import Floats
from nextop.policies.papers.compound_rules._picker import BookingPicker
from nextop.policies.papers.compound_rules._tables import Plan
from nextop.shop._model import Scenario
from nextop.shop.kernels._tables import Tables
from nextop_trainer.papers.learning._episode import Episode


@kernel
def _estimate(shop: Tables, plan: Plan, tardiness: Floats) -> float:
    """Write each open job's tardiness, by order of arrival, and return the makespan.

    Operations that are not booked take their mean times. They follow a job's bookings without a
    wait, and are spread evenly over the machines, whichever ends later.
    """
    now, latest, load = shop.totals[0].now, 0.0, 0.0
    for position in range(shop.totals[0].open_jobs):
        job, planned = shop.jobs[shop.open_jobs[position]], plan.jobs[shop.open_jobs[position]]
        end = max(planned.end, now) + planned.work_left
        tardiness[job.order] = max(0.0, end - job.due)
        latest, load = max(latest, end), load + planned.work_left
    for index in range(len(plan.machines)):
        load += max(plan.machines[index].end, now)
    return max(latest, load / len(plan.machines))


class ObjectiveEpisode(Episode):
    """An action earns the fall in the estimated cost, so the rewards add up to minus the cost.

    The cost is `makespan_weight` x the makespan + `tardiness_weight` x the total tardiness.
    """

    picker: BookingPicker

    def __init__(
        self,
        scenario: Scenario,
        picker: BookingPicker,
        makespan_weight: float,
        tardiness_weight: float,
    ) -> None:
        super().__init__(scenario, picker)
        self._weights = makespan_weight, tardiness_weight
        self._tardiness = np.zeros(len(scenario.jobs))
        self.estimate = self._estimated_cost()

    def acted(self) -> None:
        """A job may leave the shop before the next decision, so note its end now."""
        _estimate(self.shop.tables, self.picker.plan, self._tardiness)

    def reward(self) -> float:
        before, self.estimate = self.estimate, self._estimated_cost()
        return before - self.estimate

    def _estimated_cost(self) -> float:
        makespan = _estimate(self.shop.tables, self.picker.plan, self._tardiness)
        return float(self._weights[0] * makespan + self._weights[1] * self._tardiness.sum())
