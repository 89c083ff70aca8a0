"""What a journal must show after any run, checked with none of the engine's code."""

import collections
from collections.abc import Iterable

from nextop.journal._journal import Journal
from nextop.shop import _events as events
from nextop.shop._events import Dispatch
from tests.gateway.fault_world import require

Key = tuple[str, str]


def check_journal(
    journal: Journal, stored: set[Key], applied: set[Key], published: Iterable[Dispatch]
) -> None:
    """`stored` and `applied` are the sources and ids of the events that were acknowledged."""
    batches = list(journal.batches())
    times_applied = collections.Counter(
        (source, event.id)
        for b in batches
        for source, event in zip(b.sources, b.events, strict=True)
    )
    require(all(journal.seen(*key) for key in stored), "an acknowledged event was lost")
    require(applied <= times_applied.keys(), "an accepted event is in no batch")
    require(set(times_applied.values()) <= {1}, "an event was applied twice")
    dispatches = [dispatch for batch in batches for dispatch in batch.dispatches]
    require(len({d.dispatch for d in dispatches}) == len(dispatches), "a dispatch id was reused")
    require(set(published) <= set(dispatches), "a published dispatch was lost")
    holders: dict[tuple[str, int], str] = {}
    for batch in batches:
        for event in batch.events:
            _follow(event, holders)
        for dispatch in batch.withdrawn:
            if holders.get((dispatch.job, dispatch.step)) == dispatch.machine:
                del holders[dispatch.job, dispatch.step]
        for dispatch in batch.dispatches:
            require(
                (dispatch.job, dispatch.step) not in holders, f"{dispatch} is a second dispatch"
            )
            holders[dispatch.job, dispatch.step] = dispatch.machine


def _follow(event: events.Event, holders: dict[tuple[str, int], str]) -> None:
    """An operation is free again only by a word from the floor. A finished one never is."""
    if isinstance(event, events.OperationFinished):
        holders[event.job, event.step] = "done"
    elif isinstance(
        event, events.JobReleased | events.JobUpdated | events.JobCancelled | events.Tick
    ):
        return
    elif not isinstance(event, events.MachineUp):
        for operation in [key for key, holder in holders.items() if holder == event.machine]:
            del holders[operation]
        if (
            isinstance(event, events.OperationStarted)
            and holders.get((event.job, event.step)) != "done"
        ):
            holders[event.job, event.step] = event.machine
