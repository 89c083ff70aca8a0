"""A wheel in an environment of its own, as on a gateway: no checkout, no compiler and no cache."""

import contextlib
import os
import subprocess
import sys
import sysconfig
import venv
from collections.abc import Iterator, Sequence
from pathlib import Path


class Command:
    """`nextop`, under a given Python. It writes no bytecode, as if its install were read-only."""

    def __init__(self, python: Sequence[str | Path], folder: Path, **settings: str) -> None:
        self._words, self._log = [*python, "-PB", "-m", "nextop"], folder / "nextop.log"
        cache = str(folder / "cache")
        self.settings = os.environ | {"PYTHONPATH": "", "NEXTOP_CACHE_DIR": cache} | settings

    def run(self, *words: str | Path) -> str:
        return subprocess.check_output([*self._words, *words], env=self.settings, text=True)

    @contextlib.contextmanager
    def running(self, *words: str | Path) -> Iterator[subprocess.Popen[bytes]]:
        """Run a service for the length of the block. If that fails, show what the services said."""
        with self._log.open("a") as log:
            command = [*self._words, *words]
            process = subprocess.Popen(command, env=self.settings, stdout=log, stderr=log)
        try:
            yield process
        except Exception:
            print(self._log.read_text(), file=sys.stderr)
            raise
        finally:
            process.kill()
            process.wait()


class Installed(Command):
    def __init__(self, folder: Path, wheel: Path) -> None:
        venv.create(folder)
        self.packages = Path(sysconfig.get_path("purelib", "venv", {"base": folder}))
        self._python, self._wheel = folder / "bin/python", wheel
        super().__init__([self._python], folder)
        pip("--python", self._python, "install", wheel)

    def add(self, extra: str) -> None:
        pip("--python", self._python, "install", f"{self._wheel}[{extra}]")


def pip(*words: str | Path) -> None:
    command = [sys.executable, "-m", "pip", "--quiet", *words]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": ""}, check=True)
