"""The text layouts of public benchmarks: OR-Library, Taillard's matrices and `.fjs`.

Nothing in a file names its layout, so each is tried, and every number must be accounted for.
"""

import re
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from nextop._errors import InputError
from nextop.shop._checks import require_amount
from nextop.shop._model import Job, Machine, Operation, Scenario

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|\d+,\d\d?")
_COMMENT = re.compile(r"#.*|//.*|^\s*[%;].*")
_DECORATION = re.compile(
    r"[\s+=*_-]*(((processing )?times|machines|eof)\s*:?[\s+=*_-]*)?", re.IGNORECASE
)

# By how many numbers the first line has.
_LAYOUTS = {
    2: ["jobshop", "flexible", "taillard"],
    3: ["flexible"],
    5: ["flowshop"],
    6: ["taillard", "jobshop"],
}
_UNKNOWN = "the file fits no known layout (jobshop, uneven, flexible, taillard or flowshop)"

Route = list[dict[int, float]]


class _Line(NamedTuple):
    number: int
    words: list[str]


class _Header(NamedTuple):
    line: int
    jobs: int
    machines: int


class _Numbers:
    """The numbers of some lines, taken one at a time."""

    def __init__(self, lines: list[_Line]) -> None:
        self._left = deque((line.number, word) for line in lines for word in line.words)
        self.line = lines[0].number

    @property
    def empty(self) -> bool:
        return not self._left

    def amount(self, what: str) -> float:
        if self.empty:
            raise InputError(f"line {self.line}: it ends where {what} should follow")
        self.line, word = self._left.popleft()
        if not _NUMBER.fullmatch(word):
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

    def machine(self, header: _Header) -> int:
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


def _jobshop_route(numbers: _Numbers, header: _Header) -> Route:
    route = [
        {numbers.machine(header): numbers.amount(f"time {position + 1} of {header.machines}")}
        for position in range(header.machines)
    ]
    numbers.end_line(f"the {header.machines} operations that the header announces")
    return route


def _uneven_route(numbers: _Numbers, header: _Header) -> Route:
    route: Route = []
    while not numbers.empty:
        route.append({numbers.machine(header): numbers.amount(f"time {len(route) + 1}")})
    return route


def _flexible_route(numbers: _Numbers, header: _Header) -> Route:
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


_ROUTE_READERS: dict[str, Callable[[_Numbers, _Header], Route]] = {
    "jobshop": _jobshop_route,
    "uneven": _uneven_route,
    "flexible": _flexible_route,
}


def _what_follows(lines: list[_Line], header: _Header) -> str:
    if starts := sum(line.words[:2] == [str(header.jobs), str(header.machines)] for line in lines):
        return f"; the file seems to hold {starts + 1} instances, so give each a file of its own"
    widths = {len(line.words) for line in lines}
    if len(widths) == 1 and len(lines) > 1 and len(lines) % widths.pop() == 0:
        return "; what follows looks like a setup matrix, which only --changeovers reads"
    return ""


def _require_lines(lines: list[_Line], wanted: int, header: _Header) -> None:
    announced = f"the header on line {header.line} announces {header.jobs} jobs"
    if len(lines) > wanted:
        guess = _what_follows(lines[wanted:], header)
        raise InputError(f"line {lines[wanted].number}: this line is left over: {announced}{guess}")
    if len(lines) < wanted:
        last = lines[-1].number if lines else header.line
        raise InputError(f"line {last}: the file ends {wanted - len(lines)} short: {announced}")


def _two_matrices(lines: list[_Line], header: _Header) -> list[Route]:
    rows: list[list[float]] = []
    for position, line in enumerate(lines[: 2 * header.jobs]):
        numbers = _Numbers([line])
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


def _flow_shop(lines: list[_Line], header: _Header) -> list[Route]:
    columns = []
    for line in lines[: header.machines]:
        numbers = _Numbers([line])
        columns.append([numbers.amount("a time") for _ in range(header.jobs)])
        numbers.end_line(f"the {header.jobs} jobs that the header announces")
    _require_lines(lines, header.machines, header)
    return [
        [{machine: time} for machine, time in enumerate(times, 1)]
        for times in zip(*columns, strict=True)
    ]


def _wrapped_routes(layout: str, lines: list[_Line], header: _Header) -> list[Route] | None:
    """Read jobs that run over several lines, or return None if that is not what the lines are."""
    numbers = _Numbers(lines)
    try:
        routes = [_ROUTE_READERS[layout](numbers, header) for _ in range(header.jobs)]
    except InputError:
        return None
    # A header with its two counts swapped gives the same total, but repeats machines.
    if layout == "jobshop" and any(len(set(map(min, route))) < len(route) for route in routes):
        return None
    return routes if numbers.empty else None


