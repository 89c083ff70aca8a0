"""Compiles the kernels into the wheel. `NEXTOP_MACHINE=aarch64` builds for another processor."""

import os
import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_MACHINE = os.environ.get("NEXTOP_MACHINE") or platform.machine()
_HAS_KERNELS = sys.platform == "linux" and _MACHINE in ("x86_64", "aarch64")


class KernelsHook(BuildHookInterface):
    def dependencies(self) -> list[str]:
        """Zig links the library where no C compiler does. It is large, so only then."""
        is_native = platform.machine() == _MACHINE
        compiler = os.environ.get("CC", "cc") if is_native else f"{_MACHINE}-linux-gnu-gcc"
        return ["ziglang>=0.13"] if _HAS_KERNELS and not shutil.which(compiler.split()[0]) else []

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if not _HAS_KERNELS:
            if "NEXTOP_MACHINE" in os.environ:
                raise ValueError(f"NEXTOP_MACHINE={_MACHINE}: use x86_64 or aarch64, on Linux")
            return
        if version == "editable":
            self._compile(Path(self.root, "runtime/nextop/_native"))
            return
        self._scratch = tempfile.TemporaryDirectory()
        self._compile(Path(self._scratch.name), "--machine", _MACHINE)
        for library in Path(self._scratch.name).iterdir():
            build_data["force_include"][str(library)] = f"nextop/_native/{library.name}"
        build_data |= {"pure_python": False, "tag": f"cp311-abi3-linux_{_MACHINE}"}

    def _compile(self, folder: Path, *options: str) -> None:
        # Not through PYTHONPATH: pip's isolation strips that of an editable install's folders.
        packages = [f"{self.root}/runtime", f"{self.root}/trainer"]
        program = (
            f"import runpy, sys; sys.path[:0] = {packages!r}; "
            "runpy.run_module('nextop._native._build', run_name='__main__')"
        )
        command = [sys.executable, "-c", program, str(folder), *options]
        subprocess.run(command, env=os.environ | {"NEXTOP_JIT": "0"}, check=True)
