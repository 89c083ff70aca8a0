"""The `kernel` decorator: compile with numba, or run as plain Python.

`NEXTOP_JIT=0`, or `use_jit(False)` before the first kernel is imported, keeps numba out of the
process.
"""

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

from nextop._errors import InputError

F = TypeVar("F", bound=Callable[..., Any])

_enabled = os.environ.get("NEXTOP_JIT", "1") != "0"
_in_use = False


def use_jit(enabled: bool) -> None:
    """Choose whether kernels are compiled. The choice is final once one has been imported."""
    global _enabled
    if _in_use and enabled != _enabled:
        raise InputError("jit cannot change after the first kernel is loaded; set NEXTOP_JIT")
    _enabled = enabled


def jit_enabled() -> bool:
    return _enabled


def _compiled(function: F, **options: Any) -> F:
    global _in_use
    _in_use = True
    if not _enabled:
        return function
    from nextop._kernel_cache import compile_cached

    return cast(F, compile_cached(function, nogil=True, error_model="numpy", **options))


def kernel(function: F) -> F:
    """Compile a function that allocates no array and returns none.

    Reference counting is off: counting the shop's tables at each call costs more than most
    kernels do.
    """
    return _compiled(function, _nrt=False)


def inline_kernel(function: F) -> F:
    """Compile a small `kernel` into each of its callers."""
    return _compiled(function, _nrt=False, forceinline=True)


def inner_kernel(function: F) -> F:
    """Compile an `inline_kernel` that only other kernels may call.

    It gets no entry for Python. Unpacking all the tables there is most of its compile time.
    """
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return _compiled(function, _nrt=False, forceinline=True, **options)


def vector_kernel(function: F) -> F:
    """Compile a `kernel` whose sums may be reordered for SIMD. Its values must be finite."""
    return _compiled(function, _nrt=False, fastmath=True)


def allocating_kernel(function: F) -> F:
    """Compile a function that creates arrays. Only Python and its own kind may call it."""
    return _compiled(function, _nrt=True)
