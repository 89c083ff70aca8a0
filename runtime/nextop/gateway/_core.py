"""The protocol, with no socket and no clock of its own: messages in, messages out.

The order that every guarantee rests on is in `_serve`: apply, decide, commit, and only then say
anything. If the commit fails, the state in memory is thrown away and read back from the journal.
"""

import logging
from collections.abc import Iterator

from msgspec import UNSET

from nextop._config import GatewayConfig
from nextop._engine import Engine
from nextop.gateway._bridges import Bridges
from nextop.gateway._clock import JUMP_S, Moment, jump_between
from nextop.gateway._decider import Decider
from nextop.gateway._dispatch_sender import DispatchSender
from nextop.gateway._intake import Intake
from nextop.gateway.health._alarms import (
    Alarms,
    contradictions,
    lacking_components,
    overruns,
    stuck_jobs,
)
from nextop.gateway.traffic._inbox import Inbox, Letter
from nextop.journal._journal import Batch, Journal, JournalError
from nextop.journal._ledger import Ledger, recover
from nextop.policies._policy import Policy
from nextop.protocol._decoding import Reading, read_payload
from nextop.protocol._messages import Ack, Alarm, Counts, Outgoing, Result, encode
from nextop.shop._broken_pins import broken_pins
from nextop.shop._calendar import DAY, WEEK
from nextop.shop._shop import Shop
from nextop.shop.kernels._tables import NEVER
from nextop.shop.times._learning import MOST_TIMED, learn, learn_from_facts, set_learning

CHECKPOINT_EVERY = 1000  # events and batches; more when the shop is large
_CHECKPOINT_S = 3600.0
_RETRY_S = 2.0
_EXPLAINED_WITHIN_S = 0.5

_log = logging.getLogger("nextop")


