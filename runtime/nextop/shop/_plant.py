"""A checked plant, with names turned into indexes."""

import hashlib
from collections.abc import Collection, Sequence

import numpy as np

from nextop._errors import InputError
from nextop._records import Floats
from nextop.shop._calendar import WEEK, Week, common, longest_stretch, merged, share_of_week
from nextop.shop._checks import require_amount, require_instant, require_unique, unknown
from nextop.shop._model import (
    ANY,
    Absence,
    Downtime,
    Hold,
    Machine,
    Operation,
    Operator,
    Period,
    Plant,
    RoutingStep,
)
from nextop.shop.kernels._tables import NEVER, NONE

_LARGEST_COUNT = 100_000
_LARGEST_SPEED = 1000


def family_key(name: str) -> int:
    """Return a number for a family that is the same in every process and above any table index."""
    return int.from_bytes(hashlib.blake2b(name.encode(), digest_size=7).digest()) | 1 << 56


class PlantIndex:
    """Raises `InputError` for a plant that contradicts itself. Loads no kernel."""

    def __init__(self, plant: Plant) -> None:
        if not plant.machines:
            raise InputError("the shop has no machines")
        require_unique((machine.id for machine in plant.machines), "machine")
        require_unique((calendar.id for calendar in plant.calendars), "calendar")
        require_unique((product.id for product in plant.products), "product")
        require_unique((operator.id for operator in plant.operators), "operator")
        require_unique((tool.id for tool in plant.tools), "tool")
        self.plant = plant
        self.machine_ids = [machine.id for machine in plant.machines]
        self.machine_index = {name: index for index, name in enumerate(self.machine_ids)}
        self.factory_names = list(dict.fromkeys(machine.factory for machine in plant.machines))
        self.factories = [self.factory_names.index(machine.factory) for machine in plant.machines]
        self.products = {product.id: product for product in plant.products}
        self.groups = self._group_machines()  # the machines of each machine id and work centre
        self.centres = [machine.work_centre or machine.id for machine in plant.machines]
        self.operator_ids = [operator.id for operator in plant.operators]
        self.operator_index = {name: index for index, name in enumerate(self.operator_ids)}
        self.tool_index = {tool.id: index for index, tool in enumerate(plant.tools)}
        self.skilled: dict[str, list[int]] = {}  # the operators with each skill
        for index, operator in enumerate(plant.operators):
            for skill in dict.fromkeys(operator.skills):
                self.skilled.setdefault(skill, []).append(index)
        for machine in plant.machines:
            _check_machine(machine, self.skilled)
        for tool in plant.tools:
            _require_count(tool.count, f"tool {tool.id!r}: count")
        self.has_families = bool(plant.changeovers) or any(m.batch_size > 1 for m in plant.machines)
        self.has_speeds = any(machine.speed != 1 for machine in plant.machines)
        self._weeks = {calendar.id: Week(calendar) for calendar in plant.calendars}
        self.weeks = [self._week_of(machine, "machine") for machine in plant.machines]
        self.operator_weeks = [self._week_of(operator, "operator") for operator in plant.operators]
        usual = [self._usual_hours(index) for index in range(len(plant.machines))]
        self.working_shares = [share_of_week(spans) for spans in usual]
        self.longest_stretches = [longest_stretch(spans) for spans in usual]
        named = {name for entry in plant.changeovers for name in (entry.from_, entry.to)} - {ANY}
        self.family_rows = {family_key(name): row for row, name in enumerate(sorted(named), 1)}
        self.changeover_groups, self.changeovers = self._tabulate_changeovers()
        self.transport = self._tabulate_transport()
        for position, span in enumerate(plant.maintenance):
            self.check_span(span, f"maintenance {position}")
        for kind, periods in (("overtime", plant.overtime), ("closure", plant.closures)):
            for position, period in enumerate(periods):
                self.check_period(period, f"{kind} {position}")
        for product in plant.products:
            if not product.routing:
                raise InputError(f"product {product.id!r} has no routing")
            for position, step in enumerate(product.routing):
                place = f"product {product.id!r} step {position}"
                require_amount(step.setup, f"{place}: setup")
                if (size := step.pieces_per_cycle) is not None and not 1 <= size <= 1e9:
                    raise InputError(f"{place}: `pieces_per_cycle` must be from 1 to a billion")
                self.times_by_machine(step.times, place)
                self.check_needs(step, place)
                for name, setup in step.setups.items():
                    if name not in step.times:
                        raise InputError(f"{place}: `setups` names {name!r}, but `times` does not")
                    require_amount(setup, f"{place}: the setup on {name!r}")

    def members(self, name: str, place: str) -> list[int]:
        """Return the machines that a machine id or a work centre stands for."""
        if name not in self.groups:
            raise InputError(f"{place}: {unknown('machine', name, self.groups)}")
        return self.groups[name]

    def times_by_machine(self, times: dict[str, float], place: str) -> dict[int, float]:
        """Spell out work centres, in the plant's order. A machine's own entry wins."""
        if not times:
            raise InputError(f"{place}: `times` names no machine")
        by_machine: dict[int, float] = {}
        for name, time in times.items():
            require_amount(time, f"{place}: the time on {name!r}")
            if name in self.machine_index:
                by_machine[self.machine_index[name]] = float(time)
            else:
                for machine in self.members(name, place):
                    by_machine.setdefault(machine, float(time))
        return dict(sorted(by_machine.items()))

    def can_run(self, operation: Operation, machine: str) -> bool:
        """Tell whether an operation names a machine, or its work centre."""
        index = self.machine_index.get(machine)
        return any(index in self.groups.get(name, ()) for name in operation.times)

    def can_overlap(self, operations: Sequence[Operation], step: int) -> bool:
        """Tell whether the step after this one may begin early. A batch or a shipment cannot."""
        if step + 1 >= len(operations) or not operations[step].transfer_quantity:
            return False
        names = *operations[step].times, *operations[step + 1].times
        machines = (self.plant.machines[m] for name in names for m in self.groups.get(name, ()))
        return not any(machine.outside or machine.batch_size > 1 for machine in machines)

    def family(self, name: str | None) -> int:
        if name is None or not self.has_families:
            return NONE
        key = family_key(name)
        return self.family_rows.get(key, key)

    def longest_changeover(self, machine: int, family: int) -> float:
        if family == NONE:
            return 0.0
        column = family if family <= len(self.family_rows) else 0
        return float(self.changeovers[self.changeover_groups[machine], :, column].max())

    def pauses(self, operation: Operation, machine: int) -> bool:
        """Tell whether an operation stops for a machine's breaks."""
        week = self.weeks[machine]
        return (week is None or week.pause) if operation.pausable is None else operation.pausable

    def longest_work(self, operation: Operation, machine: int, family: str | None = None) -> float:
        """Return how long an operation may take, if it is to fit a shift with its changeover."""
        if self.pauses(operation, machine):
            return NEVER
        changeover = self.longest_changeover(machine, self.family(operation.family or family))
        return self.longest_stretches[machine] - changeover

    def crew(self, machine: int) -> list[int]:
        """Return the operators of whom one must be there whenever a machine works."""
        spec = self.plant.machines[machine]
        return self.skilled[spec.skill] if spec.skill and spec.attended == "always" else []

    def operator(self, name: str, place: str = "") -> int:
        if name not in self.operator_index:
            cause = unknown("operator", name, self.operator_index)
            raise InputError(f"{place}: {cause}" if place else cause)
        return self.operator_index[name]

    def check_needs(self, step: Operation | RoutingStep, place: str) -> None:
        require_amount(step.wait_after, f"{place}: wait_after")
        require_amount(step.transfer_quantity or 0, f"{place}: transfer_quantity")
        if step.tool is not None and step.tool not in self.tool_index:
            raise InputError(f"{place}: {unknown('tool', step.tool, self.tool_index)}")

    def check_span(self, span: Downtime, place: str) -> None:
        self.members(span.machine, place)
        require_span(span, place)

    def check_period(self, period: Period, place: str) -> None:
        for name in period.machines:
            self.members(name, place)
        for name in period.operators:
            self.operator(name, place)
        require_span(period, place)

    def _group_machines(self) -> dict[str, list[int]]:
        centres: dict[str, list[int]] = {}
        for index, machine in enumerate(self.plant.machines):
            if machine.work_centre is not None:
                centres.setdefault(machine.work_centre, []).append(index)
        for name, index in self.machine_index.items():
            if centres.setdefault(name, [index]) != [index]:
                raise InputError(f"{name!r} names both a machine and a work centre")
        return centres

    def _week_of(self, worker: Machine | Operator, kind: str) -> Week | None:
        if worker.calendar is not None and worker.calendar not in self._weeks:
            cause = unknown("calendar", worker.calendar, self._weeks)
            raise InputError(f"{kind} {worker.id!r}: {cause}")
        return self._weeks.get(worker.calendar or "")

    def _usual_hours(self, machine: int) -> list[tuple[float, float]]:
        """Return when a machine works in an ordinary week, given the shifts of its operators."""

        def hours(week: Week | None) -> list[tuple[float, float]]:
            return week.usual if week else [(-WEEK, 2 * WEEK)]

        spec, own = self.plant.machines[machine], hours(self.weeks[machine])
        if spec.skill is None:
            return own
        weeks = {self.operator_weeks[index] for index in self.skilled[spec.skill]}
        attended = common(own, merged(span for week in weeks for span in hours(week)))
        if not share_of_week(attended):
            raise InputError(
                f"machine {spec.id!r}: nobody with the skill {spec.skill!r} works in its shifts"
            )
        return attended if spec.attended == "always" else own

    def _tabulate_changeovers(self) -> tuple[list[int], Floats]:
        """Give machines that the same entries apply to one shared matrix."""
        entries = self.plant.changeovers
        applied: list[list[int]] = [[] for _ in self.machine_ids]

        def specificity(position: int) -> tuple[bool, int]:
            entry = entries[position]
            return bool(entry.machines), (entry.from_ != ANY) + (entry.to != ANY)

        for position in sorted(range(len(entries)), key=specificity):
            place = f"changeover {position}"
            require_amount(entries[position].time, f"{place}: time")
            listed = [m for name in entries[position].machines for m in self.members(name, place)]
            for machine in listed or range(len(applied)):
                applied[machine].append(position)
        groups = {key: group for group, key in enumerate(dict.fromkeys(map(tuple, applied)))}
        size = len(self.family_rows) + 1
        matrices = np.zeros((len(groups), size, size))
        for positions, group in groups.items():
            for entry in (entries[position] for position in positions):
                rows, cells = (
                    slice(None) if name == ANY else self.family(name)
                    for name in (entry.from_, entry.to)
                )
                matrices[group, rows, cells] = entry.time
        return [groups[tuple(positions)] for positions in applied], matrices

    def _tabulate_transport(self) -> Floats:
        size = len(self.machine_ids) if self.plant.transport else 0
        matrix = np.zeros((size, size))

        def specificity(name: str) -> int:
            return 0 if name == ANY else 2 if name in self.machine_index else 1

        for position, entry in sorted(
            enumerate(self.plant.transport),
            key=lambda item: specificity(item[1].from_) + specificity(item[1].to),
        ):
            place = f"transport {position}"
            require_amount(entry.time, f"{place}: time")
            origins, targets = (
                range(size) if name == ANY else self.members(name, place)
                for name in (entry.from_, entry.to)
            )
            matrix[np.ix_(origins, targets)] = entry.time
        np.fill_diagonal(matrix, 0.0)
        return matrix


