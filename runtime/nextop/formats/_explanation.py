"""How a file is understood, as lines of text."""

import datetime
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from nextop.formats._scenario import Export
from nextop.formats.tables.grid._shapes import ROUTINGS
from nextop.formats.tables.grid._sheet import cell_at
from nextop.formats.tables.grid._table import Table
from nextop.formats.tables.grid._vocabulary import DURATIONS
from nextop.formats.values._names import natural_order
from nextop.formats.values._numbers import is_number
from nextop.shop._model import Job, Operation, RoutingStep, Scenario
from nextop.shop._routing import step_name

_HOUR = 3600
_UNITS = {"0.001": "ms", "1": "s", "60": "min", "3600": "h", "86400": "days", "604800": "weeks"}


class _Work(NamedTuple):
    """A step on one machine or work centre."""

    fixed: float
    pieces: float
    each: float

    @property
    def seconds(self) -> float:
        return self.fixed + self.pieces * self.each


def explain_table(table: Table) -> Iterator[str]:
    left_out = "".join(f"; {what}: {len(rows)}" for what, rows in table.skipped.items())
    yield f"{table.sheet.name}: {table.shape.name}, below {table.sheet.label(table.top)}"
    yield f"rows used: {len(table.rows)}{left_out}"
    roles = table.roles()
    rows = [("column", "read as", "unit", "first value")]
    for at, header in enumerate(table.top.cells):
        if header:
            role = roles.get(at, "(not read)")
            value = next(filter(None, (cell_at(row, at) for row in table.rows)), "")
            rows.append((header, role, _unit(table, role) if role in DURATIONS else "", value[:30]))
    yield from _aligned(rows)


def _unit(table: Table, field: str) -> str:
    cells = table.filled(field)
    if table.unit_columns.get(field):
        unit = "as in " + " and ".join(
            repr(table.top.cells[at]) for at in table.unit_columns[field]
        )
    elif cells and not any(is_number(text) for _, text in cells):
        unit = "as written"
    else:
        unit = _UNITS.get(str(table.stated_unit(field))) or table.options.unit or "s"
    if (basis := table.heading(field).basis).rate:
        return f"pieces per {unit}"
    per_piece = field == "unit_time" or (field == "duration" and table.shape is ROUTINGS)
    if per_piece and not basis.is_stated:
        return f"{unit}, per {'base quantity' if 'base_quantity' in table else 'piece'}"
    return f"{unit}, {basis}" if basis.is_stated else unit


def explain_counts(export: Export) -> Iterator[str]:
    scenario, jobs = export.scenario, export.scenario.jobs
    counts = {
        "open jobs": len(jobs),
        "  begun": sum(bool(job.steps_done or job.quantity_done or job.split_off) for job in jobs),
        "  held": sum(job.held for job in jobs),
        "  urgent": sum(job.urgent for job in jobs),
        "  with a due date": sum(job.due is not None for job in jobs),
        "  waiting for others": sum(any([j.after, *(s.after for s in j.operations)]) for j in jobs),
        "closed jobs": len(export.closed),
        "faulty jobs": len(export.faulty),
        "operations to do": sum(len(_steps(scenario, job)) - job.steps_done for job in jobs),
        "machines": len(scenario.machines),
        "  outside": sum(machine.outside for machine in scenario.machines),
        "products": len(scenario.products),
        "changeovers": len(scenario.changeovers),
        "operators": len(scenario.operators),
        "tools": len(scenario.tools),
    }
    shown = [(name, str(count)) for name, count in counts.items() if count or name == "open jobs"]
    yield from _aligned(shown, indent="")


def explain_load(scenario: Scenario) -> Iterator[str]:
    """A step with a choice of machines is shared evenly among them."""
    centres = {machine.id: machine.work_centre or machine.id for machine in scenario.machines}
    sizes = Counter(centres.values())
    outside = {centres[machine.id] for machine in scenario.machines if machine.outside}
    hours = dict.fromkeys(sorted(sizes, key=natural_order), 0.0)
    for job in scenario.jobs:
        for _, choices in _work(scenario, job)[job.steps_done :]:
            for name, work in choices.items():
                hours[centres.get(name, name)] += work.seconds / _HOUR / len(choices)
    rows = [("work centre", "machines", "hours to do")]
    for name, total in hours.items():
        rows.append((name, "outside" if name in outside else str(sizes[name]), f"{total:.2f}"))
    in_house = sum(total for name, total in hours.items() if name not in outside)
    machines = sum(size for name, size in sizes.items() if name not in outside)
    yield from _aligned([*rows, ("all in the shop", str(machines), f"{in_house:.2f}")], indent="")


