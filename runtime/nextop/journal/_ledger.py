"""All that the gateway must still know after a restart, and how the journal gives it back."""

import msgspec

from nextop._engine import Engine
from nextop._errors import InputError
from nextop.journal._journal import Batch, JournalReader
from nextop.journal._upgrade import forgivingly, give_past
from nextop.policies._registry import load_policy
from nextop.shop._calendar import Span
from nextop.shop._events import Dispatch, Handover, OperationFinished, OperationStarted
from nextop.shop._model import Plant
from nextop.shop._shop import Shop
from nextop.shop.record._facts import Facts
from nextop.shop.record._giving import take_facts
from nextop.shop.record._record import News
from nextop.shop.saving._snapshot import Snapshot, restore_shop, take_snapshot
from nextop.shop.times._learning import follow_standards, learn

_MOST_FROM_SUPPLIERS = 200


class Checkpoint(msgspec.Struct):
    """It holds its plant, so that later batches replay as they ran even if the config changes."""

    plant: Plant
    shop: Snapshot
    reported: dict[str, float]
    withdrawn: dict[str, Dispatch]
    handovers: dict[str, Handover] = {}
    corrects: bool = False  # as in the snapshot, for a reader that does not decode all of that


class Ledger:
    """The shop after batch `seq`.

    `reported` is the time of the latest report, by source and machine. `withdrawn` is a machine's
    last withdrawn dispatch, until the machine has gone on to other work; a supplier has one for
    each job, up to a bound. `handovers` is the latest of each machine's present operation.
    """

    def __init__(self, shop: Shop, seq: int = 0) -> None:
        self.shop = shop
        self.seq = seq
        self.reported: dict[str, float] = {}
        self.withdrawn: dict[str, Dispatch] = {}
        self.handovers: dict[str, Handover] = {}
        self.unsaved = Facts()
        shop.record.news = shop.record.news or News()

    def facts(self, journal: JournalReader, period: Span) -> Facts:
        """Return a period's facts. Recover this ledger and ask it in one `steady_view`."""
        facts = journal.facts(period)
        facts.update(self.take_facts())
        return facts

    def take_facts(self) -> Facts:
        """Return the facts that have changed since the last call, or else since the checkpoint."""
        facts, self.unsaved = self.unsaved, Facts()
        facts.update(take_facts(self.shop))
        return facts

    def note(self, batch: Batch) -> None:
        """Take in a batch that the shop has been through."""
        self.seq = batch.seq
        self.reported.update(batch.reported)
        if self.withdrawn:
            for event in batch.events:
                if isinstance(event, OperationStarted | OperationFinished):
                    self.withdrawn.pop(self._place(event.machine, event.job), None)
        for dispatch in batch.withdrawn:
            self.withdrawn[self._place(dispatch.machine, dispatch.job)] = dispatch
        if len(self.withdrawn) > _MOST_FROM_SUPPLIERS:
            outside = [place for place in self.withdrawn if "/" in place]
            for place in outside[:-_MOST_FROM_SUPPLIERS]:
                del self.withdrawn[place]
        for dispatch in batch.dispatches if self.handovers else ():
            self.handovers.pop(dispatch.machine, None)
        self.handovers.update((handover.machine, handover) for handover in batch.handovers)

    def standing_handovers(self) -> list[Handover]:
        """Return the latest handovers of the operations that are still on their machines."""
        return [
            handover
            for handover in self.handovers.values()
            if (work := self.shop.dispatch_of(handover.job, handover.step))
            and (work.machine, work.steps[handover.job]) == (handover.machine, handover.step)
        ]

    def checkpoint(self) -> Checkpoint:
        plant, snapshot = self.shop.plant.plant, take_snapshot(self.shop, with_record=True)
        rest = self.reported, self.withdrawn, self.handovers, self.shop.corrects_times
        return Checkpoint(plant, snapshot, *rest)

    def move_to(self, plant: Plant) -> None:
        """Go on in a changed plant, or raise `InputError` if the open jobs do not fit it."""
        if plant != (before := self.shop.plant).plant:
            shop = self._restore(plant, take_snapshot(self.shop, with_record=True))
            follow_standards(shop, before)

    def rewind(self, now: float) -> None:
        """Set the shop's clock back. What happened after `now` moves back with it."""
        snapshot = take_snapshot(self.shop, with_record=True)
        snapshot.rewind(now)
        shop = self._restore(self.shop.plant.plant, snapshot)
        for job in [job for job in shop.jobs.values() if job.release > now]:
            order = shop.order(job.id)
            shop.withdraw_unstarted(job.id)
            shop.amend(job.id, release=now)
            shop.rewrite(job, order)  # Its release moves ahead, so it waits for it again.
        self.note(Batch(self.seq, withdrawn=shop.withdrawn))
        self.reported = {}

    def _restore(self, plant: Plant, snapshot: Snapshot) -> Shop:
        self.unsaved, self.shop = self.take_facts(), restore_shop(plant, snapshot)
        self.shop.record.news = News()
        return self.shop

    def _place(self, machine: str, job: str) -> str:
        plant = self.shop.plant
        is_outside = plant.plant.machines[plant.machine_index[machine]].outside
        return f"{machine}/{job}" if is_outside else machine


def recover(journal: JournalReader) -> Ledger | None:
    """Rebuild the latest state from the checkpoint and the batches after it. None if it is new."""
    with journal.steady_view():
        return _replay(journal)


def _replay(journal: JournalReader) -> Ledger | None:
    found = journal.checkpoint(Checkpoint)
    if found is None:
        return None
    seq, checkpoint = found
    shop, is_old = restore_shop(checkpoint.plant, checkpoint.shop), checkpoint.shop.version < 3
    past = give_past(shop, journal, seq) if is_old else Facts()
    ledger = Ledger(shop, seq)
    ledger.unsaved = past
    ledger.reported, ledger.withdrawn = checkpoint.reported, checkpoint.withdrawn
    ledger.handovers = checkpoint.handovers
    engine = Engine(ledger.shop, load_policy("fifo"))  # A replay asks no policy.
    for batch in journal.batches(seq):
        if batch.seq != ledger.seq + 1:
            raise journal.damaged(f"batch {ledger.seq + 1} is missing")
        try:
            (forgivingly if is_old else replay)(engine, batch)
        except (InputError, KeyError) as error:
            raise journal.damaged(f"batch {batch.seq} does not replay: {error}") from None
        ledger.note(batch)
    return ledger


def replay(engine: Engine, batch: Batch) -> None:
    for event in batch.events:
        engine.apply(event)
    engine.replay(batch.time, batch.dispatches)
    learn(engine.shop)
