"""What a kernel takes, read from its annotations. The compiler and the caller both go by this.

An argument is an `int`, a `float`, a `bool`, an array or a `Table` from `_records`, a table's row,
or a tuple or `NamedTuple` of those.
"""

import functools
import hashlib
from collections.abc import Callable, Iterator
from enum import IntEnum
from typing import Annotated, Any, NamedTuple, cast, get_args, get_origin

import numpy as np

from nextop._records import Table, layout


class Kind(IntEnum):
    """`call.c` has the same numbers."""

    INT = 0
    FLOAT = 1
    BOOL = 2
    ARRAY = 3
    ROW = 4
    TUPLE = 5


class Form(NamedTuple):
    """The form that a value must have."""

    kind: Kind
    wording: str
    expected: Any = None  # the dtype of an array or a row, or the class of a tuple
    dimensions: int = 0
    fields: tuple[tuple[str, "Form"], ...] = ()  # of a tuple, each with the way to name it
    identity: str = ""  # differs between any two forms that compile differently


_SCALARS = {
    int: Form(Kind.INT, "an integer of 64 bits", identity="int"),
    float: Form(Kind.FLOAT, "a number", identity="float"),
    bool: Form(Kind.BOOL, "a bool", identity="bool"),
}


def parameters(function: Callable[..., Any]) -> list[tuple[str, Form]]:
    code, found = function.__code__, []
    for name in code.co_varnames[: code.co_argcount]:
        try:
            found.append((name, _form(function.__annotations__.get(name))))
        except TypeError as error:
            raise TypeError(f"{function.__module__}.{function.__name__}: {name}: {error}") from None
    return found


def flattened(fields: Any, prefix: str = "") -> Iterator[tuple[str, Form]]:
    """Yield each value with its whole name, and a tuple before its fields."""
    for name, form in fields:
        yield prefix + name, form
        if form.fields:
            yield from flattened(form.fields, prefix + name)


def symbol(function: Callable[..., Any]) -> str:
    """Name a kernel's entry, so that none compiled for other arguments has the same name."""
    forms = ",".join(form.identity for _, form in parameters(function))
    return f"{function.__name__}_{_digest(f'{function.__module__}({forms})')}"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@functools.cache
def _form(annotation: Any) -> Form:
    origin, inner = get_origin(annotation), get_args(annotation)
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    if origin is Table:
        row = _form(inner[0])
        return _array(row.expected, 1, inner[0].__name__)
    if origin is np.ndarray:
        dtype = np.dtype(get_args(inner[1])[0])
        return _array(dtype, 1, dtype.name)
    if origin is Annotated:
        dtype = _form(inner[0]).expected
        return _array(dtype, inner[1], dtype.name)
    if origin is tuple:
        fields = {f"[{place}]": field for place, field in enumerate(inner)}
        return _tuple(tuple, f"a tuple of {len(inner)}", fields)
    if not (isinstance(annotation, type) and getattr(annotation, "__annotations__", None)):
        raise TypeError(f"Python cannot pass a kernel {annotation!r}")
    if issubclass(annotation, tuple):
        fields = {f".{name}": field for name, field in annotation.__annotations__.items()}
        return _tuple(annotation, f"a {annotation.__name__}", fields)
    dtype = layout(cast(Any, annotation))
    wording = f"a row of a writable table of {annotation.__name__}"
    return Form(Kind.ROW, wording, dtype, identity=_digest(str(dtype.descr)))


def _array(dtype: np.dtype[Any], dimensions: int, of: str) -> Form:
    wording = f"a writable, contiguous {dimensions}-dimensional array of {of}"
    return Form(Kind.ARRAY, wording, dtype, dimensions, (), _digest(f"{dtype.descr}{dimensions}"))


def _tuple(expected: type, wording: str, annotations: dict[str, Any]) -> Form:
    fields = tuple((name, _form(annotation)) for name, annotation in annotations.items())
    identity = _digest(",".join(name + form.identity for name, form in fields))
    return Form(Kind.TUPLE, wording, expected, 0, fields, identity)
