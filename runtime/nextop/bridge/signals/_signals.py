"""One machine's signals, from raw values to settled readings.

Values come one by one, in any order, and contacts chatter. A reading waits until all of them have
been quiet for `debounce_s`, so that a stop is seen together with the fault that caused it.

That wait is on a clock of its own. It moves to each value's timestamp, and runs on from there.
"""

import math
from typing import Any

from msgspec import Struct, field

from nextop._errors import InputError
from nextop.bridge.mapping._settings import COUNTERS, MachineMapping
from nextop.bridge.signals._counter import Counter, Situation
from nextop.bridge.signals._values import UNREADABLE, as_count, as_flag, as_job

_LONGEST_WAIT = 3  # times `debounce_s`: one signal that never rests must not hold up the others
_FIRST_VALUE_S = 10.0  # A machine that has never said whether it runs is idle after this long.


class Reading(Struct, omit_defaults=True):
    """The machine's state at `time`, and the parts since the reading before.

    After a gap it is `unseen`, and `died` if the machine's own side went away. `ran` is a run of
    unknown length within it. With `doubt`, parts may have been missed.
    """

    time: float = 0
    running: bool = False
    down: bool = False
    job: str = ""
    count: int = 0
    scrap: int = 0
    unseen: bool = False
    died: bool = False
    ran: bool = False
    doubt: bool = False


class SignalState(Struct):
    """What is kept through a restart. `draft` gathers the next reading."""

    raw: dict[str, bool | str] = {}
    changed: dict[str, float] = {}
    settled: dict[str, bool | str] = {}
    counters: dict[str, Counter] = {}
    sources: dict[str, str] = {}
    stamps: dict[str, float] = {}
    draft: Reading = field(default_factory=Reading)


