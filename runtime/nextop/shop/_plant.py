"""A checked plant, with names turned into indexes."""

import hashlib

import numpy as np

from nextop._errors import InputError
from nextop._records import Floats
from nextop.shop._calendar import Week
from nextop.shop._checks import require_amount, require_instant, require_unique, unknown
from nextop.shop._model import ANY, Downtime, Plant
from nextop.shop._tables import NONE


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
        self.plant = plant
        self.machine_ids = [machine.id for machine in plant.machines]
        self.machine_index = {name: index for index, name in enumerate(self.machine_ids)}
        self.factory_names = list(dict.fromkeys(machine.factory for machine in plant.machines))
        self.factories = [self.factory_names.index(machine.factory) for machine in plant.machines]
        self.products = {product.id: product for product in plant.products}
        self._groups = self._group_machines()
        self.weeks = self._assign_calendars()
        named = {name for entry in plant.changeovers for name in (entry.from_, entry.to)} - {ANY}
        self.family_rows = {family_key(name): row for row, name in enumerate(sorted(named), 1)}
        self.changeover_groups, self.changeovers = self._tabulate_changeovers()
        self.transport = self._tabulate_transport()
        for position, span in enumerate(plant.maintenance):
            self.check_span(span, f"maintenance {position}")
        for product in plant.products:
            if not product.routing:
                raise InputError(f"product {product.id!r} has no routing")
            for position, step in enumerate(product.routing):
                place = f"product {product.id!r} step {position}"
                require_amount(step.setup, f"{place}: setup")
                self.times_by_machine(step.times, place)
                for name, setup in step.setups.items():
                    if name not in step.times:
                        raise InputError(f"{place}: `setups` names {name!r}, but `times` does not")
                    require_amount(setup, f"{place}: the setup on {name!r}")

    def members(self, name: str, place: str) -> list[int]:
        """Return the machines that a machine id or a work centre stands for."""
        if name not in self._groups:
            raise InputError(f"{place}: {unknown('machine', name, self._groups)}")
        return self._groups[name]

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

    def family(self, name: str | None) -> int:
        if name is None or not self.plant.changeovers:
            return NONE
        key = family_key(name)
        return self.family_rows.get(key, key)

    def longest_changeover(self, machine: int, family: int) -> float:
        if family == NONE:
            return 0.0
        column = family if family <= len(self.family_rows) else 0
        return float(self.changeovers[self.changeover_groups[machine], :, column].max())

    def check_span(self, span: Downtime, place: str) -> None:
        self.members(span.machine, place)
        require_instant(span.start, f"{place}: start")
        require_instant(span.end, f"{place}: end")
        if span.end < span.start:
            raise InputError(f"{place}: it ends before it starts")

    def _group_machines(self) -> dict[str, list[int]]:
        centres: dict[str, list[int]] = {}
        for index, machine in enumerate(self.plant.machines):
            if machine.work_centre is not None:
                centres.setdefault(machine.work_centre, []).append(index)
        for name, index in self.machine_index.items():
            if centres.setdefault(name, [index]) != [index]:
                raise InputError(f"{name!r} names both a machine and a work centre")
        return centres

    def _assign_calendars(self) -> list[Week | None]:
        weeks = {calendar.id: Week(calendar) for calendar in self.plant.calendars}
        for machine in self.plant.machines:
            if machine.calendar is not None and machine.calendar not in weeks:
                cause = unknown("calendar", machine.calendar, weeks)
                raise InputError(f"machine {machine.id!r}: {cause}")
        return [weeks.get(machine.calendar or "") for machine in self.plant.machines]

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
