"""A host's session with one edge node: births, deaths, aliases and sequence numbers.

Data counts only between a birth and a death, and in sequence. A message that comes early waits
`reorder_s` for the ones before it. After that only a rebirth tells the state again.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from nextop._errors import InputError
from nextop.bridge.mapping._settings import SPARKPLUG
from nextop.bridge.signals._stamps import Sample
from nextop.bridge.sparkplug._payload import BOOLEAN, STRING, Metric, decode, encode, signed
from nextop.protocol._messages import Outgoing

REBIRTH = "Node Control/Rebirth"
_REBIRTH_EVERY_S = 5.0
_SEQUENCE = 256


class Listener(Protocol):
    """An address is `group/node` or `group/node/device`."""

    def values(self, address: str, samples: list[Sample], sent: float | None, now: float) -> None:
        """Take all the values of one message, which was `sent` then on the node's clock."""

    def known(self, address: str, metrics: Sequence[str] | None, now: float) -> None:
        """Its values are good from now on. A birth says which `metrics` it has."""

    def unknown(self, address: str, why: str, now: float, died: bool) -> None: ...


class _Message(NamedTuple):
    kind: str
    device: str
    metrics: list[Metric]
    sent: float | None


class Node:
    """`devices` are those that matter, with "" for the node itself.

    A `passive` session may not ask for a rebirth, and makes do with the metrics that have names.
    """

    def __init__(
        self, address: str, devices: set[str], listener: Listener, reorder_s: float, passive: bool
    ) -> None:
        self._address, self._devices, self._listener = address, devices, listener
        self._reorder_s, self._passive = reorder_s, passive
        self._declared: dict[str, dict[str, Metric]] = {}  # by device that is born, and name
        self._births: dict[str, list[Metric]] = {}
        self._aliases: dict[str, dict[int, str]] = {}  # the names, by device
        self._early: dict[int, _Message] = {}
        self._next: int | None = None  # None without a birth
        self._session: Any = None  # the birth's bdSeq
        self._gap_at = 0.0
        self._wants_rebirth = False
        self._asked_at = float("-inf")

    def connected(self, now: float) -> None:
        self._session, self._asked_at = None, float("-inf")
        self._start_over("has not sent its birth", now)

    def receive(self, kind: str, device: str, payload: bytes, now: float) -> None:
        try:
            seq, metrics, sent = decode(payload)
        except InputError:
            self._start_over(f"sent a {kind} that is not Sparkplug B", now)
            return
        message = _Message(kind, device, metrics, sent)
        session = next((m.value for m in metrics if m.name == "bdSeq"), None)
        if kind == "NDEATH":
            if session == self._session or None in (session, self._session):  # not a late will
                self._start_over("has died", now, died=True)
                self._wants_rebirth = False
        elif kind == "NBIRTH":
            self._start_over("has not sent the birth of this device", now)
            self._session, self._wants_rebirth = session, False
            self._next = ((seq or 0) + 1) % _SEQUENCE
            self._apply(message, now)
        elif self._passive or (seq is None and self._next is not None):
            self._apply(message, now)
        elif self._next is None or seq is None:
            self._wants_rebirth = True
        elif (seq + 1) % _SEQUENCE != self._next:  # not a repeat
            self._in_sequence(seq % _SEQUENCE, message, now)

    def step(self, now: float) -> list[Outgoing]:
        if self._early and not 0 <= now - self._gap_at < self._reorder_s:
            # They may show a reset of a counter, which the birth will not.
            for ahead in range(_SEQUENCE // 2):
                message = self._early.get(((self._next or 0) + ahead) % _SEQUENCE)
                if message is not None and message.kind.endswith("DATA"):
                    self._apply(message, now)
            self._start_over("has not answered the request for a rebirth after a gap", now)
        if not self._wants_rebirth or 0 <= now - self._asked_at < _REBIRTH_EVERY_S:
            return []
        self._asked_at = now
        return [self._command("", [Metric(REBIRTH, None, BOOLEAN, True)], now)]

    def write(self, device: str, values: Mapping[str, Any], now: float) -> Outgoing:
        """Raise `InputError` if a value does not fit the type that the birth gave its metric."""
        declared = self._declared.get(device, {})
        others = [
            Metric(name, None, STRING, x) for name, x in values.items() if name not in declared
        ]
        known = _holding(self._births[device], values) if declared else []
        return self._command(device, [*known, *others], now)

    def _command(self, device: str, metrics: list[Metric], now: float) -> Outgoing:
        group, node = self._address.split("/")
        topic = f"DCMD/{node}/{device}" if device else f"NCMD/{node}"
        return Outgoing(f"{SPARKPLUG}/{group}/{topic}", encode(metrics, now, by_alias=True))

    def _in_sequence(self, seq: int, message: _Message, now: float) -> None:
        had_gap = bool(self._early)
        self._early[seq] = message
        while self._next is not None and self._next in self._early:
            due, self._next = self._early.pop(self._next), (self._next + 1) % _SEQUENCE
            self._apply(due, now)
        if self._early:
            self._gap_at = self._gap_at if had_gap else now
            self._tell_unknown("has a gap in its messages", now, died=False)
        elif had_gap:
            for device in self._declared:
                self._listener.known(self._address_of(device), None, now)

    def _apply(self, message: _Message, now: float) -> None:
        kind, device, metrics, sent = message
        address, is_birth = self._address_of(device), kind.endswith("BIRTH")
        if device not in self._devices:
            return
        if kind == "DDEATH":
            self._declared.pop(device, None)
            self._listener.unknown(address, f"the Sparkplug device {address} has died", now, True)
            return
        if is_birth:
            self._births[device], self._declared[device] = metrics, dict(_named(metrics, {}))
            named = self._declared[device].items()
            self._aliases[device] = {m.alias: name for name, m in named if m.alias is not None}
            self._listener.known(address, list(self._declared[device]), now)
        elif device not in self._declared:
            if not self._passive:
                self._start_over("sent data of this device before its birth", now)
                return
            if any(metric.name for metric in metrics):
                self._listener.known(address, None, now)
        declared, samples = self._declared.get(device, {}), []
        for name, metric in _named(metrics, self._aliases.get(device, {})):
            value = signed(metric.value, declared.get(name, metric).datatype)
            samples.append(Sample(name, value, None if is_birth else metric.stamp))
        self._listener.values(address, samples, sent, now)
        if not all(sample.name for sample in samples) and not self._passive:
            self._start_over("used an alias that its birth does not have", now)

    def _start_over(self, why: str, now: float, died: bool = False) -> None:
        self._next, self._wants_rebirth = None, True
        self._early, self._declared = {}, {}
        self._tell_unknown(why, now, died)

    def _tell_unknown(self, why: str, now: float, died: bool) -> None:
        for device in self._devices:
            text = f"the Sparkplug node {self._address} {why}"
            self._listener.unknown(self._address_of(device), text, now, died)

    def _address_of(self, device: str) -> str:
        return f"{self._address}/{device}" if device else self._address


def _named(
    metrics: Sequence[Metric], aliases: Mapping[int, str], prefix: str = ""
) -> Iterator[tuple[str, Metric]]:
    """Yield each metric with its name, or with "". A template's member is `instance/member`."""
    for metric in metrics:
        name = prefix + metric.name if metric.name else aliases.get(metric.alias or 0, "")
        yield name, metric
        yield from _named(metric.members, aliases, f"{name}/")


def _holding(declared: Sequence[Metric], values: Mapping[str, Any]) -> list[Metric]:
    """Return the declared metrics with these values, in their order, and members in an instance."""
    found: dict[str, Metric] = {}
    for name, value in values.items():
        for metric in declared:
            start = f"{metric.name}/"
            inner = {n.removeprefix(start): x for n, x in values.items() if n.startswith(start)}
            members = _holding(metric.members, inner) if name.startswith(start) else []
            if members or metric.name == name:
                found.pop(metric.name, None)
                found[metric.name] = metric._replace(value=value, members=tuple(members))
    return list(found.values())