class Gateway:
    """Call `receive` for each message, then `step`, publish what it returns, and call `tidy`.

    `run` makes this start's dispatch ids its own. While `fault` is set, the journal is failing:
    nothing is acknowledged or dispatched, and each `step` may try again.
    """

    def __init__(
        self, config: GatewayConfig, journal: Journal, policy: Policy, run: str, at: Moment
    ) -> None:
        self.config = config
        self.fault: str | None = None
        self.counts = Counts()
        self.alarms = Alarms()
        self.bridges = Bridges(config)
        self.decider = Decider(config, policy)
        self._journal = journal
        self._run = run
        self._topics, self._zone = config.topics, config.zone
        self._inbox = Inbox(config.reorder_wait_s)
        self._sender = DispatchSender(config)
        self._retry_at, self._commit_at, self._forecast_day = 0.0, NEVER, NEVER
        self._load(at)
        is_far_on = config.clock == "wall" and 0 < self.shop.now < at.wall - WEEK
        self._doubts_clock_until = at.steady + DAY * is_far_on  # Nothing is pruned for its age.
        self._last = Moment(max(at.wall, self.shop.now), at.steady) if at.is_unset else at

    @property
    def shop(self) -> Shop:
        return self.ledger.shop

    def receive(self, source: str, payload: bytes, at: Moment, retained: bool = False) -> int:
        """Return the number of events in the message."""
        # An empty payload only clears a retained message, and a wildcard cannot be answered.
        if not payload or "+" in source or "#" in source:
            return 0
        readings = read_payload(payload, self._zone)
        self._inbox.add(Letter(source, readings, retained, at.steady))
        return len(readings)

    def greet(self) -> None:
        """Make the next `step` decide afresh and repeat all that is open, as after a new link."""
        self._greeting = True
        self.decider.adviser.forget()

    def step(self, at: Moment) -> list[Outgoing]:
        if self.fault is not None and at.steady < self._retry_at:
            return []
        out: list[Outgoing] = []
        try:
            if self.fault is not None:
                self._load(at)
                self.fault = None
            at = self._follow_clock(at)
            letters = self._inbox.take(at.steady, self._intake.is_known)
            if letters or self._is_due(at):
                self._serve_safely(letters, at, out)
        except JournalError as error:
            self._fail(error, at)
            return out
        if self._greeting:
            self._greeting = False
            out += [m for m in self._sender.greet(self.ledger, at.steady) if m not in out]
        return self.bridges.news(self.shop) + out + self._sender.repeat(self.ledger, at.steady)

    def tidy(self, at: Moment) -> None:
        """Do what no answer should wait for."""
        if self.fault is not None:
            return
        try:
            self._follow_up(at)
            if at.steady >= self._commit_at:
                self._commit()
        except JournalError as error:
            self._fail(error, at)
            return
        self.decider.catch_up()
        many = self._unsaved >= max(CHECKPOINT_EVERY, 5 * len(self.shop.jobs))
        if many or at.steady >= self._saved_at + _CHECKPOINT_S:
            self.save(at)

    def save(self, at: Moment) -> None:
        """Write a checkpoint, which shortens the next start, and prune old history."""
        try:
            now, days = self._believed(at).wall, self.config.journal.retention_days
            before = now - days * DAY if at.steady >= self._doubts_clock_until else 0.0
            self._journal.prune(now, before, 2 * max(self._unsaved, CHECKPOINT_EVERY))
            self._save(at)
        except JournalError as error:
            self._fail(error, at)

    def keep_forecast(self, finishes: dict[str, float], at: Moment) -> None:
        """Store the first forecast of each day, to hold against what then happens."""
        now = self.now(at)
        if self.fault is not None or now // DAY == self._forecast_day or not finishes:
            return
        try:
            if not self._journal.forecasts(now - now % DAY):
                self._journal.keep_forecast(now, finishes)
                self._commit()
            self._forecast_day = now // DAY
        except JournalError as error:
            self._fail(error, at)

    def wait_s(self, at: Moment) -> float:
        """Return how long `step` has nothing to do unless a message comes."""
        if self.fault is not None:
            return max(0.0, self._retry_at - at.steady)
        if self._is_due(at := self._believed(at)):
            return 0.0
        timer = min(self._inbox.deadline, self._sender.deadline) - at.steady
        return max(0.0, min(timer, self._wake_at - at.wall))

    def conditions(self, at: Moment) -> Iterator[Alarm]:
        """Yield the alarms that the present state calls for."""
        if self.fault is not None:
            yield Alarm("journal", "", self.fault)
            return
        if at.is_unset and self.config.clock == "wall":
            yield Alarm("clock_unset", "", "the gateway's clock is not set; the shop keeps its own")
        yield from self.decider.conditions()
        yield from self.bridges.conditions()
        yield from self._sender.silent_machines(self.ledger, at.steady)
        yield from overruns(self.shop, self.now(at), self.config.silence_s)
        yield from stuck_jobs(self.shop, self._intake.refusals)
        yield from lacking_components(self.shop)
        yield from (Alarm("broken_pin", *pin) for pin in broken_pins(self.shop, self.now(at)))
        yield from contradictions(self.shop, self.now(at))

    def now(self, at: Moment) -> float:
        return max(self.shop.now, self._believed(at).wall if self.config.clock == "wall" else 0.0)

    def _believed(self, at: Moment) -> Moment:
        """While the wall clock is not set, time goes on from where it was."""
        if not at.is_unset or self.config.clock != "wall":
            return at
        return Moment(self._last.wall + at.steady - self._last.steady, at.steady)

    def _load(self, at: Moment) -> None:
        self._journal.rollback()
        ledger = recover(self._journal) or Ledger(Shop(self.config.plant))
        ledger.move_to(self.config.plant)
        is_new = ledger.shop.learning is None
        set_learning(ledger.shop, self.config.learn_times, self.config.searches)
        if is_new and ledger.shop.learning is not None:
            ledger.unsaved = ledger.take_facts()
            facts = self._journal.facts((self._journal.time_before(MOST_TIMED), NEVER))
            facts.update(ledger.unsaved)
            learn_from_facts(ledger.shop, facts)
        self._adopt(ledger, at)
        self.greet()

    def _adopt(self, ledger: Ledger, at: Moment) -> None:
        shop = ledger.shop
        shop.dispatch_prefix, shop.max_wait_s = f"{self._run}-", self.config.max_wait_s
        self.ledger = ledger
        self._engine: Engine = self.decider.attach(shop)
        self._intake = Intake(self.config, self._journal, ledger, self._engine, self.alarms)
        self._wake_at = NEVER
        self._save(at)

    def _save(self, at: Moment) -> None:
        ledger = self.ledger
        self._journal.save_checkpoint(ledger.seq, ledger.checkpoint(), ledger.take_facts())
        self._commit()
        self._unsaved, self._saved_at = 0, at.steady

    def _follow_up(self, at: Moment) -> None:
        """Explain the last batch, and learn from it.

        What that writes goes to the disk with the next batch, unless that is long in coming.
        """
        if (batch := self.decider.explained()) is not None:
            self._journal.amend(batch)
            self._commit_at = at.steady + _EXPLAINED_WITHIN_S
        if self.config.mode == "shadow" and any(counts := self.decider.adviser.take_counts()):
            self._journal.count_advice(self.shop.now, *counts)
            self._commit_at = at.steady + _EXPLAINED_WITHIN_S
        learn(self.shop)

    def _commit(self) -> None:
        self._journal.commit()
        self._commit_at = NEVER

    def _fail(self, error: JournalError, at: Moment) -> None:
        self._journal.rollback()
        self.fault, self._retry_at = str(error), at.steady + _RETRY_S

    def _follow_clock(self, at: Moment) -> Moment:
        if self.config.clock != "wall":
            return at
        at = self._believed(at)
        jump, self._last = jump_between(self._last, at), at
        if at.wall < self.shop.now - JUMP_S:
            jump = min(jump, at.wall - self.shop.now)
            self.ledger.rewind(at.wall)
            self._adopt(self.ledger, at)
            self.greet()
        if abs(jump) > JUMP_S:
            message = f"the gateway's clock jumped by {jump:+.0f} s; the shop follows it"
            self.alarms.incident("clock_jump", "", message, at)
            self._doubts_clock_until = at.steady + DAY
        return at

    def _is_due(self, at: Moment) -> bool:
        return self._greeting or self.decider.changed or at.wall >= self._wake_at

    def _serve_safely(self, letters: list[Letter], at: Moment, out: list[Outgoing]) -> None:
        """A letter that trips the gateway is rejected, or its repeats would stop the shop."""
        try:
            out += self._serve(letters, at)
        except JournalError:
            self._inbox.put_back(letters)
            raise
        except Exception as error:
            if not any(reading.event for letter in letters for reading in letter.readings):
                raise
            _log.exception("cannot apply a message")
            self._load(at)
            if len(letters) == 1:
                problem = f"the gateway failed on this message: {error!r}"
                self.alarms.incident("internal_error", letters[0].source, problem, at)
                failed = [Reading(reading.id, None, problem) for reading in letters[0].readings]
                letters = [letters[0]._replace(readings=failed)]
            for letter in letters:
                self._serve_safely([letter], at, out)

    def _serve(self, letters: list[Letter], at: Moment) -> list[Outgoing]:
        by_events = self.config.clock == "events"
        batches: list[Batch] = []
        acks: list[tuple[str, Ack]] = []
        # What arrives together is decided together, unless the decisions must be repeatable.
        for group in [[letter] for letter in letters] if by_events and letters else [letters]:
            self._follow_up(at)
            batch = Batch(self.ledger.seq + 1)
            verdicts = [
                (letter.source, [self._intake.judge(letter, r, batch, at) for r in letter.readings])
                for letter in group
            ]
            if batch.events or self._is_due(at):
                self._decide(batch, at)
                batches.append(batch)
            acks += [(source, self._ack(results, batch)) for source, results in verdicts]
        self._commit()
        self._count(acks, batches)
        self.bridges.note(batches)
        return [
            *self._sender.announce(self.ledger, batches, at.steady),
            *(Outgoing(self._topics.acks(s), encode(ack, self.config.encoding)) for s, ack in acks),
            *self.decider.advice(batches),
        ]

    def _decide(self, batch: Batch, at: Moment) -> None:
        batch.time = self.now(at)
        self.decider.decide(batch)
        if self.config.clock == "wall":
            self._wake_at = self._engine.wake_at or NEVER
        if batch.events or batch.dispatches or batch.withdrawn or batch.handovers:
            self._journal.append(batch, at.wall)
            self.ledger.note(batch)
            self._unsaved += max(1, len(batch.events))

    def _ack(self, results: list[Result], batch: Batch) -> Ack:
        if self.config.clock == "wall":
            return Ack(results)
        waiting = [dispatch.dispatch for dispatch in self.shop.unstarted.values()]
        return Ack(results, self.shop.now, waiting, self._engine.wake_at, batch.handovers or UNSET)

    def _count(self, acks: list[tuple[str, Ack]], batches: list[Batch]) -> None:
        counts = self.counts
        counts.dispatches += sum(len(batch.dispatches) for batch in batches)
        counts.fallbacks = self.decider.fallbacks
        for source, ack in acks:
            for result in ack.results:
                setattr(counts, result.status, getattr(counts, result.status) + 1)
                if result.status == "rejected":
                    fields = {"source": source, "id": result.id, "reason": result.reason}
                    _log.warning("event rejected", extra={"fields": fields})
