"""Keeps up with a gateway's journal from another process. It never writes to it."""

import contextlib
from pathlib import Path

import msgspec

from nextop._engine import Engine
from nextop._errors import InputError
from nextop.journal._journal import JOURNAL_FILE, Batch, JournalError, JournalReader
from nextop.journal._ledger import recover
from nextop.journal._timeline import Timeline
from nextop.policies._registry import load_policy
from nextop.shop._model import Plant
from nextop.shop._shop import Shop

MOST_PAST = 5000  # ended operations
_MOST_BATCHES = 4 * MOST_PAST  # to read for them
_MOST_REPLAYED = 1000  # Beyond this, the latest checkpoint is the shorter way.


class _Served(msgspec.Struct):
    """The part of a checkpoint that a restart may change without a batch that says so."""

    plant: Plant


class Follower:
    """`shop` is the present and `timeline` the recent past. `problem` says why they may be old."""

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
            found = next(self._open().batches(seq - 1), None)
        except JournalError:
            return None
        return found if found is not None and found.seq == seq else None

    def close(self) -> None:
        if self._journal is not None:
            self._journal.close()
            self._journal = None

    def _forget(self) -> None:
        self.shop: Shop | None = None
        self.timeline = Timeline(MOST_PAST)
        self._journal_id = ""
        self._past_seq = self._shop_seq = 0
        self._engine: Engine | None = None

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
                self._journal_id, self._past_seq = journal.id, max(0, last - _MOST_BATCHES)
            plant = self._other_plant(journal)
            if plant is not None:
                self.timeline.use(plant)
            if plant is not None or last - self._shop_seq > _MOST_REPLAYED:
                self._engine = None
            for batch in journal.batches(self._past_seq):
                self.timeline.add(batch)
                self._past_seq = batch.seq
                if self._engine is not None and batch.seq > self._shop_seq:
                    self._replay(self._engine, batch)
        if self._engine is None and (ledger := recover(journal)) is not None:
            self.shop, self._shop_seq = ledger.shop, ledger.seq
            self._engine = Engine(ledger.shop, load_policy("fifo"))  # A replay asks no policy.

    def _other_plant(self, journal: JournalReader) -> Plant | None:
        """Return the gateway's plant, unless `shop` has it already."""
        found = journal.checkpoint(_Served)
        if found is None or (self.shop is not None and found[1].plant == self.shop.plant.plant):
            return None
        return found[1].plant

    def _replay(self, engine: Engine, batch: Batch) -> None:
        """Keep the engine only if the batch follows from its state."""
        self._engine = None
        if batch.time >= engine.shop.now:  # Else the gateway's clock was set back.
            with contextlib.suppress(InputError, KeyError):
                for event in batch.events:
                    engine.apply(event)
                engine.replay(batch.time, batch.dispatches)
                self._engine, self._shop_seq = engine, batch.seq
