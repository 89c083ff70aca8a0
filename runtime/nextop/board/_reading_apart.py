"""Reads an uploaded export in a process of its own, so that no file can take the board down."""

import contextlib
import logging
import os
import pickle
import resource
import subprocess
import sys
from pathlib import Path

from nextop._errors import InputError
from nextop.formats._options import ReadOptions
from nextop.formats._scenario import Export
from nextop.orders._sync import whole_export

_MOST_BYTES, _MOST_ANSWER_BYTES, _MOST_S = 1 << 30, 32 << 20, 100


def read_apart(file: Path, options: ReadOptions) -> tuple[Export, list[str]]:
    """Return an export, and what the readers would tell a person at the command line."""
    command, asked = [sys.executable, "-Pm", __name__], pickle.dumps((file, options))
    settings = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # Each thread's room counts as memory.
    with contextlib.suppress(subprocess.TimeoutExpired):
        found = subprocess.run(
            command, input=asked, stdout=subprocess.PIPE, env=settings, timeout=_MOST_S
        )
        if found.returncode == 0 and 0 < len(found.stdout) <= _MOST_ANSWER_BYTES:
            answer, notes = pickle.loads(found.stdout)
            if isinstance(answer, str):
                raise InputError(answer)
            return answer, notes
    raise InputError(f"{file}: it is too large for the board, or damaged; export only open orders")


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.notes: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.notes.append(record.getMessage().removeprefix("note: "))


def _main() -> None:
    os.nice(10)
    resource.setrlimit(resource.RLIMIT_DATA, (_MOST_BYTES, _MOST_BYTES))
    with contextlib.suppress(OSError):  # A small box runs out sooner, and then ends this first.
        Path("/proc/self/oom_score_adj").write_text("1000")
    logging.getLogger("nextop.formats").addHandler(collector := _Collector())
    answer: Export | str
    try:
        answer = whole_export(*pickle.load(sys.stdin.buffer))
    except InputError as error:
        answer = str(error)
    pickle.dump((answer, collector.notes), sys.stdout.buffer)


if __name__ == "__main__":
    _main()