def require_span(span: Downtime | Period | Hold | Absence, place: str) -> None:
    require_instant(span.start, f"{place}: start")
    require_instant(span.end, f"{place}: end")
    if span.end < span.start:
        raise InputError(f"{place}: it ends before it starts")


def _require_count(count: int, place: str) -> None:
    if not 1 <= count <= _LARGEST_COUNT or count != int(count):
        raise InputError(f"{place} must be a whole number from 1 to {_LARGEST_COUNT}, not {count}")


def _check_machine(machine: Machine, skills: Collection[str]) -> None:
    place = f"machine {machine.id!r}"
    _require_count(machine.batch_size, f"{place}: batch_size")
    require_amount(machine.batch_wait or 0, f"{place}: batch_wait")
    if not 1 / _LARGEST_SPEED <= machine.speed <= _LARGEST_SPEED:
        raise InputError(
            f"{place}: speed must be a factor from {1 / _LARGEST_SPEED} to {_LARGEST_SPEED}, "
            f"not {machine.speed}"
        )
    if machine.attended not in ("always", "setup"):
        raise InputError(f"{place}: attended must be 'always' or 'setup', not {machine.attended!r}")
    if machine.on_interrupt not in ("restart", "resume"):
        raise InputError(
            f"{place}: on_interrupt must be 'restart' or 'resume', not {machine.on_interrupt!r}"
        )
    if machine.batch_time not in ("longest", "sum"):
        raise InputError(
            f"{place}: batch_time must be 'longest' or 'sum', not {machine.batch_time!r}"
        )
    if machine.outside and (machine.batch_size > 1 or machine.skill is not None):
        raise InputError(f"{place} is outside, so it takes neither a batch_size nor a skill")
    if machine.skill is None and machine.attended == "setup":
        raise InputError(f"{place} is attended for its setup, so it needs a skill")
    if machine.skill is not None and machine.skill not in skills:
        raise InputError(f"{place}: {unknown('skill', machine.skill, skills)}: no operator has it")
