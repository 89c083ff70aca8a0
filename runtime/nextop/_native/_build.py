"""Builds the library: `NEXTOP_JIT=0 python -m nextop._native._build FOLDER`.

Each entry's code is kept in a cache, so a build compiles only those that an edit reaches.
"""

import argparse
import fcntl
import functools
import hashlib
import importlib
import importlib.metadata
import importlib.util
import multiprocessing
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from nextop._files import write_atomically
from nextop._jit import KERNELS
from nextop._native._library import TARGETS, Target, own_target
from nextop._native._names import fingerprint
from nextop._native._signature import symbol
from nextop._native._sources import HERE, kernel_modules, read_modules, source_digest

_NUMBA = importlib.metadata.version("numba")
_KEPT_S = 7 * 86400  # how long the cache keeps code that no build has used
_WORTH_SHARING, _ROOM_FOR_TWO = 8, 3 << 30  # entries, and bytes of memory


def build(folder: Path, targets: list[Target]) -> None:
    """Leave a library for each target in `folder`, and none for other sources."""
    lock = os.open(folder, os.O_RDONLY)
    fcntl.flock(lock, fcntl.LOCK_EX)  # until the process ends
    modules = read_modules()
    digest = source_digest(modules)
    missing = [target for target in targets if not (folder / target.library(digest)).exists()]
    if not missing:
        return
    # Cached bytecode misses an edit that keeps a file's size and second, so none is used here.
    usual_prefix, sys.pycache_prefix = sys.pycache_prefix, os.devnull
    for name in kernel_modules(modules):
        importlib.import_module(name)
    sys.pycache_prefix = usual_prefix
    if source_digest(read_modules()) != digest:
        raise SystemExit("The sources changed while they were being read. Try again.")
    entries = [declared for declared, kernel in KERNELS.items() if kernel.is_entry]
    with tempfile.TemporaryDirectory() as scratch:
        cache = _cache_folder() or Path(scratch)
        _share_out(entries, missing, cache)
        objects = [_objects(entry, missing, cache) for entry in entries]
        for place, target in enumerate(missing):
            code = _linked([of_entry[place] for of_entry in objects], target, Path(scratch))
            write_atomically(folder / target.library(digest), code, 0o777)
    for stale in set(folder.glob("kernels-*.so")) - set(folder.glob(f"kernels-*-{digest}.so")):
        stale.unlink()


def _share_out(entries: list[Callable[..., Any]], targets: list[Target], cache: Path) -> None:
    """Fill the cache on two cores, if much is missing. They begin at the two ends of the list.

    Neighbours call the same kernels, so each process has to compile only some of those.
    """
    lacking = [e for e in entries if not _path(cache, (_key(e), targets[-1])).exists()]
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if len(lacking) < _WORTH_SHARING or len(os.sched_getaffinity(0)) < 2 or memory < _ROOM_FOR_TWO:
        return
    helper = multiprocessing.get_context("fork").Process(
        target=lambda: [_objects(entry, targets, cache) for entry in reversed(lacking)]
    )
    helper.start()
    try:
        for entry in lacking:
            _objects(entry, targets, cache)
    finally:
        helper.join()


def _key(entry: Callable[..., Any]) -> object:
    tools = sys.version_info[:2], _NUMBA, (HERE / "_compiler.py").read_bytes()
    return symbol(entry), fingerprint(entry), tools


def _path(cache: Path, key: object) -> Path:
    return cache / hashlib.sha256(repr(key).encode()).hexdigest()[:32]


def _objects(entry: Callable[..., Any], targets: list[Target], cache: Path) -> list[bytes]:
    key = _key(entry)

    def bitcode() -> bytes:
        from nextop._native._compiler import entry_module

        return entry_module(entry)

    def machine_code(target: Target) -> bytes:
        from nextop._native._compiler import object_code

        return object_code(_cached(cache, key, bitcode), target)

    return [_cached(cache, (key, t), functools.partial(machine_code, t)) for t in targets]


def _cached(cache: Path, key: object, make: Callable[[], bytes]) -> bytes:
    path = _path(cache, key)
    stored = path.read_bytes() if path.exists() else b""
    checksum, code = stored[:32], stored[32:]
    if checksum == hashlib.sha256(code).digest():
        path.touch()
    else:
        code = make()
        write_atomically(path, hashlib.sha256(code).digest() + code)
    return code


def _cache_folder() -> Path | None:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    folder = Path(os.environ.get("NEXTOP_CACHE_DIR") or Path(home, "nextop"), "objects")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        for path in folder.glob("[0-9a-f]" * 32):
            if path.stat().st_mtime < time.time() - _KEPT_S:
                path.unlink(missing_ok=True)
    except OSError:
        return None
    return folder


def _linked(objects: list[bytes], target: Target, scratch: Path) -> bytes:
    paths = [scratch / f"{number}.o" for number in range(len(objects))]
    for path, code in zip(paths, objects, strict=True):
        path.write_bytes(code)
    library = scratch / "kernels.so"
    options = ["-O2", "-shared", "-fPIC", "-s", "-o", str(library), str(HERE / "call.c")]
    subprocess.run([*_c_compiler(target.machine), *options, *map(str, paths), "-lm"], check=True)
    return library.read_bytes()


def _c_compiler(machine: str) -> list[str]:
    if importlib.util.find_spec("ziglang"):
        return [sys.executable, "-m", "ziglang", "cc", "-target", f"{machine}-linux-gnu.2.28"]
    is_native = machine == platform.machine()
    command = shlex.split(os.environ.get("CC", "cc") if is_native else f"{machine}-linux-gnu-gcc")
    if not shutil.which(command[0]):
        raise SystemExit(f"Linking the kernels needs {command[0]}, or `pip install ziglang`.")
    return command


if __name__ == "__main__":
    os.environ |= {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_DISABLE_JIT": "0"}
    parser = argparse.ArgumentParser()
    parser.add_argument("folder", type=Path)
    parser.add_argument("--machine", help="Build all its targets, not only this processor's.")
    given = parser.parse_args()
    of_machine = [target for target in TARGETS if target.machine == given.machine]
    build(given.folder, of_machine if given.machine else [own_target()])
