"""The jobs in the lines of a benchmark file, read in one given layout."""

import re
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from nextop._errors import InputError
from nextop.shop._checks import require_amount

NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|\d+,\d\d?")

Route = list[dict[int, float]]


class Line(NamedTuple):
    number: int
    words: list[str]


class Header(NamedTuple):
    line: int
    jobs: int
    machines: int


class Numbers:
    """The numbers of some lines, taken one at a time."""

    def __init__(self, lines: list[Line]) -> None:
        self._left = deque((line.number, word) for line in lines for word in line.words)
        self.line = lines[0].number

    @property
    def empty(self) -> bool:
        return not self._left

    def amount(self, what: str) -> float:
        if self.empty:
            raise InputError(f"line {self.line}: it ends where {what} should follow")
        self.line, word = self._left.popleft()
        if not NUMBER.fullmatch(word):
            raise InputError(f"line {self.line}: {what} is {word!r}, which is not a number")
        value = float(word.replace(",", "."))
        require_amount(value, f"line {self.line}: {what}")
        return value

    def whole(self, what: str, least: int = 0) -> int:
        value = self.amount(what)
        if not value.is_integer() or value < least:
            raise InputError(
                f"line {self.line}: {what} must be a whole number from {least}, not {value:g}"
            )
        return int(value)

    def machine(self, header: Header) -> int:
        number = self.whole("a machine number")
        if number > header.machines:
            raise InputError(
                f"line {self.line}: machine {number} is beyond the {header.machines} machines "
                f"of the header on line {header.line}"
            )
        return number

    def end_line(self, after: str) -> None:
        if self._left and self._left[0][0] == self.line:
            raise InputError(f"line {self.line}: {self._left[0][1]!r} is left over after {after}")


def _jobshop_route(numbers: Numbers, header: Header) -> Route:
    route = [
        {numbers.machine(header): numbers.amount(f"time {position + 1} of {header.machines}")}
        for position in range(header.machines)
    ]
    numbers.end_line(f"the {header.machines} operations that the header announces")
    return route


def _uneven_route(numbers: Numbers, header: Header) -> Route:
    route: Route = []
    while not numbers.empty:
        route.append({numbers.machine(header): numbers.amount(f"time {len(route) + 1}")})
    return route


def flexible_route(numbers: Numbers, header: Header) -> Route:
    route: Route = []
    count = numbers.whole("the number of operations", least=1)
    for position in range(count):
        times: dict[int, float] = {}
        operation = f"operation {position + 1} of {count}"
        for _ in range(numbers.whole(f"the number of machines for {operation}", least=1)):
            machine, time = numbers.machine(header), numbers.amount(f"a time for {operation}")
            if times.setdefault(machine, time) != time:
                raise InputError(
                    f"line {numbers.line}: {operation} has two times on machine {machine}"
                )
        route.append(times)
    numbers.end_line(f"the job's {count} operations")
    return route


_ROUTE_READERS: dict[str, Callable[[Numbers, Header], Route]] = {
    "jobshop": _jobshop_route,
    "uneven": _uneven_route,
    "flexible": flexible_route,
}


def _what_follows(lines: list[Line], header: Header) -> str:
    if starts := sum(line.words[:2] == [str(header.jobs), str(header.machines)] for line in lines):
        return f"; the file seems to hold {starts + 1} instances, so give each a file of its own"
    widths = {len(line.words) for line in lines}
    if len(widths) == 1 and len(lines) > 1 and len(lines) % widths.pop() == 0:
        return "; what follows looks like a setup matrix, which only --changeovers reads"
    return ""


def _require_lines(lines: list[Line], wanted: int, header: Header) -> None:
    announced = f"the header on line {header.line} announces {header.jobs} jobs"
    if len(lines) > wanted:
        guess = _what_follows(lines[wanted:], header)
        raise InputError(f"line {lines[wanted].number}: this line is left over: {announced}{guess}")
    if len(lines) < wanted:
        last = lines[-1].number if lines else header.line
        raise InputError(f"line {last}: the file ends {wanted - len(lines)} short: {announced}")


def _two_matrices(lines: list[Line], header: Header) -> list[Route]:
    rows: list[list[float]] = []
    for position, line in enumerate(lines[: 2 * header.jobs]):
        numbers = Numbers([line])
        rows.append(
            [
                numbers.amount("a time") if position < header.jobs else numbers.machine(header)
                for _ in range(header.machines)
            ]
        )
        numbers.end_line(f"the {header.machines} operations that the header announces")
        if position >= header.jobs and len(set(rows[-1])) < header.machines:
            raise InputError(f"line {line.number}: a row of machines names one of them twice")
    _require_lines(lines, 2 * header.jobs, header)
    return [
        [{int(machine): time} for machine, time in zip(machines, times, strict=True)]
        for times, machines in zip(rows[: header.jobs], rows[header.jobs :], strict=True)
    ]


def _flow_shop(lines: list[Line], header: Header) -> list[Route]:
    columns = []
    for line in lines[: header.machines]:
        numbers = Numbers([line])
        columns.append([numbers.amount("a time") for _ in range(header.jobs)])
        numbers.end_line(f"the {header.jobs} jobs that the header announces")
    _require_lines(lines, header.machines, header)
    return [
        [{machine: time} for machine, time in enumerate(times, 1)]
        for times in zip(*columns, strict=True)
    ]


def _wrapped_routes(layout: str, lines: list[Line], header: Header) -> list[Route] | None:
    """Read jobs that run over several lines, or return None if that is not what the lines are."""
    numbers = Numbers(lines)
    try:
        routes = [_ROUTE_READERS[layout](numbers, header) for _ in range(header.jobs)]
    except InputError:
        return None
    # A header with its two counts swapped gives the same total, but repeats machines.
    if layout == "jobshop" and any(len(set(map(min, route))) < len(route) for route in routes):
        return None
    return routes if numbers.empty else None


def is_ended(line: Line) -> bool:
    return len(line.words) > 2 and line.words[-2:] == ["-1", "-1"]


def read_routes(layout: str, lines: list[Line], header: Header) -> list[Route]:
    if layout == "flowshop":
        return _flow_shop(lines, header)
    if layout == "uneven":
        lines = [line._replace(words=line.words[:-2]) if is_ended(line) else line for line in lines]
    if layout == "taillard":
        routes = _two_matrices(lines, header)
    elif (
        layout != "uneven"
        and len(lines) > header.jobs
        and (wrapped := _wrapped_routes(layout, lines, header))
    ):
        routes = wrapped
    else:
        read = _ROUTE_READERS[layout]
        routes = [read(Numbers([line]), header) for line in lines[: header.jobs]]
        _require_lines(lines, header.jobs, header)
    used: set[int] = set()
    for route, line in zip(routes, lines[-len(routes) :], strict=True):
        used.update(*route)
        if {0, header.machines} <= used:
            raise InputError(
                f"line {line.number}: machines 0 and {header.machines} are both in use, but the "
                f"header on line {header.line} announces {header.machines} machines"
            )
    return routes
