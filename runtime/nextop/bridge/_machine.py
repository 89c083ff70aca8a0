"""One bridged machine: its signals, what they mean, and what its display shows."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from nextop.bridge._state import MachineState
from nextop.bridge.mapping._settings import SHOWN, Mapping
from nextop.bridge.signals._signals import Signals
from nextop.bridge.signals._stamps import Sample, SenderClock, in_order
from nextop.bridge.tracking._tracker import Tracker
from nextop.bridge.tracking._which_job import run_of
from nextop.protocol._messages import Alarm


class Message(NamedTuple):
    """The samples of a machine's roles that came at once. `sent` is on their `sender`'s clock."""

    sender: str
    samples: list[Sample]
    sent: float | None = None
    is_retained: bool = False


class Machine:
    """`faults` holds, by key of `next`, what keeps its display from working."""

    def __init__(self, name: str, mapping: Mapping, state: MachineState, now: float) -> None:
        self.name = name
        self.mapping = mapping.machines[name]
        self.signals = Signals(self.mapping, state.signals, now)
        self.tracker = Tracker(name, self.mapping, state.tracker, mapping.progress_s)
        self.faults: dict[str, str] = {}
        self._unknown_s = mapping.unknown_s
        self._displayed: dict[str, str] | None = None
        self._clocks: dict[str, SenderClock] = defaultdict(SenderClock)
        self._tell_signals()

    def hear(self, message: Message, now: float) -> Iterator[tuple[str, object]]:
        """Take the samples one by one, each at its own time. Yield the roles and their meanings."""
        signals, clock = self.signals, self._clocks[message.sender]
        samples = in_order(message.samples, signals.state.stamps)
        stamps = [x for x in (message.sent, *(sample.stamp for sample in samples)) if x is not None]
        if stamps and not message.is_retained:
            signals.set_back(clock.hear(max(stamps), now))
        if message.is_retained and not signals.take_retained(
            {s.name: s.value for s in samples}, now
        ):
            return
        for role, value, stamp in samples:
            is_timed = stamp is not None and not message.is_retained
            if is_timed and signals.move_to((stamp or 0.0) + clock.offset, now):
                self.step(now, is_present=False)
            if (meaning := signals.hear(role, value, now)) is not None:
                yield role, meaning

    def step(self, now: float, is_present: bool = True) -> None:
        """Between the samples of a message, how the signals stand is not the present."""
        if (reading := self.signals.settle(now)) is not None:
            self.tracker.read(reading)
        if is_present:
            self.signals.catch_up()
        self.tracker.step(now, is_present and self.signals.is_idle(now))
        self._tell_signals()

    def display(self) -> dict[str, str]:
        """Return the values to write, by topic or metric, if they are not what the display has.

        A job is only written to a calm machine: after a gap, it may have run that job already.
        """
        task = self.tracker.next_task
        if (task and not self.signals.is_calm) or (self.mapping.sparkplug and self.signals.lost):
            return {}
        texts = dict.fromkeys(SHOWN, "")
        if task is not None:
            left = max(0, task.quantity - task.good - task.scrap)
            texts = {"job": task.job, "product": task.product or "", "quantity": f"{left:.12g}"}
            texts["operation"] = task.operation or str(task.step)
        values = {self.mapping.next[key]: texts[key] for key in SHOWN if key in self.mapping.next}
        if values == self._displayed:
            return {}
        self._displayed = values
        return values

    def forget_display(self) -> None:
        self._displayed = None

    def alarms(self, now: float) -> Iterator[Alarm]:
        yield from self.tracker.alarms()
        for role, fault in self.signals.faults.items():
            text = f"{self.name}: `{role}` ({self.mapping.signals[role]}): {fault}"
            yield Alarm("bad_signal", self.name, text)
        for fault in self.faults.values():
            yield Alarm("bad_signal", self.name, f"{self.name}: `next`: {fault}")
        if why := self.signals.unknown(now, self._unknown_s):
            yield Alarm("no_signal", self.name, f"{self.name}: its state is unknown, as {why}")

    def _tell_signals(self) -> None:
        """A counter's jumps are judged by the operation that they would count for."""
        state = self.tracker.state
        run = state.run or (run_of(state, state.offer) if state.offer else state.interrupted)
        task = run.task if run else None
        self.signals.quantity = task.quantity if task and math.isfinite(task.quantity) else 0
        self.signals.made = {"count": run.count if run else 0, "scrap": run.scrap if run else 0}
