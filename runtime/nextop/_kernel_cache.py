"""numba's disk cache, keyed on every source that a kernel can reach.

numba's own key is the date of the kernel's file, which misses an edit to a callee, a constant or
a table layout in another file.
"""

import contextlib
import functools
import hashlib
import logging
import os
import pickle
import re
import sys
import tempfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from numba.core.runtime import rtsys

_IMPORT = re.compile(rb"^ *from (nextop\w*)((?:\.\w+)+) import", re.MULTILINE)
_log = logging.getLogger("nextop")


@functools.cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    """Return a source file's digest and the project files that it imports from."""
    source = path.read_bytes()
    imported = [
        Path(sys.modules[package.decode()].__path__[0], *module.decode().split(".")[1:])
        for package, module in _IMPORT.findall(source)
        if package.decode() in sys.modules
    ]
    files = [file for stem in imported if (file := stem.with_suffix(".py")).exists()]
    return hashlib.sha256(source).digest(), files


@functools.cache
def source_key(path: Path) -> str:
    """Hash a file together with all that it imports from the project, at any depth."""
    digests: dict[Path, bytes] = {}
    unread = [path]
    while unread:
        file = unread.pop()
        if file not in digests:
            digests[file], imported = _read(file)
            unread += imported
    return hashlib.sha256(b"".join(sorted(digests.values()))).hexdigest()[:16]


@functools.cache
def cache_folder() -> Path | None:
    """Return the first folder that takes compiled kernels, or None when all are read-only."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    chosen = os.environ.get("NEXTOP_CACHE_DIR") or Path(home, "nextop")
    for root in (Path(chosen), Path(__file__).parent / "__pycache__"):
        folder = root / f"numba-{numba.__version__}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    _log.warning("No folder takes compiled kernels, so each start compiles: set NEXTOP_CACHE_DIR.")
    return None


@functools.cache
def _announce() -> None:
    _log.warning("Compiling kernels for this machine. Later runs load them from the cache.")


class _Locator(caching._CacheLocator):
    def __init__(self, function: Any, file: str) -> None:
        self._py_file = file
        self._key = source_key(Path(file))
        self._line = function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Any, file: str) -> "_Locator":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return f"{cache_folder()}/{self._key}"

    def get_source_stamp(self) -> str:
        return self._key

    def get_disambiguator(self) -> str:
        return str(self._line)


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)

    def rebuild(self, context: Any, payload: Any) -> Any:
        # Setting up numba's allocator costs 20 MB, and none of a gateway's kernels calls it.
        _name, _kind, (machine_code, _bitcode) = payload[0]
        if b"NRT_" in machine_code:
            rtsys.initialize(context)
        return super().rebuild(context, payload)


class _CheckedFiles(caching.IndexDataCacheFile):
    """Stores machine code with a checksum and with its key.

    After a power cut a file can have its full length and a block of zeros inside, or be an older
    one for other argument types. Running either would crash the process, or decide wrongly.
    """

    def save(self, key: Any, data: Any) -> None:
        body = self._dump((key, data))
        super().save(key, (zlib.crc32(body), body))

    def load(self, key: Any) -> Any:
        checksum, body = super().load(key) or (None, b"")
        if checksum != zlib.crc32(body):
            return None
        stored_key, data = pickle.loads(body)
        return data if stored_key == key else None


class _Cache(caching.FunctionCache):
    _impl_class = _Storage

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base, stamp)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):  # A full disk only costs the next start its time.
            self._save_overload(signature, compiled)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba's own method first loads its whole compiler, which costs a second and 30 MB.
        try:
            found = self._load_overload(signature, context)
        except Exception:
            # A file that a power cut damaged, or that names a type of another release, is a miss.
            found = None
            with contextlib.suppress(OSError):
                self.flush()
        if found is None:
            _announce()
        return found


def compile_cached(function: Callable[..., Any], **options: Any) -> Any:
    """Return `function` as a numba dispatcher that compiles at its first call, once a machine."""
    dispatcher = numba.njit(**options)(function)
    if cache_folder() is not None and not numba.config.DISABLE_JIT:
        dispatcher._cache = _Cache(function)
    return dispatcher
