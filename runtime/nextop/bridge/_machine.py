"""One bridged machine: its signals, what they mean, and what its display shows."""

import math
from collections.abc import Iterator

from nextop.bridge._state import MachineState
from nextop.bridge.mapping._settings import SHOWN, Mapping
from nextop.bridge.signals._signals import Signals
from nextop.bridge.tracking._tracker import Tracker
from nextop.bridge.tracking._which_job import run_of
from nextop.protocol._messages import Alarm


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
        self._tell_signals()

    def step(self, now: float) -> None:
        if (reading := self.signals.settle(now)) is not None:
            self.tracker.read(reading)
        self.tracker.step(now, self.signals.is_idle(now))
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
