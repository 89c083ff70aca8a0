"""Finds the library that matches the sources and the processor, and makes its kernels callable.

A wheel brings its libraries along. In a checkout, one that is missing is built first.
"""

import ctypes
import functools
import importlib.util
import inspect
import logging
import os
import platform
import struct
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import numpy as np

from nextop._native._signature import flattened, parameters, symbol
from nextop._native._sources import HERE, read_modules, roots, source_digest
from nextop._records import Record

_MOST_SLOTS = 512  # as in `call.c`
_log = logging.getLogger("nextop")


class Target(NamedTuple):
    name: str
    machine: str
    cpu: str
    features: str = ""
    needs: tuple[str, ...] = ()  # those features, as numpy names them

    def library(self, digest: str) -> str:
        return f"kernels-{self.name}-{digest}.so"


TARGETS = (  # the fastest first
    Target("avx2", "x86_64", "x86-64-v2", "+avx2,+fma", ("AVX2", "FMA3")),
    Target("x86_64", "x86_64", "x86-64-v2"),
    Target("aarch64", "aarch64", "cortex-a53"),
)


def own_target() -> Target:
    has = importlib.import_module("numpy._core._multiarray_umath").__cpu_features__
    for target in TARGETS if sys.platform == "linux" else ():
        if target.machine == platform.machine() and all(map(has.get, target.needs)):
            return target
    raise ImportError(
        f"nextop's kernels compile for Linux on x86-64 and aarch64, not for {sys.platform} on "
        f"{platform.machine()}. Set NEXTOP_JIT=0 to run them as plain Python."
    )


def bind(function: Callable[..., Any], releases_gil: bool) -> Callable[..., Any]:
    """Return the compiled form of a kernel. It checks each argument against its annotation."""
    library, name, declared = _library(), function.__name__, parameters(function)
    values = list(flattened(declared))
    if sum(1 + form.dimensions for _, form in values) > _MOST_SLOTS:
        raise TypeError(f"{name} takes more than a kernel can: {len(values)} values")
    try:
        entry, returns = (library[prefix + symbol(function)] for prefix in ("call_", "returns_"))
    except AttributeError:
        raise ImportError(
            f"{function.__module__}.{name} is not in the library that this process has loaded. "
            "If nextop's files have changed since it started, start it again."
        ) from None

    def in_order(arguments: tuple[Any, ...], keywords: tuple[str, ...]) -> tuple[Any, ...]:
        unnamed = len(arguments) - len(keywords)
        named = dict(zip(keywords, arguments[unnamed:], strict=True))
        try:
            bound = inspect.signature(function).bind(*arguments[:unnamed], **named)
        except TypeError as error:
            raise TypeError(f"{name}: {error}") from None
        bound.apply_defaults()
        return bound.args

    def refuse(place: int, value: object) -> NoReturn:
        if place < 0:
            raise IndexError(f"{name}: an index is out of range, or an array has the wrong size")
        path, form = values[place]
        raise TypeError(f"{name}: {path} must be {form.wording}, not {_described(value)}")

    addresses = (ctypes.cast(found, ctypes.c_void_p).value for found in (entry, returns))
    head = struct.pack("2P2q2P", *addresses, len(declared), releases_gil, id(in_order), id(refuse))
    checks = b"".join(
        struct.pack("2qP", form.kind, form.dimensions or len(form.fields), id(form.expected))
        for _, form in values
    )
    # The result keeps this tuple, and so all that the addresses stand for.
    return library.new_function((head + checks, name.encode(), values, in_order, refuse))


def _described(value: object) -> str:
    if not isinstance(value, np.ndarray | np.void):
        return repr(value) if isinstance(value, int | float) else type(value).__name__
    flaws = "" if value.flags.writeable else "read-only "
    flaws += "" if value.flags.c_contiguous else "strided "
    names = value.dtype.names
    of = f"rows ({', '.join(names[:3])}, ...)" if names else value.dtype
    return f"a {flaws}{value.ndim}-dimensional array of {of}"


@functools.cache
def _library() -> ctypes.PyDLL:
    target = own_target()
    path = HERE / target.library(source_digest(read_modules()))
    if not path.exists():
        _rebuild(path)
    library = ctypes.PyDLL(str(path))
    library.set_types.argtypes = [ctypes.py_object] * 4
    library.set_types(np.ndarray, Record, np.bool_, bool)
    library.new_function.argtypes, library.new_function.restype = (
        [ctypes.py_object],
        ctypes.py_object,
    )
    return library


def _rebuild(path: Path) -> None:
    if importlib.util.find_spec("numba") is None:
        raise ImportError(
            f"{path} is missing: nextop's sources have changed since its kernels were compiled. "
            "Install nextop again, or install numba to have them compiled here."
        )
    _log.warning("Compiling the kernels that have changed.")
    search = [*map(str, roots().values()), os.environ.get("PYTHONPATH", "")]
    built = subprocess.run(
        [sys.executable, "-P", "-m", "nextop._native._build", str(HERE)],
        env=os.environ | {"NEXTOP_JIT": "0", "PYTHONPATH": os.pathsep.join(filter(None, search))},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    if built.returncode:
        raise ImportError(f"nextop's kernels did not compile:\n{built.stderr}")
