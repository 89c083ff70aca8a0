"""An episode with the paper's reward and objective."""

from nextop._records import columns, copied
from nextop.policies.papers.lu_ddqn._policy import LuPicker
from nextop.shop._model import Scenario, Schedule
from nextop_trainer.papers.learning._episode import Episode, pause


def combined_cost(scenario: Scenario, schedule: Schedule) -> float:
    """Return the makespan plus the mean tardiness (Eq. 1)."""
    return schedule.makespan + schedule.tardiness / max(1, len(scenario.jobs))


class LuEpisode(Episode):
    picker: LuPicker

    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        super().__init__(scenario, LuPicker(pause, seed))

    def step(self, action: int) -> float:
        plan = self.picker.plan
        self._latest_end = float(columns(plan.machines)["end"].max())
        self._jobs_before = copied(plan.jobs)
        return super().step(action)

    def acted(self) -> None:
        """Work out Eq. 22. All but the new operation's end is as it was before the action."""
        job = self.picker.last_job
        before, after = self._jobs_before[job], self.picker.plan.jobs[job]
        margin = self._latest_end - after.end
        slack = self.shop.tables.jobs[job].due - before.end - before.work_left
        self._reward = float(max(0.0, margin) + max(0.0, slack))

    def reward(self) -> float:
        return self._reward

    def cost(self) -> float:
        return combined_cost(self.scenario, self.schedule())
