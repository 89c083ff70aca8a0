"""The board as a child process, for the demo."""

import contextlib
import os
import subprocess
import sys
import threading
import webbrowser
from collections.abc import Iterator
from pathlib import Path

from nextop._errors import InputError


@contextlib.contextmanager
def board_process(config: Path, port: int = 0, open_browser: bool = True) -> Iterator[str]:
    """Serve the board on loopback for the length of the block, and yield its URL."""
    command = [sys.executable, "-m", "nextop", "board", str(config), "--port", str(port)]
    pipe = subprocess.PIPE
    with subprocess.Popen([*command, "--as-child"], stdin=pipe, stdout=pipe, text=True) as process:
        try:
            assert process.stdout is not None
            words = process.stdout.readline().split()
            if not words:
                raise InputError(f"{config}: the board did not start")
            if open_browser and _has_screen():
                threading.Thread(target=webbrowser.open, args=words[-1:], daemon=True).start()
            yield words[-1]
        finally:
            process.terminate()


def _has_screen() -> bool:
    """Without one, `webbrowser` would start a text browser in this terminal."""
    displays = ("DISPLAY", "WAYLAND_DISPLAY")
    return sys.platform in ("darwin", "win32") or any(map(os.environ.get, displays))