def _is_ended(line: _Line) -> bool:
    return len(line.words) > 2 and line.words[-2:] == ["-1", "-1"]


def _routes(layout: str, lines: list[_Line], header: _Header) -> list[Route]:
    if layout == "flowshop":
        return _flow_shop(lines, header)
    if layout == "uneven":
        lines = [
            line._replace(words=line.words[:-2]) if _is_ended(line) else line for line in lines
        ]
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
        routes = [read(_Numbers([line]), header) for line in lines[: header.jobs]]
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


def _fitting_lines(layout: str, lines: list[_Line], header: _Header) -> int:
    """Count the lines that look right for a layout, to choose whose error to report."""
    if layout != "flexible":
        width = {"jobshop": 2 * header.machines, "flowshop": header.jobs}.get(
            layout, header.machines
        )
        return sum(len(line.words) == width for line in lines)
    fitting = 0
    for line in lines:
        try:
            _flexible_route(_Numbers([line]), header._replace(machines=10**9))
        except InputError:
            continue
        fitting += 1
    return fitting


def _split(text: str) -> tuple[_Line, list[_Line]]:
    """Return the first line that holds only numbers, and the lines of data after it."""
    lines = []
    for number, written in enumerate(text.split("\n"), 1):
        line = _COMMENT.sub("", written)
        if not _DECORATION.fullmatch(line):
            lines.append(_Line(number, line.split()))
    for position, (_, words) in enumerate(lines):
        if len(words) > 1 and all(map(_NUMBER.fullmatch, words)):
            return lines[position], lines[position + 1 :]
    raise InputError(
        "this is not a scenario: it is not JSON, has no header like job,step,machine,duration "
        "and no line with the numbers of jobs and machines"
    )


def _is_uneven(lines: list[_Line], header: _Header) -> bool:
    """Tell a job shop whose jobs differ in length from a file that has merely lost some numbers."""
    if len(lines) != header.jobs or any(len(line.words) % 2 for line in lines):
        return False
    if all(map(_is_ended, lines)):
        return True
    odd = [line for line in lines if len(line.words) != 2 * header.machines]
    if not odd or 2 * _fitting_lines("flexible", lines, header) > len(lines):
        return False
    alike = len({len(line.words) for line in lines}) == 1
    if alike or (len(odd) == 1 and (odd[0] is lines[-1] or header.jobs > 4)):
        raise InputError(
            f"line {odd[0].number}: it has {len(odd[0].words) // 2} operations, not the "
            f"{header.machines} that the header announces; if that is meant, say --layout uneven"
        )
    return True


def parse_benchmark(text: str, layout: str | None = None) -> Scenario:
    first, lines = _split(text)
    counts = len(first.words)
    if counts not in _LAYOUTS or (counts == 5 and "0" in first.words[:2]):
        raise InputError(
            f"line {first.number}: the numbers of jobs and machines should come first, "
            f"but this line has {counts} numbers; {_UNKNOWN}"
        )
    numbers = _Numbers([first])
    header = _Header(
        first.number,
        numbers.whole("the number of jobs", least=1),
        numbers.whole("the number of machines", least=1),
    )
    readings, errors = {}, {}
    for candidate in [layout] if layout else _LAYOUTS[counts]:
        try:
            readings[candidate] = _routes(candidate, lines, header)
        except InputError as error:
            errors[candidate] = error
    if not readings and "jobshop" in errors and _is_uneven(lines, header):
        readings["uneven"] = _routes("uneven", lines, header)
    if not readings:
        fitting = {name: _fitting_lines(name, lines, header) for name in errors}
        likeliest = max(errors, key=fitting.__getitem__)
        if layout or 2 * fitting[likeliest] >= min(len(lines), header.jobs):
            raise errors[likeliest]
        raise InputError(f"{_UNKNOWN}. Read as {likeliest}: {errors[likeliest]}")
    routes, *others = readings.values()
    if any(other != routes for other in others):
        raise InputError(
            f"line {header.line}: the numbers fit the layouts {' and '.join(readings)} alike; "
            "say which with --layout"
        )
    return _scenario(routes)


def _scenario(routes: list[Route]) -> Scenario:
    used = sorted({machine for route in routes for times in route for machine in times})
    jobs = tuple(
        Job(f"J{index}", tuple(Operation({f"M{m}": t for m, t in row.items()}) for row in route))
        for index, route in enumerate(routes)
    )
    return Scenario(machines=tuple(Machine(f"M{number}") for number in used), jobs=jobs)
