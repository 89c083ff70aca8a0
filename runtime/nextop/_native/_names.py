"""What a kernel uses from outside itself. That decides when it has to be compiled again."""

import dis
import functools
import hashlib
import inspect
from collections.abc import Callable, Iterator
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from nextop._jit import KERNELS


def callees(function: Callable[..., Any]) -> dict[str, Callable[..., Any]]:
    used = _globals(function).items()
    return {name: value for name, value in used if callable(value) and value in KERNELS}


@functools.cache
def fingerprint(declared: Callable[..., Any]) -> str:
    """Hash a kernel's code with its constants and its callees. Comments and lines do not count."""
    kernel = KERNELS[declared]
    if kernel.intrinsic is not None:
        module = inspect.getmodule(kernel.intrinsic.func)
        assert module is not None
        parts: list[object] = [inspect.getsource(module), kernel.intrinsic.args]
    else:
        function = kernel.function
        parts = [kernel[1:], function.__defaults__]
        for code in _codes(function.__code__):
            constants = [c for c in code.co_consts if not isinstance(c, CodeType)]
            parts += [code.co_code, code.co_names, code.co_varnames, constants]
        parts += [_worded(value, function) for value in _globals(function).values()]
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _globals(function: Callable[..., Any]) -> dict[str, Any]:
    steps = (step for code in _codes(function.__code__) for step in dis.get_instructions(code))
    names = [step.argval for step in steps if step.opname == "LOAD_GLOBAL"]
    return {name: function.__globals__[name] for name in names if name in function.__globals__}


def _worded(value: Any, user: Callable[..., Any]) -> object:
    if isinstance(value, ModuleType):
        if value.__name__.startswith("nextop"):
            raise TypeError(f"{user.__name__} must import what it uses from {value.__name__}")
        return value.__name__
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if callable(value) and value in KERNELS:
        return fingerprint(value)
    return repr(value), getattr(value, "_fields", None), getattr(value, "_field_defaults", None)
