"""Which open or pending jobs wait for which others, by name."""

import operator
from collections.abc import Iterator

from nextop.shop._model import Job
from nextop.shop._routing import components_of, require_no_cycle

_AFTER = operator.attrgetter("after")


class Components:
    """An order that was split is a component with all its lots. Sets are dicts, to keep order."""

    def __init__(self) -> None:
        self.assemblies: dict[str, dict[str, None]] = {}  # by the component that they name
        self.named: dict[str, list[str]] = {}  # by the assembly that names them
        self.lacking: dict[str, dict[str, list[int]]] = {}  # its steps, by a component with no row
        self._lots: dict[str, dict[str, None]] = {}  # split off, by their order

    def add(self, job: Job) -> None:
        """Take a resolved job."""
        if job.split_from is not None:
            self._lots.setdefault(job.split_from, {})[job.id] = None
        if any(map(_AFTER, job.operations)):
            self.named[job.id] = components_of(job)
            for name in self.named[job.id]:
                self.assemblies.setdefault(name, {})[job.id] = None

    def remove(self, job: Job) -> None:
        if job.split_from is not None:
            _discard(self._lots, job.split_from, job.id)
        self.lacking.pop(job.id, None)
        for name in self.named.pop(job.id, ()):
            _discard(self.assemblies, name, job.id)

    def lots(self, name: str) -> Iterator[str]:
        yield name
        yield from self._lots.get(name, ())

    def waiting_for(self, job: Job) -> list[str]:
        direct = self.assemblies.get(job.id, {})
        return list(direct | self.assemblies.get(job.split_from or "", {}))

    def check(self, job: Job) -> None:
        """Raise `InputError` if a resolved job would wait for itself, through any others."""
        if not any(map(_AFTER, job.operations)):
            return
        graph = {job.id: components_of(job)}
        if job.split_from is not None:
            graph[job.split_from] = [job.id]
        unseen, seen = list(graph[job.id]), {job.id}
        while unseen:
            if (name := unseen.pop()) not in seen:
                seen.add(name)
                following = [*self.named.get(name, ()), *self._lots.get(name, ())]
                graph[name] = [*graph.get(name, ()), *following]
                unseen += following
        require_no_cycle(graph)


def _discard(sets: dict[str, dict[str, None]], key: str, member: str) -> None:
    del sets[key][member]
    if not sets[key]:
        del sets[key]
