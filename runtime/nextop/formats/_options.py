"""What a user can say about a file that the file does not say itself."""

import dataclasses
import functools
import inspect
import typing
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from nextop._errors import InputError
from nextop.formats.values._names import squeezed

_CHOICES = {
    "unit": ("s", "min", "h", "d"),
    "colon": ("h:mm", "m:ss"),
    "decimal": ("point", "comma"),
    "date_order": ("dmy", "mdy", "ymd", "serial"),
    "same_step": ("choice", "sequence", "once"),
    "machine_lists": ("yes", "no"),
    "layout": ("jobshop", "uneven", "flexible", "taillard", "flowshop"),
}


class Saved(str):
    """An entry of `--map` that comes from a config, and so may be meant for another file."""


def parse_pairs(entries: Iterable[str] | None, flag: str, example: str) -> dict[str, str]:
    """Read entries like `a=1,b=2`. The keys come without letter case, spaces and punctuation."""
    pairs = {}
    for entry in (part for text in entries or () for part in text.split(",")):
        key, equals, value = entry.rpartition("=")
        if not equals:
            raise InputError(f"{flag} takes pairs like {example}, not {entry!r}")
        pairs[squeezed(key)] = value.strip()
    return pairs


def _flag(name: str, metavar: str, summary: str) -> Any:
    return typer.Option(
        name, metavar=metavar, help=summary, show_default=False, rich_help_panel="Reading files"
    )


@dataclasses.dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Each field is a flag of every command that reads a scenario."""

    routings: Annotated[
        Path | None, _flag("--routings", "FILE", "The routings of the orders' products.")
    ] = None
    plant: Annotated[
        Path | None,
        _flag("--plant", "FILE", "Machines, shifts, changeovers and so on, as JSON or TOML."),
    ] = None
    machines: Annotated[
        Path | None, _flag("--machines", "FILE", "A table of the machines and work centres.")
    ] = None
    operators: Annotated[
        Path | None, _flag("--operators", "FILE", "A table of the operators and their skills.")
    ] = None
    tools: Annotated[
        Path | None, _flag("--tools", "FILE", "A table of the tools and their counts.")
    ] = None
    changeovers: Annotated[
        Path | None, _flag("--changeovers", "FILE", "A from-to matrix of changeover times.")
    ] = None
    columns: Annotated[
        list[str] | None,
        _flag("--map", "NAME=HEADER", "Read a column by its header, as in job=Ticket. Repeatable."),
    ] = None
    sheet: Annotated[str | None, _flag("--sheet", "NAME", "The sheet with the jobs.")] = None
    status: Annotated[
        list[str] | None,
        _flag("--status", "WORD=STATE", "What a status means: open, held or closed. Repeatable."),
    ] = None
    priority: Annotated[
        list[str] | None,
        _flag("--priority", "VALUE=WEIGHT", "The weights of priorities, as in 1=urgent,2=3,3=1."),
    ] = None
    same_step: Annotated[
        str | None, _flag("--same-step", "choice|sequence|once", "What rows with one number are.")
    ] = None
    machine_lists: Annotated[
        str | None, _flag("--machine-lists", "yes|no", "Whether a cell like A/B lists machines.")
    ] = None
    routing_version: Annotated[
        str | None, _flag("--routing-version", "VERSION", "For products with several routings.")
    ] = None
    material_step: Annotated[
        str | None, _flag("--material-step", "STEP", "The step that a material date is for, as 40.")
    ] = None
    unit: Annotated[
        str | None, _flag("--unit", "s|min|h|d", "The unit of a table's bare numbers. Default: s.")
    ] = None
    colon: Annotated[
        str | None, _flag("--colon", "h:mm|m:ss", "What a duration like 1:30 is. Default: h:mm.")
    ] = None
    decimal: Annotated[
        str | None, _flag("--decimal", "point|comma", "The decimal mark, to settle 1,234.")
    ] = None
    date_order: Annotated[
        str | None, _flag("--date-order", "ORDER", "For 03/04/2027: dmy, mdy or ymd.")
    ] = None
    timezone: Annotated[
        str | None,
        _flag("--timezone", "ZONE", "The zone of local dates. Default: the calendars', or UTC."),
    ] = None
    start: Annotated[
        str | None, _flag("--start", "DATE", "Time 0. Default: the earliest release date.")
    ] = None
    encoding: Annotated[
        str | None, _flag("--encoding", "NAME", "The code page of text that is not Unicode.")
    ] = None
    layout: Annotated[
        str | None, _flag("--layout", "NAME", "Of a benchmark, such as jobshop or flexible.")
    ] = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                flag = name.replace("_", "-")
                raise InputError(f"--{flag} takes one of {', '.join(choices)}, not {value!r}")


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a typer command's parameter `read_options` with one flag for each of its fields."""
    flags = typing.get_type_hints(ReadOptions, include_extras=True)
    signature = inspect.signature(command, eval_str=True)
    own = [kept for kept in signature.parameters.values() if kept.name != "read_options"]
    added = [
        inspect.Parameter(
            f"read_{name}", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
        )
        for name, annotation in flags.items()
    ]

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> None:
        options = ReadOptions(**{name: arguments.pop(f"read_{name}", None) for name in flags})
        command(**arguments, read_options=options)

    vars(with_flags)["__signature__"] = signature.replace(parameters=own + added)
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in own + added}
    return with_flags
