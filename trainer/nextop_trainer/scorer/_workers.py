"""Where roll-outs run: on this machine's cores, or on a Ray cluster."""

import functools
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Protocol

from nextop._errors import InputError
from nextop_trainer.scorer._pool import Pool, PoolSpec, Task

_CHUNK = 8


class Workers(Protocol):
    def __call__(self, tasks: Sequence[Task], /) -> list[list[float]]:
        """Return `Pool.costs(tasks)`."""


@contextmanager
def local_workers(spec: PoolSpec, threads: int) -> Iterator[Workers]:
    """Threads are enough, because a roll-out releases the interpreter's lock."""
    pool = Pool(spec)
    with ThreadPoolExecutor(threads) as executor:

        def costs(tasks: Sequence[Task]) -> list[list[float]]:
            chunks = [tasks[at : at + _CHUNK] for at in range(0, len(tasks), _CHUNK)]
            return [row for rows in executor.map(pool.costs, chunks) for row in rows]

        yield costs


@contextmanager
def ray_workers(spec: PoolSpec, address: str) -> Iterator[Workers]:
    """Run plain Ray tasks, which Ray repeats elsewhere when their worker dies."""
    import ray

    try:
        ray.init(address=address, log_to_driver=False, logging_level="ERROR")
    except (ConnectionError, ValueError) as error:
        raise InputError(f"--ray {address}: cannot reach the cluster: {error}") from error
    try:
        stored = ray.put(spec)
        remote: Any = ray.remote(max_retries=20)(_costs_on_worker)

        def costs(tasks: Sequence[Task]) -> list[list[float]]:
            cores = max(1, int(ray.cluster_resources().get("CPU", 1)))
            size = max(1, len(tasks) // (2 * cores))
            chunks = [tasks[at : at + size] for at in range(0, len(tasks), size)]
            answers = ray.get([remote.remote([stored], chunk) for chunk in chunks])
            return [row for rows in answers for row in rows]

        yield costs
    finally:
        ray.shutdown()


def _costs_on_worker(wrapped_spec: list[Any], tasks: Sequence[Task]) -> list[list[float]]:
    # Arrays arrive read-only, which a kernel refuses.
    own = [task._replace(candidates=tuple(w.copy() for w in task.candidates)) for task in tasks]
    return _pool_on_worker(wrapped_spec[0]).costs(own)


@functools.lru_cache(maxsize=1)
def _pool_on_worker(reference: Any) -> Pool:
    import ray

    spec: PoolSpec = ray.get(reference)
    return Pool(replace(spec, reference=spec.reference.copy()))