class Signals:
    """`faults` holds what is wrong with each signal, and `lost` why all of them are unknown."""

    def __init__(self, mapping: MachineMapping, state: SignalState, now: float) -> None:
        self.state = state
        self.faults: dict[str, str] = {}
        self.lost: dict[str, str] = {}  # by cause
        self.made = dict.fromkeys(COUNTERS, 0)  # for the present operation
        self.quantity = 0.0
        self._mapping = mapping
        self._lost_at = self._back_at = self._heard_at = now
        self._opened_at: float | None = now
        self._unreadable: dict[str, float] = {}
        self._lag_s = 0.0  # of its own clock
        self._stamped_at = self._latest = -math.inf  # on that: the last stamp, and the last value
        self._values: dict[str, Any] = {}  # since its signals came back
        sources = {r: f"{mapping.sparkplug} {signal}" for r, signal in mapping.signals.items()}
        for role in state.sources:
            if sources.get(role) != state.sources[role]:  # Another tag's values say nothing.
                for kept in (state.raw, state.changed, state.settled, state.counters, state.stamps):
                    kept.pop(role, None)
        state.sources = sources

    def move_to(self, time: float, now: float) -> bool:
        """Move to the next value's time. Return whether what came before it should settle now."""
        if time <= self._stamped_at:
            return False
        self._stamped_at, self._lag_s = time, now - min(now, max(time, self._latest))
        if self._opened_at is not None:
            self._opened_at = min(self._opened_at, now - self._lag_s)
        return bool(self._values)

    def set_back(self, seconds: float) -> None:
        """Take all earlier values to have been this much older."""
        self._stamped_at, self._latest = self._stamped_at - seconds, self._latest - seconds
        self._opened_at = None if self._opened_at is None else self._opened_at - seconds
        self.state.changed = {role: at - seconds for role, at in self.state.changed.items()}

    def take_retained(self, values: dict[str, Any], now: float) -> bool:
        """Tell whether retained values are news. If so, others before them have been missed."""
        is_news = not values.items() <= self._values.items()
        if is_news and not self.state.draft.unseen:
            self.lose("gap", "", now)
            self.regain("gap", now)
        return is_news

    def hear(self, role: str, value: Any, now: float) -> bool | int | str | None:
        """Take a raw value. Return what it means, or None if it means nothing."""
        signal = self._mapping.signals[role]
        self._heard_at = now
        self.regain("silence", now)
        self._values[role], self._latest = value, now - self._lag_s
        if value is UNREADABLE or (value is None and role != "job"):
            self._unreadable.setdefault(role, now)
            return None
        try:
            if role in COUNTERS:
                meaning: bool | int | str = as_count(value)
            else:
                meaning = as_job(value, signal) if role == "job" else as_flag(value, signal)
        except InputError as error:
            self.faults[role] = str(error)
            return None
        was_faulty = self.faults.pop(role, None) is not None
        if self._unreadable.pop(role, None) is not None or was_faulty:
            self.state.draft.unseen |= role in COUNTERS
        if role == "online" and meaning:
            self.regain("online", now)
        elif role == "online":
            self.lose("online", f"{signal} says that it is offline", now, died=True)
        elif isinstance(meaning, bool | str):
            self._set(role, meaning, self._latest)
        else:
            self._count(role, meaning, self._latest)
        return meaning

    def lose(self, cause: str, why: str, now: float, died: bool = False) -> None:
        """Nothing settles until each cause is over: unknown is neither idle nor broken down."""
        if not self.lost:
            self._lost_at = now
            self._believe_falls()
            raw, settled = (kept.get("running") for kept in (self.state.raw, self.state.settled))
            self.state.draft.ran |= bool(raw) and not settled
        self.lost[cause] = why
        self.state.draft.unseen = True
        self.state.draft.died |= died

    def regain(self, cause: str, now: float) -> None:
        if self.lost.pop(cause, None) is not None:
            self._opened_at = self._back_at = self._heard_at = now
            self._lag_s, self._values = 0.0, {}

    def is_idle(self, now: float) -> bool:
        """Whether the machine is known to stand, so that its next run follows what it is shown."""
        raw = self.state.raw
        if self._mapping.running and "running" not in raw and now - self._back_at < _FIRST_VALUE_S:
            return False
        return self.is_calm and not (raw.get("running") or raw.get("down"))

    @property
    def is_calm(self) -> bool:
        draft = self.state.draft
        stirring = self.state.raw != self.state.settled or draft.count or draft.scrap
        return not (self.lost or draft.unseen or stirring)

    def settle(self, now: float) -> Reading | None:
        state, wait_s = self.state, self._mapping.debounce_s
        if not self.lost and 0 < self._mapping.stale_s < now - self._heard_at:
            self.lose("silence", f"it has said nothing for {self._mapping.stale_s:g} s", now, True)
        now -= self._lag_s
        if self.lost or self._opened_at is None or 0 <= now - self._opened_at < wait_s:
            return None
        restless = {role for role, at in state.changed.items() if 0 <= now - at < wait_s}
        if restless and 0 <= now - self._opened_at < _LONGEST_WAIT * wait_s:
            return None
        self._believe_falls(restless)
        reading, state.draft = state.draft, Reading()
        for counter in state.counters.values():
            reading.doubt, counter.doubt = reading.doubt or counter.doubt, False
        news = {role: x for role, x in state.raw.items() if role not in restless}
        edges = [state.changed[role] for role, x in news.items() if state.settled.get(role) != x]
        state.settled |= news
        reading.time = min(now, max(edges, default=self._opened_at))
        self._opened_at = now if restless else None
        reading.running, reading.down = (bool(state.settled.get(r)) for r in ("running", "down"))
        reading.job = str(state.settled.get("job", ""))
        return reading

    def catch_up(self) -> None:
        """With nothing left to settle, its clock shows the present again."""
        if self._opened_at is None:
            self._lag_s = 0.0

    def unknown(self, now: float, patience_s: float) -> str:
        """Say what has been unknown for long enough to tell a person, if anything."""
        if self.lost:
            why = self.lost.get("link") or ", and ".join(self.lost.values())
            return why if now - self._lost_at >= patience_s else ""
        heard = {*self.state.raw, *self.state.counters, *self.faults, "online"}
        signals = self._mapping.signals
        since = {role: self._back_at for role in signals if role not in heard} | self._unreadable
        names = [f"`{role}` ({signals[role]})" for role in since if now - since[role] >= patience_s]
        return f"there is no good value for {', '.join(names)}" if names else ""

    def _set(self, role: str, value: bool | str, now: float) -> None:
        state = self.state
        if state.raw.get(role) != value:
            state.draft.ran |= state.draft.unseen and role == "running" and bool(value)
            state.raw[role] = value
            state.changed[role] = now
            self._open(now)

    def _count(self, role: str, value: int, now: float) -> None:
        counter = self.state.counters.setdefault(role, Counter())
        before = counter.value, counter.fallen_to
        self._add(role, counter.read(value, self._mapping.signals[role], self._situation(role)))
        if counter.fallen_to not in (None, before[1]):
            self.state.changed[role] = now
        if (counter.value, counter.fallen_to) != before:
            self._open(now)

    def _believe_falls(self, except_for: set[str] | None = None) -> None:
        for role, counter in self.state.counters.items():
            if role not in (except_for or ()):
                self._add(role, counter.believe_fall(self._situation(role)))

    def _situation(self, role: str) -> Situation:
        draft = self.state.draft
        running = bool(self.state.raw.get("running")) or not self._mapping.running
        made = self.made[role] + getattr(draft, role)
        return Situation(made, self.quantity, running, draft.unseen)

    def _add(self, role: str, parts: int) -> None:
        setattr(self.state.draft, role, getattr(self.state.draft, role) + parts)

    def _open(self, now: float) -> None:
        if self._opened_at is None:
            self._opened_at = now