def explain_job(scenario: Scenario, job: Job) -> Iterator[str]:
    facts = [f"{job.quantity:g} of {job.product}" if job.product else "", job.info]
    facts += [f"released {_instant(scenario, job.release)}" if job.release else ""]
    facts += [f"due {_instant(scenario, job.due)}" if job.due is not None else ""]
    facts += [
        f"weight {job.weight:g}" * (job.weight != 1),
        "urgent" * job.urgent,
        "held" * job.held,
    ]
    facts += [f"after {', '.join(job.after)}" if job.after else ""]
    yield ", ".join(filter(None, [f"job {job.id}", *facts]))
    rows = [("step", "name", "where", "time", "")]
    for position, (step, choices) in enumerate(_work(scenario, job)):
        notes = ["done" * (position < job.steps_done), f"family {step.family}" * bool(step.family)]
        notes += [f"tool {step.tool}" * bool(step.tool), *(f"after {name}" for name in step.after)]
        notes += [f"then wait {_time(step.wait_after)}" * bool(step.wait_after)]
        own = step.not_before if isinstance(step, Operation) else None
        date = job.not_before.get(step_name(step.label, position), own)
        notes += [f"material {_instant(scenario, date, False)}" if date else ""]
        notes += [f"next step after {step.transfer_quantity:g}" if step.transfer_quantity else ""]
        lead = [step.label or str(position), step.name or ""]
        for name, work in choices.items():
            rows.append((lead[0], lead[1], name, _sum(work), ", ".join(filter(None, notes))))
            lead, notes = ["", "or"], []
    yield from _aligned(rows)


def _steps(scenario: Scenario, job: Job) -> Sequence[Operation | RoutingStep]:
    return job.operations or next(p.routing for p in scenario.products if p.id == job.product)


def _work(scenario: Scenario, job: Job) -> list[tuple[Operation | RoutingStep, dict[str, _Work]]]:
    steps = []
    for position, step in enumerate(_steps(scenario, job)):
        pieces = job.lot - (job.quantity_done if position == job.steps_done else 0)
        choices = {}
        for name, time in step.times.items():
            if isinstance(step, RoutingStep):
                choices[name] = _Work(
                    step.setups.get(name, step.setup), step.pieces_for(pieces), time
                )
            elif job.quantity:
                fixed = step.fixed.get(name, 0)
                choices[name] = _Work(fixed, pieces, (time - fixed) / job.quantity)
            else:
                choices[name] = _Work(time, 0, 0)
        steps.append((step, choices))
    return steps


def _sum(work: _Work) -> str:
    run = _time(work.each) if work.pieces == 1 else f"{work.pieces:g} x {_time(work.each)}"
    terms = " + ".join(filter(None, [_time(work.fixed) * bool(work.fixed), run * bool(work.each)]))
    total = _time(work.seconds)
    return total if terms in ("", total) else f"{terms} = {total}"


def _time(seconds: float) -> str:
    size, unit = (
        (_HOUR, "h") if seconds >= 2 * _HOUR else (60, "min") if seconds >= 60 else (1, "s")
    )
    return f"{seconds / size:.4g} {unit}"


def _instant(scenario: Scenario, seconds: float, may_end_day: bool = True) -> str:
    if scenario.start is None:
        return f"at {_time(seconds)}"
    moment = datetime.datetime.fromtimestamp(scenario.origin + seconds, scenario.start.tzinfo)
    if may_end_day and moment.time() == datetime.time():
        return f"{moment - datetime.timedelta(days=1):%Y-%m-%d} 24:00"
    return f"{moment:%Y-%m-%d %H:%M}"


def _aligned(rows: Sequence[Sequence[str]], indent: str = "  ") -> Iterator[str]:
    cells = [["".join(c if c.isprintable() else " " for c in cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        yield indent + "  ".join(map(str.ljust, row, widths)).rstrip()
