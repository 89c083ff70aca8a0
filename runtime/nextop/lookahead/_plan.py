"""A plan under the shop's own names, and what it lets users see."""

from collections.abc import Sequence

import numpy as np

from nextop._records import Ints, columns
from nextop.lookahead._following import take_due
from nextop.lookahead._outlook import Outlook, Planned
from nextop.lookahead._queues import Queues, list_left
from nextop.lookahead._start import sketch_of
from nextop.lookahead.book._sampled import Findings
from nextop.lookahead.search._problem import Problem, Times
from nextop.policies._policy import Pick
from nextop.policies.scorer.books._workspace import Advice
from nextop.shop._shop import Shop
from nextop.shop.kernels._tables import NEVER, NONE

Step = tuple[str, int]  # a job's id, and one of its steps


class Plan:
    """All the work that was undispatched, and could be done, at one revision and dispatch count.

    `finishes` lacks the jobs that are held, or that wait for a component that is held or missing.
    """

    is_better = False  # than what the policy would do, and so to be followed
    advice: Advice | None = None  # for the policy, where the shop is an order book
    findings: Findings | None = None  # that go with the advice
    expires_at = NEVER  # A machine that it counts on should be repaired by then.
    is_final = False  # More search is of no use.

    def __init__(
        self,
        problem: Problem,
        order: Ints,
        times: Times,
        queues: Queues,
        job_ids: Sequence[str],
        revision: int,
        dispatch_count: int,
    ) -> None:
        self.revision, self.dispatch_count = revision, dispatch_count
        self.scale = float(problem.terms[0].scale)  # S
        self.sketch = sketch_of(problem, order, times)
        ends = zip(job_ids, times.finish.tolist(), columns(problem.jobs)["finishes"], strict=True)
        self.finishes: dict[str, float] = {job: end for job, end, finishes in ends if finishes}
        self.queues, self._times, self._job_ids = queues, times, job_ids
        self._job_index = {job: index for index, job in enumerate(job_ids)}
        self._turns = [0] * len(queues.heads)  # that `strike` has seen, by machine

    @property
    def wake_at(self) -> float:
        """After a `take_due` that gave None: when to ask again at the latest."""
        return min(float(self.queues.cursor[0].wake_at), self.expires_at)

    @property
    def departures(self) -> int:
        """How many picks of `take_due` were not the head of their queue."""
        return int(self.queues.cursor[0].departures)

    def take_due(self, shop: Shop) -> Pick | None:
        """Return what should start now, in a shop that is still at the plan's revision."""
        job, machine = take_due(shop.tables, self.queues)
        if job == NONE:
            return None
        count = self.queues.cursor[0].mates
        if count == NONE or len(self.queues.mates) == 1:
            return Pick(int(job), int(machine))
        return Pick(int(job), int(machine), tuple(self.queues.mates[:count].tolist()))

    def start_of(self, step: Step) -> float | None:
        index = self._entry(step)
        return None if index == NONE else float(self._times.start[index])

    def strike(self, step: Step, machine: int) -> bool:
        """Note a dispatch that the plan did not make. Return whether it was that machine's next."""
        index = self._entry(step)
        if index == NONE or self.queues.entries[index].machine != machine:
            return False
        turn, self._turns[machine] = self._turns[machine], self._turns[machine] + 1
        return bool(self.queues.entries[index].turn == turn)

    def outlook(self, shop: Shop, depth: int | None) -> Outlook:
        queues, names = self.queues, shop.plant.machine_ids
        listed = np.zeros(len(queues.entries), np.int64)
        listed = listed[
            : list_left(shop.tables, queues, len(listed) if depth is None else depth, listed)
        ]
        entries = columns(queues.entries)[listed]
        steps = entries["step"] + columns(shop.tables.jobs)["first_step"][entries["job"]]
        fields = queues.job_of[entries["job"]], steps, entries["machine"]
        rows = (*fields, self._times.start[listed], self._times.end[listed])
        machines: dict[str, list[Planned]] = {name: [] for name in names}
        for job, step, machine, start, end in zip(*(row.tolist() for row in rows), strict=True):
            name = names[machine]
            machines[name].append(Planned(self._job_ids[job], step, name, start, end))
        live = {name for name, job in shop.job_index.items() if job not in shop.cancelled}
        finishes = {job: end for job, end in self.finishes.items() if job in live}
        return Outlook({name: tuple(planned) for name, planned in machines.items()}, finishes)

    def _entry(self, step: Step) -> int:
        if step[0] not in self._job_index:
            return NONE
        job = self.queues.jobs[self._job_index[step[0]]]
        index = job.first + step[1] - job.first_step
        return int(index) if job.first <= index < job.end else NONE
