"""The shop as it really is in a fault simulation: parts, machines, operators and planners."""

import random

from nextop.shop import _events as events
from nextop.shop._events import Dispatch
from nextop.shop._model import Job, Operation
from nextop_trainer.floor._station import Station

MACHINES = ("m1", "m2", "m3", "m4")
REPEAT_S = 2.0
_JOBS = 10


class BrokenGuaranteeError(AssertionError):
    pass


def require(condition: object, guarantee: str) -> None:
    if not condition:
        raise BrokenGuaranteeError(guarantee)


class World:
    """A job is one part, in one place. The gateway may be wrong about a part only where an
    operator has taken it without a dispatch.
    """

    def __init__(self, rng: random.Random, start: float) -> None:
        self.rng = rng
        self.jobs = {f"j{n}": self._draw_job(f"j{n}", start) for n in range(_JOBS)}
        self.steps_done = dict.fromkeys(self.jobs, 0)
        self.cancelled: set[str] = set()
        self.stations = {name: Station("e", REPEAT_S) for name in (*MACHINES, "erp", "sales")}
        self._unreleased = {job: start + rng.uniform(0, 20) for job in self.jobs}
        self._running: dict[str, tuple[str, int, float, bool]] = {}  # job, step, end, reported
        self._down_until: dict[str, float] = {}
        self._taken_by_hand: set[tuple[str, int]] = set()
        self._skew = {name: rng.uniform(-1, 1) for name in MACHINES}

    @property
    def is_done(self) -> bool:
        left = (job for job in self.jobs if job not in self.cancelled and self._has_work(job))
        return not (any(left) or self._running or self._unreleased)

    def live(self, now: float, eventful: bool) -> None:
        self._plan(now, eventful)
        for machine in MACHINES:
            clock = now + self._skew[machine]
            if machine in self._down_until:
                if now >= self._down_until[machine]:
                    del self._down_until[machine]
                    self.stations[machine].report(events.MachineUp(machine, time=clock))
            elif machine in self._running and now >= self._running[machine][2]:
                self._finish(machine, clock)
            elif eventful and self.rng.random() < 0.01:
                self._interrupt(machine, now, clock)
            elif machine not in self._running:
                self._look_for_work(machine, now, clock, eventful)

    def _draw_job(self, name: str, start: float) -> Job:
        rng = self.rng
        steps = tuple(
            Operation(
                {m: rng.choice((0, 1, 2, 4)) for m in rng.sample(MACHINES, rng.randint(1, 3))}
            )
            for _ in range(rng.randint(1, 4))
        )
        return Job(name, steps, due=start + rng.uniform(10, 60))

    def _has_work(self, job: str) -> bool:
        return self.steps_done[job] < len(self.jobs[job].operations)

    def _plan(self, now: float, eventful: bool) -> None:
        for job in [job for job, when in self._unreleased.items() if when <= now]:
            del self._unreleased[job]
            self.stations["erp"].report(events.JobReleased(self.jobs[job]))
        job, chance = self.rng.choice(list(self.jobs)), self.rng.random()
        if eventful and job not in self._unreleased and chance < 0.005:
            self.cancelled.add(job)
            self.stations["sales"].report(events.JobCancelled(job))
        elif eventful and job not in self._unreleased and chance < 0.05:
            self.stations["sales"].report(events.JobUpdated(job, urgent=chance < 0.02))

    def _finish(self, machine: str, clock: float) -> None:
        job, step, _, _ = self._running.pop(machine)
        require(self.steps_done[job] == step, f"{job} step {step} was finished twice")
        self.steps_done[job] += 1
        self.stations[machine].report(events.OperationFinished(machine, job, step, time=clock))

    def _interrupt(self, machine: str, now: float, clock: float) -> None:
        lost = self._running.pop(machine, None)
        if (lost is None or lost[3]) and self.rng.random() < 0.5:  # Its controller restarts.
            self.stations[machine].report(events.MachineState(machine, time=clock))
        else:
            self._down_until[machine] = now + self.rng.uniform(0, 6)
            self.stations[machine].report(events.MachineDown(machine, time=clock))

    def _look_for_work(self, machine: str, now: float, clock: float, eventful: bool) -> None:
        if eventful and self.rng.random() < 0.01:
            self._override(machine, now, clock)
        elif order := self.stations[machine].take():
            if not self._can_follow(order) or (eventful and self.rng.random() < 0.03):
                refusal = events.DispatchRefused(machine, order.job, order.step, "no", time=clock)
                self.stations[machine].report(refusal)
            else:
                self._start(machine, order.job, now, clock, reported=self.rng.random() < 0.85)

    def _can_follow(self, order: Dispatch) -> bool:
        if self._is_waiting(order.job) and self.steps_done[order.job] == order.step:
            return True
        excused = (order.job, order.step) in self._taken_by_hand
        require(excused, f"{order} names an operation that another machine has, or that is done")
        return False

    def _is_waiting(self, job: str) -> bool:
        busy = any(job == running[0] for running in self._running.values())
        return job not in self._unreleased and self._has_work(job) and not busy

    def _override(self, machine: str, now: float, clock: float) -> None:
        for job in filter(self._is_waiting, self.jobs):
            if machine in self.jobs[job].operations[self.steps_done[job]].times:
                self._taken_by_hand.add((job, self.steps_done[job]))
                self._start(machine, job, now, clock, reported=True)
                return

    def _start(self, machine: str, job: str, now: float, clock: float, reported: bool) -> None:
        step = self.steps_done[job]
        duration = self.jobs[job].operations[step].times[machine] * self.rng.choice((1, 1, 1, 3))
        self._running[machine] = job, step, now + duration, reported
        if reported:
            self.stations[machine].report(events.OperationStarted(machine, job, step, time=clock))
