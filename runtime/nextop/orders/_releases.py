"""A scenario's jobs as events for a gateway."""

import hashlib
from collections.abc import Iterator

from msgspec.structs import replace

from nextop.protocol._topics import LONGEST_ID
from nextop.shop._events import JobReleased
from nextop.shop._levers import redated
from nextop.shop._model import Job, Plant, Scenario
from nextop.shop._plant import PlantIndex
from nextop.shop._routing import routed

ERP_HOLD = "on hold in the ERP"  # begins the reason of each hold that a later export may lift
_FIRST_EPOCH_SECOND = 1e9  # September 2001; as an offset, 31 years


def counts_from_now(scenario: Scenario, job: Job) -> bool:
    """Tell whether a job's event depends on when it is sent."""
    offsets = [seconds for seconds in (job.release or None, job.due) if seconds is not None]
    return not scenario.origin and any(seconds < _FIRST_EPOCH_SECOND for seconds in offsets)


def release_events(scenario: Scenario, plant: Plant, now: float) -> Iterator[JobReleased]:
    """Yield an event for each job of a `live` scenario. Its id is the same every time.

    A job goes as a product and a quantity if the gateway's `plant` has the same routing.
    """

    def instant(seconds: float) -> float:
        return seconds + (scenario.origin or (now if seconds < _FIRST_EPOCH_SECOND else 0))

    index = PlantIndex(scenario)
    known = {product.id: product for product in plant.products}
    for job in scenario.jobs:
        if not job.operations and known.get(job.product or "") != index.products[job.product or ""]:
            job = routed(index, job)
        if job.held:
            job = replace(job, hold_reason=": ".join(filter(None, (ERP_HOLD, job.hold_reason))))
        release = instant(job.release) if job.release or scenario.origin else 0.0
        yield JobReleased(replace(redated(job, instant), release=release), id=_event_id(job.id))


def _event_id(job: str) -> str:
    if len(name := f"release/{job}") <= LONGEST_ID:
        return name
    return f"release/{hashlib.sha256(job.encode(errors='replace')).hexdigest()}"
