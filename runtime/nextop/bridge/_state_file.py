"""Stores a bridge's state with few writes, as a gateway's flash disk wears.

`bridge.json` holds all machines, and each line of `changes.jsonl` the later state of some. A
machine is stored at once if something is about to be sent for it. Mere counts wait for some
seconds: after a crash, its counter shows what it has made meanwhile.
"""

import os
import zlib
from pathlib import Path

import msgspec

from nextop._errors import InputError
from nextop._files import write_atomically
from nextop.bridge._state import VERSION, MachineState, State

STATE_FILE, _CHANGES_FILE = "bridge.json", "changes.jsonl"
_COUNTS_WAIT_S = 10.0
_MOST_CHANGED_BYTES = 1 << 20

_Mark = tuple[object, ...]


class _Versioned(msgspec.Struct):
    version: int


class StateFile:
    def __init__(self, folder: Path) -> None:
        self._path, self._changes = folder / STATE_FILE, folder / _CHANGES_FILE
        self._saved: dict[str, bytes] = {}
        self._marks: dict[str, _Mark] = {}
        self._period = 0.0
        self._room = 0  # for changes, in bytes. With none, the whole state is written.

    def load(self) -> State:
        if not self._path.exists():
            return State()
        content = self._path.read_bytes()
        try:
            version = msgspec.json.decode(content, type=_Versioned).version
            if version <= VERSION:
                return self._with_changes(content)
        except (ValueError, msgspec.DecodeError) as error:
            raise InputError(
                f"{self._path}: the file is damaged ({error}); move it away, start the bridge, "
                "and check each machine's operation"
            ) from None
        raise InputError(f"{self._path}: version {version} needs a newer release of nextop")

    def save(self, state: State, now: float) -> None:
        """Store what is due. After an `OSError`, nothing may be sent."""
        marks = {name: _mark(own, self._marks.get(name)) for name, own in state.machines.items()}
        is_due = (period := now // _COUNTS_WAIT_S) != self._period
        names = (name for name in marks if is_due or marks[name] != self._marks.get(name))
        encoded = ((name, msgspec.json.encode(state.machines[name])) for name in names)
        changed = {name: text for name, text in encoded if text != self._saved.get(name)}
        if changed and self._room > 0:
            self._append(changed)
        elif changed:
            self.save_whole(state)
        self._marks, self._period = marks, period

    def save_whole(self, state: State) -> None:
        """The changes name the file that they follow, so that they never count for another."""
        content, self._room = msgspec.json.encode(state), 0
        write_atomically(self._path, content)
        write_atomically(self._changes, b"%d\n" % zlib.crc32(content))
        self._saved = {name: msgspec.json.encode(own) for name, own in state.machines.items()}
        self._room = _MOST_CHANGED_BYTES

    def _append(self, changed: dict[str, bytes]) -> None:
        line = msgspec.json.encode({name: msgspec.Raw(text) for name, text in changed.items()})
        room, self._room = self._room - len(line), 0  # Nothing may follow half a line.
        with self._changes.open("r+b") as file:
            file.seek(0, os.SEEK_END)
            file.write(line + b"\n")
            file.flush()
            os.fsync(file.fileno())
        self._room, self._saved = room, self._saved | changed

    def _with_changes(self, content: bytes) -> State:
        state = msgspec.json.decode(content, type=State)
        first, *lines = self._changes.read_bytes().splitlines() if self._changes.exists() else [b""]
        for place, line in enumerate(lines if first == b"%d" % zlib.crc32(content) else (), 1):
            try:
                state.machines |= msgspec.json.decode(line, type=dict[str, MachineState])
            except (ValueError, msgspec.DecodeError):
                if place < len(lines):  # A power cut may have torn the last, which was never sent.
                    raise
        return state


def _mark(machine: MachineState, before: _Mark | None) -> _Mark:
    """Return what must not be forgotten once it has gone out: an event, a display or a question."""
    state = machine.tracker
    latest = state.outbox[-1].id if state.outbox else before and before[0]
    return latest, state.shown and state.offer, state.stray is None, len(state.notes)
