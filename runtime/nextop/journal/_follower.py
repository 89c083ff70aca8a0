"""Keeps up with a gateway's journal from another process. It never writes to it."""

import contextlib
import math
from collections import OrderedDict, deque
from pathlib import Path

import msgspec

from nextop._engine import Engine
from nextop._errors import InputError
from nextop.journal._journal import JOURNAL_FILE, Batch, JournalError, JournalReader
from nextop.journal._ledger import Ledger, recover, replay
from nextop.policies._registry import load_policy
from nextop.shop._events import Event, OperationProgress, Tick
from nextop.shop._model import Plant
from nextop.shop._shop import Shop
from nextop.shop.record._facts import Facts

MOST_PAST = 5000  # ended operations
_MOST_ADDED = 1000  # jobs, after which the facts are read afresh, without the oldest
_MOST_BATCHES = 25_000  # to read for their dispatches and changes
_MOST_RECENT = 10_000
_MOST_REPLAYED = 1000  # Beyond this, the latest checkpoint is the shorter way.


class _Served(msgspec.Struct):
    """The part of a checkpoint that a restart may change without a batch that says so."""

    plant: Plant
    corrects: bool = False


class Follower:
    """`shop` is the present and `facts` the recent past. `problem` says why they may be old.

    `recent` holds the latest events that had an effect, but for counts, each with its source.
    `batch_of` holds the batch of each recent dispatch, by its id. `changed_seq` is the latest batch
    that a plan may not have foreseen.
    """

    def __init__(self, state_dir: Path) -> None:
        self.problem: str | None = None
        self._path = state_dir / JOURNAL_FILE
        self._journal: JournalReader | None = None
        self._file: tuple[int, int] | None = None
        self._forget()

    @property
    def seq(self) -> int:
        """The last batch that has been read."""
        return max(self._past_seq, self._shop_seq)

    def refresh(self) -> None:
        try:
            journal = self._open()
            self._catch_up(journal)
            self.problem = None
        except InputError as error:
            self.problem = str(error)
            self.close()

    def batch(self, seq: int) -> Batch | None:
        try:
            return self._open().batch(seq)
        except JournalError:
            return None

    def has_seen(self, source: str, event_id: str) -> bool:
        try:
            return self._open().seen(source, event_id) is not None
        except JournalError:
            return False

    def close(self) -> None:
        if self._journal is not None:
            self._journal.close()
            self._journal = None

    def _forget(self) -> None:
        self.shop: Shop | None = None
        self.facts = Facts()
        self.recent: deque[tuple[str, Event]] = deque(maxlen=_MOST_RECENT)
        self.batch_of: OrderedDict[str, int] = OrderedDict()
        self._journal_id = ""
        self._past_seq = self._shop_seq = self._most = self.changed_seq = 0
        self._live: tuple[Ledger, Engine] | None = None

    def _open(self) -> JournalReader:
        try:
            found = self._path.stat()
            file = found.st_dev, found.st_ino
        except FileNotFoundError:
            file = None
        except OSError as error:
            raise JournalError(f"{self._path}: {error.strerror}") from None
        if self._journal is None or file != self._file:
            self.close()
            self._journal, self._file = JournalReader(self._path.parent), file
        return self._journal

    def _catch_up(self, journal: JournalReader) -> None:
        with journal.steady_view():
            last = journal.last_seq()
            is_other = journal.id != self._journal_id or last < self._past_seq
            if is_other or last - self._past_seq > _MOST_BATCHES:
                self._forget()
                self._journal_id, self._past_seq = journal.id, journal.seq_before(_MOST_BATCHES)
            is_far = last - self._shop_seq > _MOST_REPLAYED or len(self.facts.arrivals) > self._most
            if is_far or self._has_other_settings(journal):
                self._live = None
            for batch in journal.batches(self._past_seq):
                self._note(batch)
                if self._live is not None and batch.seq > self._shop_seq:
                    self._replay(self._live, batch)
            if self._live is not None:
                self.facts.update(self._live[0].take_facts())
            elif (ledger := recover(journal)) is not None:
                self.shop, self._shop_seq, self.changed_seq = ledger.shop, ledger.seq, ledger.seq
                self.facts = ledger.facts(journal, (journal.time_before(MOST_PAST), math.inf))
                self._most = len(self.facts.arrivals) + _MOST_ADDED
                self._live = ledger, Engine(ledger.shop, load_policy("fifo"))  # It is never asked.

    def _has_other_settings(self, journal: JournalReader) -> bool:
        found, shop = journal.checkpoint(_Served), self.shop
        return found is not None and (
            shop is None or found[1] != _Served(shop.plant.plant, shop.corrects_times)
        )

    def _note(self, batch: Batch) -> None:
        self._past_seq = batch.seq
        for position, (source, event) in enumerate(zip(batch.sources, batch.events, strict=True)):
            if position not in batch.ineffective and type(event) not in (OperationProgress, Tick):
                self.recent.append((source, event))
        for dispatch in batch.dispatches:
            self.batch_of[dispatch.dispatch] = batch.seq
            if len(self.batch_of) > _MOST_RECENT:
                self.batch_of.popitem(last=False)

    def _replay(self, live: tuple[Ledger, Engine], batch: Batch) -> None:
        """Keep the shop only if the batch follows from its state."""
        self._live = None
        if batch.time >= live[0].shop.now:  # Else the gateway's clock was set back.
            with contextlib.suppress(InputError, KeyError):
                revision = live[0].shop.revision
                replay(live[1], batch)
                if live[0].shop.revision != revision:
                    self.changed_seq = batch.seq
                self._live, self._shop_seq = live, batch.seq
