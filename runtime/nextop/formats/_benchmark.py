"""The text layouts of public benchmarks: OR-Library, Taillard's matrices and `.fjs`.

Nothing in a file names its layout, so each is tried, and every number must be accounted for.
"""

import re

from nextop._errors import InputError
from nextop.formats._benchmark_layouts import (
    NUMBER,
    Header,
    Line,
    Numbers,
    Route,
    flexible_route,
    is_ended,
    read_routes,
)
from nextop.shop._model import Job, Machine, Operation, Scenario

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


def _fitting_lines(layout: str, lines: list[Line], header: Header) -> int:
    """Count the lines that look right for a layout, to choose whose error to report."""
    if layout != "flexible":
        width = {"jobshop": 2 * header.machines, "flowshop": header.jobs}.get(
            layout, header.machines
        )
        return sum(len(line.words) == width for line in lines)
    fitting = 0
    for line in lines:
        try:
            flexible_route(Numbers([line]), header._replace(machines=10**9))
        except InputError:
            continue
        fitting += 1
    return fitting


def _split(text: str) -> tuple[Line, list[Line]]:
    """Return the first line that holds only numbers, and the lines of data after it."""
    lines = []
    for number, written in enumerate(text.split("\n"), 1):
        line = _COMMENT.sub("", written)
        if not _DECORATION.fullmatch(line):
            lines.append(Line(number, line.split()))
    for position, (_, words) in enumerate(lines):
        if len(words) > 1 and all(map(NUMBER.fullmatch, words)):
            return lines[position], lines[position + 1 :]
    raise InputError(
        "this is not a scenario: it is not JSON, has no header like job,step,machine,duration "
        "and no line with the numbers of jobs and machines"
    )


def _is_uneven(lines: list[Line], header: Header) -> bool:
    """Tell a job shop whose jobs differ in length from a file that has merely lost some numbers."""
    if len(lines) != header.jobs or any(len(line.words) % 2 for line in lines):
        return False
    if all(map(is_ended, lines)):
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
    numbers = Numbers([first])
    header = Header(
        first.number,
        numbers.whole("the number of jobs", least=1),
        numbers.whole("the number of machines", least=1),
    )
    readings, errors = {}, {}
    for candidate in [layout] if layout else _LAYOUTS[counts]:
        try:
            readings[candidate] = read_routes(candidate, lines, header)
        except InputError as error:
            errors[candidate] = error
    if not readings and "jobshop" in errors and _is_uneven(lines, header):
        readings["uneven"] = read_routes("uneven", lines, header)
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
