"""What comes before any score: pins, interrupted work, urgent jobs, then long waits."""

from nextop._jit import inline_kernel, inner_kernel
from nextop.shop._calendar import DAY, WEEK
from nextop.shop.kernels._starting import is_waiting, waiting_since
from nextop.shop.kernels._tables import NEVER, NONE, JobRow, Tables

URGENT = 2.0
_BEGUN = 4.0
_PINNED = 6.0
_SMALLEST_SCALE = 1e-9


@inline_kernel
def time_scale(shop: Tables) -> float:
    """Return S, the mean expected time of the undispatched operations."""
    totals = shop.totals[0]
    return max(totals.open_work / max(totals.open_operations, 1), _SMALLEST_SCALE)


@inner_kernel
def patience(shop: Tables) -> float:
    """Return how long a job may wait: 40 operations plus four times a machine's backlog."""
    totals = shop.totals[0]
    limit = 40 * time_scale(shop) + 4 * totals.open_work / len(shop.machines)
    if totals.working_share < 1:
        limit = limit / totals.working_share + WEEK
    return min(limit, totals.max_wait)


@inline_kernel
def precedence(shop: Tables, job: JobRow, limit: float, can_start: bool) -> float:
    """Return 0 for an ordinary pair. Among jobs past the limit, the longest wait ranks highest."""
    if not is_waiting(job):
        return 0.0
    now, pinned_at = shop.totals[0].now, shop.operations[job.next_operation].next_since
    if can_start and pinned_at < NEVER:
        return _PINNED + 1 - DAY / (DAY + max(0.0, now - pinned_at))  # the earliest pin first
    if can_start and job.machine == NONE and (job.begun_on != NONE or job.owner != NONE):
        return _BEGUN
    waited = now - waiting_since(shop, job)
    overdue = waited / (waited + limit) if can_start and waited > limit else 0.0
    return overdue + URGENT if job.urgent else overdue
