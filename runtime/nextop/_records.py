"""Arrays with named fields, declared as classes so that type checkers know the names."""

import functools
import operator
from typing import Annotated, Any, Protocol, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Row = TypeVar("Row")
Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
# Those have one dimension when Python passes them to a kernel. These have the number given.
Floats2D = Annotated[Floats, 2]
Floats3D = Annotated[Floats, 3]
Singles2D = Annotated[Singles, 2]
Ints2D = Annotated[Ints, 2]

_FIELD_TYPES = {int: np.int64, float: np.float64, bool: np.bool_}


class Table(Protocol[Row]):
    """A record array. `table[index].field` reads and writes in place, compiled or not."""

    def __getitem__(self, index: int, /) -> Row: ...

    def __setitem__(self, index: int, row: Row, /) -> None: ...

    def __len__(self) -> int: ...


class Record(np.void):  # type: ignore[misc]
    """A table's row. Its fields are properties, which are far quicker than `np.record`'s search."""

    __slots__ = ()


@functools.cache
def layout(row: Any) -> np.dtype[Any]:
    fields = [(name, _FIELD_TYPES[kind]) for name, kind in row.__annotations__.items()]
    for name, _ in fields:
        setattr(Record, name, _field(name))
    return np.dtype((Record, np.dtype(fields, align=True)))


def _field(name: str) -> property:
    def write(row: Record, value: Any) -> None:
        row[name] = value

    return property(operator.itemgetter(name), write)


def new_table(row: type[Row], size: int) -> Table[Row]:
    """Return `size` zeroed rows with the annotated fields of `row`."""
    return cast("Table[Row]", np.zeros(size, layout(cast(Any, row))))


def columns(table: Table[Any]) -> NDArray[Any]:
    """Return the same memory for whole-column work, as in `columns(jobs)["due"]`."""
    return table  # type: ignore[return-value]


def grown(table: Table[Row], size: int) -> Table[Row]:
    """Return a copy of `table` with zeroed rows added up to `size`."""
    larger = np.zeros(size, columns(table).dtype)
    larger[: len(table)] = columns(table)
    return cast("Table[Row]", larger)


def copied(table: Table[Row]) -> Table[Row]:
    """Copy as bytes, which is many times faster than numpy's copy field by field."""
    rows = columns(table)
    return cast("Table[Row]", rows.view(np.uint8).copy().view(rows.dtype))
