"""The board as a child process, for the demo."""

import contextlib
import os
import subprocess
import sys
import threading
import webbrowser
from collections.abc import Iterator, Sequence
from pathlib import Path

from nextop._errors import InputError


@contextlib.contextmanager
def board_process(config: Path, port: int = 0, flags: Sequence[str] = ()) -> Iterator[str]:
    """Serve the board on loopback for the length of the block, and yield its URL."""
    command = [sys.executable, "-m", "nextop", "board", str(config), "--port", str(port), *flags]
    pipe = subprocess.PIPE
    with subprocess.Popen([*command, "--as-child"], stdin=pipe, stdout=pipe, text=True) as process:
        try:
            assert process.stdout is not None
            words = process.stdout.readline().split()
            if not words:
                raise InputError(f"{config}: the board did not start")
            yield words[-1]
        finally:
            process.terminate()


def open_in_browser(url: str) -> None:
    """Only with a screen. Without one, `webbrowser` would start a text browser in this terminal."""
    if sys.platform in ("darwin", "win32") or any(map(os.getenv, ("DISPLAY", "WAYLAND_DISPLAY"))):
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
