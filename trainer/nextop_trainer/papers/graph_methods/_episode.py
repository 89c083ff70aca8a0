"""The reward of both papers: the rise in machine utilisation. Needs no torch."""

from nextop._records import columns
from nextop.policies.papers._rule_picker import RulePicker
from nextop.shop._model import Scenario
from nextop.shop._resolve import resolve_job
from nextop.shop.kernels._tables import NONE
from nextop_trainer.papers.learning._episode import Episode


class UtilisationEpisode(Episode):
    """r = U(t + 1) - U(t), with U = work / (M x C_max): d3qpn's Eqs. 12-13 and etdqn's Eq. 2.

    An operation counts with its shortest time wherever it runs. The work of a scenario is then
    a constant, as both papers assume, and a slow machine earns nothing by being slow.
    """

    def __init__(self, scenario: Scenario, picker: RulePicker) -> None:
        super().__init__(scenario, picker)
        jobs = (resolve_job(self.shop.plant, job) for job in scenario.jobs)
        self._shortest = {
            job.id: [min(operation.times.values()) for operation in job.operations] for job in jobs
        }
        self._runs_counted = 0
        self._finished_work = 0.0
        self._last_utilisation = 0.0

    def dispatched_work(self) -> float:
        """Return the work of the operations that are finished or on a machine."""
        for run in self.floor.runs[self._runs_counted :]:
            self._finished_work += self._shortest[run.job][run.step]
        self._runs_counted = len(self.floor.runs)
        running = (self._shortest[d.job][d.step] for d in self.shop.assigned if d is not None)
        return self._finished_work + sum(running)

    def utilisation(self) -> float:
        machines = columns(self.shop.tables.machines)
        makespan = machines["free_at"][machines["job"] != NONE].max(initial=self.shop.now)
        return float(self.dispatched_work() / (len(machines) * makespan)) if makespan else 0.0

    def reward(self) -> float:
        before, self._last_utilisation = self._last_utilisation, self.utilisation()
        return self._last_utilisation - before
