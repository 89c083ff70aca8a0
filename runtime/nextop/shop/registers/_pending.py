"""Jobs that are known, but whose release lies ahead."""

import heapq

from nextop.shop._model import Job
from nextop.shop.kernels._tables import NEVER


class Pending:
    """`jobs` holds them resolved, by id. `next_release` is the earliest release, or NEVER."""

    def __init__(self) -> None:
        self.jobs: dict[str, Job] = {}
        self.next_release = NEVER
        self._tickets: dict[str, int] = {}
        self._heap: list[tuple[float, int, str]] = []  # Entries with an old ticket are void.

    @property
    def first(self) -> str:
        return self._heap[0][2]

    def add(self, job: Job, ticket: int) -> None:
        """Tickets must differ. Of two jobs with the same release, the lower one comes first."""
        self.jobs[job.id], self._tickets[job.id] = job, ticket
        heapq.heappush(self._heap, (job.release, ticket, job.id))
        self.next_release = self._heap[0][0]

    def remove(self, job_id: str) -> Job:
        tickets = self._tickets
        del tickets[job_id]
        if len(self._heap) > 2 * len(tickets):
            self._heap = sorted(entry for entry in self._heap if tickets.get(entry[2]) == entry[1])
        while self._heap and tickets.get(self._heap[0][2]) != self._heap[0][1]:
            heapq.heappop(self._heap)
        self.next_release = self._heap[0][0] if self._heap else NEVER
        return self.jobs.pop(job_id)
