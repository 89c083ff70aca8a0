"""The decorators that make a function a kernel: Python that is compiled ahead of time.

Python may call a `kernel`, an `inline_kernel` or a `long_kernel`. Their annotations say which
arguments they take (see `_native/_signature.py`). With `NEXTOP_JIT=0` all run as plain Python.
"""

import functools
import os
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

from nextop._native._library import bind

F = TypeVar("F", bound=Callable[..., Any])

IS_COMPILED = os.environ.get("NEXTOP_JIT", "1") != "0"


class Kernel(NamedTuple):
    function: Callable[..., Any]
    is_entry: bool = False  # The library has an entry for Python to call.
    inline: bool = False
    fastmath: bool = False
    allocates: bool = False
    intrinsic: functools.partial[Any] | None = None  # makes what compiled code calls instead


KERNELS: dict[Callable[..., Any], Kernel] = {}  # by what the decorator returned


def kernel(function: F) -> F:
    """Compile a function that allocates no array, and returns only numbers or a tuple of them."""
    return _entry(Kernel(function, is_entry=True))


def inline_kernel(function: F) -> F:
    """Compile a small `kernel`, also into each kernel that calls it."""
    return _entry(Kernel(function, is_entry=True, inline=True))


def long_kernel(function: F) -> F:
    """Compile a `kernel` that lets other threads run meanwhile, such as a search."""
    return _entry(Kernel(function, is_entry=True), releases_gil=True)


def inner_kernel(function: F) -> F:
    """Compile a function into each kernel that calls it. Called from Python, it is plain Python."""
    KERNELS[function] = Kernel(function, inline=True)
    return function


def shared_kernel(function: F) -> F:
    """Compile an `inner_kernel` that is too large to copy into each of its callers."""
    KERNELS[function] = Kernel(function)
    return function


def vector_kernel(function: F) -> F:
    """Compile a `kernel` whose sums may be reordered for SIMD. Its values must be finite."""
    return _entry(Kernel(function, is_entry=True, fastmath=True))


def intrinsic_kernel(function: F, intrinsic: functools.partial[Any]) -> F:
    """Have compiled code call the numba intrinsic that `intrinsic()` makes, not `function`."""
    KERNELS[function] = Kernel(function, intrinsic=intrinsic)
    return function


def allocating_kernel(function: F) -> F:
    """Compile a function that creates arrays, at its first call. Only training may use one.

    It needs numba, and only Python and its own kind may call it.
    """

    @functools.wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        from nextop._native._compiler import dispatcher

        return dispatcher(call)(*arguments, **named)

    declared = call if IS_COMPILED else function
    KERNELS[declared] = Kernel(function, allocates=True)
    return cast(F, declared)


def _entry(declared: Kernel, releases_gil: bool = False) -> Any:
    function = bind(declared.function, releases_gil) if IS_COMPILED else declared.function
    KERNELS[function] = declared
    return function
