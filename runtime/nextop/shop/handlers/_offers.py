"""Which dispatch a report answers, and so which jobs it speaks for on a batch machine."""

from nextop._errors import EventError
from nextop.shop import _events as events
from nextop.shop._model import Operation
from nextop.shop._shop import Shop
from nextop.shop.kernels._running import span_from
from nextop.shop.kernels._tables import INHERIT
from nextop.shop.record._entries import SKEW_S, Load, Offer, Steps

_SLOW_CLOCK_S = 300.0  # A report that is dated this long before a dispatch may still answer it.


def offer_for(
    shop: Shop, machine: int, event: events.Report, held: events.Dispatch | None, time: float
) -> Offer | None:
    """`held` is the unstarted dispatch that the machine has for the report's operation, if any.

    A late report of a batch may answer a dispatch that has been replaced since. It stands for the
    rest of a batch only if the machine had that dispatch at the time.
    """
    own = None if held is None else Offer(held, shop.since(held, machine))
    listed = _listed(event)
    if shop.record.specs[event.machine].batch_size == 1 or (own and listed):
        return own if own and listed in (None, own.dispatch.steps.keys()) else None
    if isinstance(event, events.OperationStarted) and event.joins and listed is None:
        return None
    if own is not None and _goes_on_without(shop, event, own):
        return None
    past = shop.record.offers.get(event.machine, ())
    offers = [o for o in past if o.dispatch.steps.get(event.job) == event.step]
    if own is not None and not offers:
        return own if own.since <= time + _SLOW_CLOCK_S else None
    offers = [offer for offer in (own, *reversed(offers)) if offer and offer.since <= time + SKEW_S]
    if isinstance(event, events.OperationFinished):
        offers.sort(key=lambda o: abs(o.since + o.dispatch.setup + o.dispatch.duration - time))
    for offer in offers[:1]:
        if offer.until is None or offer.until > time:
            return offer if listed in (None, offer.dispatch.steps.keys()) else None
    return None


def _goes_on_without(shop: Shop, event: events.Report, offer: Offer) -> bool:
    """Paused work is still in its machine. Only a start says that more has been put in with it."""
    log = shop.record.machines.get(event.machine)
    if isinstance(event, events.OperationStarted) or not log or (load := log[-1].load) is None:
        return False
    is_in = load.steps.get(event.job, -1) == event.step
    return is_in and not offer.dispatch.steps.keys() <= load.steps.keys()


def require_batch(shop: Shop, event: events.Report) -> None:
    listed, size = _listed(event) or (), shop.record.specs[event.machine].batch_size
    for name in listed:
        if name not in shop.closed and shop.resolved(name) is None:
            raise EventError(f"`batch` lists job {name!r}, which has not been released")
    if (count := sum(name in shop.record.jobs for name in listed)) > size:
        raise EventError(f"{event.machine!r} takes {size} at a time, not {count}")


def load_of(
    shop: Shop,
    machine: int,
    event: events.Report,
    step: Operation,
    offer: Offer | None,
    time: float,
) -> Load:
    """Return what a report would put on its batch machine, were that empty."""
    steps: Steps = {event.job: event.step}
    if isinstance(event, events.OperationStarted):
        steps = dict.fromkeys((event.job, *(event.batch or ()))) | steps
    work = step.times.get(event.machine, 0.0)
    if offer is not None:
        work = offer.dispatch.setup + offer.dispatch.duration
        listed, past = _listed(event), shop.record.offers.get(event.machine, ())
        is_alone = not any(o is not offer and o.dispatch.steps.keys() == listed for o in past)
        if listed is None or (is_alone and offer.since <= time + SKEW_S):
            steps = {**offer.dispatch.steps}
    shop.store.cover(time, shop.now)
    return Load(steps, step.family, span_from(shop.tables, machine, time, float(work), INHERIT)[0])


def _listed(event: events.Report) -> set[str] | None:
    if isinstance(event, events.OperationStarted) and event.batch is not None:
        return {event.job, *event.batch}
    return None
