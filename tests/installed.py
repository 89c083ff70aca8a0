"""A wheel in an environment of its own, as on a gateway: no checkout, no compiler and no cache."""

import contextlib
import os
import subprocess
import sys
import sysconfig
import venv
from collections.abc import Iterator
from pathlib import Path


class Installed:
    """Its commands write no bytecode, so they leave the environment as a read-only one would be."""

    def __init__(self, folder: Path, wheel: Path) -> None:
        venv.create(folder)
        self.packages = Path(sysconfig.get_path("purelib", "venv", {"base": folder}))
        self._python, self._wheel, self._log = folder / "bin/python", wheel, folder / "nextop.log"
        self.command: list[str | Path] = [self._python, "-IB", "-m", "nextop"]
        self._settings = os.environ | {"NEXTOP_CACHE_DIR": str(folder / "cache")}
        self._settings.pop("PYTHONPATH", None)
        self.add()

    def add(self, *extras: str) -> None:
        pip = [sys.executable, "-m", "pip", "--python", str(self._python), "install", "--quiet"]
        wanted = f"{self._wheel}[{','.join(extras)}]"
        subprocess.run([*pip, wanted], env=self._settings, check=True)

    def run(self, *words: str | Path) -> str:
        return subprocess.check_output([*self.command, *words], env=self._settings, text=True)

    @contextlib.contextmanager
    def running(self, *words: str | Path) -> Iterator[subprocess.Popen[bytes]]:
        """Run a service for the length of the block. If that fails, show what the services said."""
        with self._log.open("a") as log:
            command = [*self.command, *words]
            process = subprocess.Popen(command, env=self._settings, stdout=log, stderr=log)
        try:
            yield process
        except Exception:
            print(self._log.read_text(), file=sys.stderr)
            raise
        finally:
            process.kill()
            process.wait()
