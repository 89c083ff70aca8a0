"""The shop as it really is in a fault simulation: machines, and the people who work them."""

import random
from collections.abc import Callable
from dataclasses import dataclass

from msgspec.structs import replace

from nextop.shop import _events as events
from nextop.shop._events import Dispatch
from nextop_trainer.floor._station import Station
from tests.gateway.fault_office import Office
from tests.gateway.fault_parts import (
    MACHINES,
    OPERATORS,
    OVEN,
    REPEAT_S,
    SUPPLIER,
    TRANSFER,
    Part,
    draw_parts,
    with_levers,
)


class BrokenGuaranteeError(AssertionError):
    pass


def require(condition: object, guarantee: str) -> None:
    if not condition:
        raise BrokenGuaranteeError(guarantee)


@dataclass
class _Work:
    """One operation or one batch. `undo` is what a mistake about it still calls for.

    Work that `is_ahead` is a part's next step, begun on its first pieces.
    """

    parts: list[Part]
    end: float
    is_reported: bool
    is_paused: bool = False
    undo: events.Undo | None = None
    is_ahead: bool = False


class World:
    """`was_withdrawn` tells whether the gateway has ever taken back a dispatch of a job's step."""

    def __init__(
        self,
        rng: random.Random,
        start: float,
        was_withdrawn: Callable[[str, int], bool],
        has_levers: bool,
    ) -> None:
        self.rng = rng
        self.parts = draw_parts(rng, start)
        for part in self.parts.values() if has_levers else ():
            part.job = with_levers(rng, part.job, start)
        names = (*MACHINES, "erp", "sales")
        self.stations = {name: Station("e", REPEAT_S, name == SUPPLIER) for name in names}
        self._office = Office(rng, self.parts, self.stations["erp"], self.stations["sales"])
        self._office.has_levers, self._was_withdrawn = has_levers, was_withdrawn
        self._work: dict[str, list[_Work]] = {name: [] for name in MACHINES}
        self._later: dict[str, tuple[float, events.Event]] = {}  # ends a machine's time off
        self._skew = {name: rng.uniform(-1, 1) for name in MACHINES}
        self._now = start

    @property
    def is_busy(self) -> bool:
        return any(self._work.values()) or bool(self._later) or not self._office.is_done

    @property
    def is_done(self) -> bool:
        left = (part.has_work and not part.is_cancelled for part in self.parts.values())
        return not (self.is_busy or any(left))

    def live(self, now: float, eventful: bool) -> None:
        self._now = now
        self._office.live(now, eventful)
        for machine, running in self._work.items():
            chance = self.rng.random() if eventful else 1.0
            if machine in self._later:
                if now >= self._later[machine][0]:
                    self._report(machine, self._later.pop(machine)[1])
                continue
            for work in list(running):
                self._go_on(machine, work, chance)
            if chance < 0.01 and machine != SUPPLIER:
                self._interrupt(machine)
            elif machine == SUPPLIER or not running:
                self._look_for_work(machine, eventful)

    def _report(self, machine: str, event: events.Event) -> None:
        self.stations[machine].report(replace(event, time=self._now + self._skew[machine]))

    def _tell(self, machine: str, kind: type, part: Part, **more: object) -> None:
        """Report on a part's current step, by its number or by its label."""
        label = part.job.operations[part.steps_done].label
        step = {"label": label} if self.rng.random() < 0.3 else {"step": part.steps_done}
        self._report(machine, kind(machine, part.job.id, **step, **more))

    def _go_on(self, machine: str, work: _Work, chance: float) -> None:
        part = work.parts[0]
        if work.is_ahead:
            return
        if work.undo is not None:
            if chance > 0.7 or chance < 0.01:  # At the latest before the machine stops.
                self._report(machine, work.undo)
                work.undo, part.in_hand_of = None, machine
        elif any(
            isinstance(e, events.Undo) for e in self.stations[machine].unacknowledged.values()
        ):
            return  # Once the part has moved on, it would be too late for that.
        elif work.is_paused:
            if chance > 0.7:
                work.is_paused = False
                self._tell(machine, events.OperationResumed, part)
        elif self._now >= work.end:
            self._finish(machine, work, chance)
        elif not work.is_reported or chance < 0.01:
            return
        elif chance < 0.04 and machine != SUPPLIER:
            work.is_paused = True
            for member in work.parts:
                member.paused.add(member.steps_done)
            self._tell(machine, events.OperationPaused, part, reason="tool change")
        elif chance < 0.08 or (part.overlaps and chance < 0.4):
            self._scrap_some(part)
            counts = {"good": self.rng.randint(0, 4), "scrap": part.step_scrap}
            part.counted |= {part.steps_done} if counts["good"] >= TRANSFER else set()
            until = self.rng.choice((None, work.end))
            self._tell(machine, events.OperationProgress, part, **counts, until=until)
        elif chance < 0.12 and all(map(self._can_correct, work.parts)):
            for member in work.parts:
                member.excused |= {member.steps_done, member.steps_done + 1}
            self._tell(machine, events.OperationFinished, part, scrap=part.step_scrap + 1)
            work.undo = events.Undo(part.job.id, "finish", part.steps_done)

    def _scrap_some(self, part: Part) -> None:
        if part.scrapped < 3 and self.rng.random() < 0.5:
            part.scrapped, part.step_scrap = part.scrapped + 1, part.step_scrap + 1

    def _finish(self, machine: str, work: _Work, chance: float) -> None:
        self._work[machine].remove(work)
        part = work.parts[0]
        can_correct = self._can_correct(part)
        if chance < 0.3:
            self._scrap_some(part)
        was_ignored = machine == OVEN and any(member.was_cancelled for member in work.parts)
        for position, member in enumerate(work.parts):
            if was_ignored:  # A report on a cancelled job stands for nothing: say what is in it.
                rest = tuple(other.job.id for other in work.parts[position:])
                self._tell(machine, events.OperationStarted, member, batch=rest)
            self._tell(machine, events.OperationFinished, member, scrap=member.step_scrap or None)
            member.finishes[member.steps_done] += 1
            member.in_hand_of = machine if member.step_scrap else member.in_hand_of
            member.steps_done, member.step_scrap = member.steps_done + 1, 0
        for fed in self._ahead(part):
            fed.is_ahead, fed.end = False, max(fed.end, self._now + 0.5)
        if can_correct and 0.3 < chance < 0.4:
            part.steps_done, part.in_hand_of = self.rng.randrange(part.steps_done), machine
            part.excused |= set(range(len(part.job.operations)))  # Old dispatches may still come.
            self._report(machine, events.JobReworked(part.job.id, part.steps_done, reason="burr"))
        elif can_correct and 0.4 < chance < 0.55 and part.has_work and "." not in part.job.id:
            name = f"{part.job.id}.{len(self.parts)}"
            part.in_hand_of = machine
            lot = Part(replace(part.job, id=name), None, False, part.steps_done, in_hand_of=machine)
            self.parts[name], lot.was_held = lot, part.was_held
            self._report(machine, events.JobSplit(part.job.id, name, 8))
            self._report(machine, events.JobResumed(name))  # It is held if its order is.

    def _can_correct(self, part: Part) -> bool:
        """Tell whether all that has been said of a part is stored, so that none comes later."""
        said = (event for s in self.stations.values() for event in s.unacknowledged.values())
        return not (part.may_be_cancelled or part.overlaps) and not any(
            isinstance(event, events.JobReleased)
            or getattr(event, "machine", None) == OVEN
            or getattr(event, "job", None) == part.job.id
            for event in said
        )

    def _interrupt(self, machine: str) -> None:
        lost, self._work[machine] = self._work[machine], []
        if all(work.is_reported for work in lost) and self.rng.random() < 0.5:
            self._report(machine, events.MachineState(machine))  # Its controller restarts.
            return
        until = self._now + self.rng.uniform(0, 6)
        self._later[machine] = until, events.MachineUp(machine)
        self._report(machine, events.MachineDown(machine, self.rng.choice((None, until))))

    def _look_for_work(self, machine: str, eventful: bool) -> None:
        chance = self.rng.random() if eventful else 1.0
        if chance < 0.01:
            self._override(machine)
        elif order := self.stations[machine].take():
            parts, chance = [self.parts[job] for job in order.steps], self.rng.random()
            if self._is_supplied(order, parts[0]):
                end = self._now + parts[0].job.operations[order.step].times[machine]
                self._work[machine].append(_Work(parts, end, True, is_ahead=True))
                self._report(machine, events.OperationStarted(machine, order.job, order.step))
            elif not all(self._can_follow(order, part) for part in parts):
                self._decline(order, parts)
            elif eventful and chance < 0.03:
                self._report(machine, events.DispatchRefused(machine, order.job, order.step, "no"))
            elif eventful and chance < 0.08 and not parts[0].may_be_cancelled:
                parts[0].was_held = True
                self._tell(machine, events.DispatchRefused, parts[0], reason="no stock", hold=True)
                self._later[machine] = self._now + 2, events.JobResumed(order.job)
            elif eventful and chance < 0.13 and all(map(self._can_correct, parts)):
                self._tell(machine, events.OperationStarted, parts[0])
                self._report(machine, events.Undo(order.job, "start"))
                for part in parts:
                    part.in_hand_of = machine
            else:
                self._start(machine, parts, self.rng.random() < 0.85)

    def _is_supplied(self, order: Dispatch, part: Part) -> bool:
        """Tell whether a dispatch is for a part's next step, whose first pieces are made."""
        step = part.steps_done
        is_next = order.step == step + 1 and part.job.operations[step].transfer_quantity
        is_single = order.machine not in (OVEN, SUPPLIER)
        return bool(is_next) and is_single and step in part.counted and not self._ahead(part)

    def _ahead(self, part: Part) -> list[_Work]:
        works = (work for running in self._work.values() for work in running)
        return [work for work in works if work.is_ahead and work.parts[0] is part]

    def _can_follow(self, order: Dispatch, part: Part) -> bool:
        job, step = part.job.id, order.steps[part.job.id]
        if self._is_waiting(part) and part.steps_done == step:
            return True
        excused = step in part.excused or part.was_cancelled or self._was_withdrawn(job, step)
        excused |= part.was_held and step in part.paused
        require(excused, f"{order} names an operation that another machine has, or that is done")
        return False

    def _decline(self, order: Dispatch, parts: list[Part]) -> None:
        """What was done to a job while it was cancelled has to be reported again."""
        machine, part = order.machine, parts[0]
        self._report(machine, events.DispatchRefused(machine, order.job, order.step, "not here"))
        for part in parts:
            if part.was_cancelled and (step := order.steps[part.job.id]) < part.steps_done:
                self._report(machine, events.OperationFinished(machine, part.job.id, step))

    def _is_waiting(self, part: Part) -> bool:
        works = (work for running in self._work.values() for work in running if not work.is_ahead)
        busy = any(part is member for work in works for member in work.parts)
        return part.release_at is None and part.has_work and not busy

    def _override(self, machine: str) -> None:
        for part in filter(self._is_waiting, self.parts.values()):
            if part.in_hand_of and self.stations[part.in_hand_of].unacknowledged:
                continue
            if machine in part.job.operations[part.steps_done].times:
                part.excused.add(part.steps_done)
                self._start(machine, [part], True)
                return

    def _start(self, machine: str, parts: list[Part], is_reported: bool) -> None:
        time = max(part.job.operations[part.steps_done].times[machine] for part in parts)
        # Only its start can say what a batch really holds.
        is_reported |= machine == OVEN
        end = self._now + time * self.rng.choice((1, 1, 1, 3))
        self._work[machine].append(_Work(parts, end, is_reported))
        if is_reported:
            operator = self.rng.choice((None, None, *OPERATORS))
            batch = tuple(part.job.id for part in parts) if machine == OVEN else None
            self._tell(machine, events.OperationStarted, parts[0], operator=operator, batch=batch)
