"""A seeded shift as it really went, and what its machines, tablets and planners said of it."""

import random
from dataclasses import dataclass, field

from msgspec.structs import replace

import nextop as nx
from tests.journal.journals import MONDAY

PLANT = nx.Plant(
    (
        nx.Machine("m1", on_interrupt="resume"),
        nx.Machine("m2"),
        nx.Machine("m3"),
        nx.Machine("oven", batch_size=3),
        nx.Machine("vendor", outside=True),
    )
)
_PLACES = (("m1", "m2"), ("m2", "m3"), ("m1",), ("oven",), ("oven",), ("vendor",))


@dataclass
class Lot:
    job: nx.Job
    pieces: int
    step: int = 0
    machine: str | None = None
    start: float = 0.0
    operator: str | None = None
    is_held: bool = False
    finishes: list = field(default_factory=list)


class Shift:
    """`said` holds each event with its source, in the order of time. `downs` are the breakdowns."""

    def __init__(self, seed, turns=150):
        self.rng = rng = random.Random(seed)
        self.now, self.said, self.downs, self.lots = MONDAY, [], [], {}
        for number in range(6):
            places = [rng.choice(_PLACES) for _ in range(rng.randint(2, 4))]
            steps = (
                nx.Operation(dict.fromkeys(p, 600), label=f"{n + 1}0") for n, p in enumerate(places)
            )
            job = nx.Job(f"J{number}", tuple(steps), quantity=200)
            self.lots[job.id] = Lot(job, 200)
            self._say("erp", nx.JobReleased(job))
        for _ in range(turns):
            machine = rng.choice(PLANT.machines).id
            on_it = [lot for lot in self.lots.values() if lot.machine == machine]
            if rng.random() < 0.1:
                self._plan(rng.choice(list(self.lots.values())))
            elif on_it and (machine != "vendor" or rng.random() < 0.5):
                self._go_on(machine, on_it[:1] if machine == "vendor" else on_it)
            else:
                self._start(machine)

    def delivered(self, rng):
        """Return the same events in another order. Each source keeps its own."""
        queues, order = {}, []
        for source, event in self.said:
            queues.setdefault(source, []).append(event)
        while queues:
            source, burst = rng.choice(sorted(queues)), rng.choice((1, 1, 3, 40))
            order += [(source, event) for event in queues[source][:burst]]
            del queues[source][:burst]
            queues = {name: queue for name, queue in queues.items() if queue}
        return order

    def _say(self, source, event):
        self.now += self.rng.choice((5, 60, 400))
        self.said.append((source, replace(event, time=self.now)))

    def _report(self, kind, lot, source=None, **fields):
        """A machine and its tablet are two sources."""
        source = source or self.rng.choice((lot.machine, f"tablet-{lot.machine}"))
        label = lot.job.operations[lot.step].label
        step = self.rng.choice(({"step": lot.step}, {"label": label}))
        self._say(source, kind(lot.machine, lot.job.id, **step, **fields))
        return source

    def _undo(self, source, lot, what):
        machine = None if source == lot.machine else lot.machine
        self._say(source, nx.Undo(lot.job.id, what, machine=machine, by=self.said[-1][1].by))

    def _start(self, machine):
        rng = self.rng
        waiting = [
            lot
            for lot in self.lots.values()
            if lot.machine is None
            and lot.step < len(lot.job.operations)
            and machine in lot.job.operations[lot.step].times
        ]
        load = rng.sample(waiting, min(len(waiting), rng.randint(1, 3) if machine == "oven" else 1))
        if not load:
            return
        operator = rng.choice((None, "op-1", "op-2"))
        batch = tuple(lot.job.id for lot in load) if machine == "oven" else None
        load[0].machine = machine
        source = self._report(nx.OperationStarted, load[0], operator=operator, batch=batch)
        for lot in load:
            lot.machine, lot.start, lot.operator = machine, self.now, operator
        if rng.random() < 0.1:
            self._undo(source, load[0], "start")
            for lot in load:
                lot.machine = None

    def _go_on(self, machine, load):
        rng, lot, roll = self.rng, self.rng.choice(load), self.rng.random()
        if roll < 0.15:
            self._report(nx.OperationProgress, lot, good=rng.randint(1, 5))
        elif roll < 0.25 and machine != "vendor":
            self._report(nx.OperationPaused, lot, reason="lunch")
            self._report(nx.OperationResumed, lot)
        elif roll < 0.32 and machine != "vendor":
            self._say(machine, nx.MachineDown(machine))
            since = self.now
            self._report(nx.OperationProgress, lot, good=6)
            self._say(f"tablet-{machine}", nx.MachineUp(machine))
            self.downs.append(nx.Downtime(machine, since, self.now))
            for member in load:
                member.machine = None
        elif roll < 0.4:
            self._undo(self._report(nx.OperationFinished, lot, scrap=3), lot, "finish")
        else:
            self._finish(load)

    def _finish(self, load):
        rng, end = self.rng, None
        for lot in load:
            scrap, by = rng.choice((0, 0, 2, 5)), rng.choice(("", "crew-a", "crew-b"))
            lot.pieces -= scrap
            counts = rng.choice(({"good": lot.pieces}, {"good": lot.pieces, "scrap": scrap}))
            counts = rng.choice((counts, {"scrap": scrap or None}))
            source = self._report(nx.OperationFinished, lot, **counts, by=by or "crew-c")
            end = end or self.now
            row = lot.step, lot.machine, lot.start, end, lot.pieces, scrap or None, lot.operator
            lot.finishes.append((*row, by or "crew-c"))
        for member in load:
            member.step, member.machine = member.step + 1, None
        if (roll := rng.random()) < 0.1:
            lot.step = rng.randrange(lot.step)
            self._say(source, nx.JobReworked(lot.job.id, lot.step))
        elif roll < 0.25 and lot.step < len(lot.job.operations) and lot.pieces > 100:
            name, lot.pieces = f"{lot.job.id}-{len(self.lots)}", lot.pieces - 50
            self.lots[name] = Lot(replace(lot.job, id=name), 50, lot.step)
            self._say("planner", nx.JobSplit(lot.job.id, name, 50))
            self._say("planner", nx.JobResumed(name))

    def _plan(self, lot):
        if self.rng.random() < 0.5:
            self._say("erp", nx.JobUpdated(lot.job.id, steps_done=lot.step))
        else:
            lot.is_held = not lot.is_held
            event = nx.JobHeld if lot.is_held else nx.JobResumed
            self._say(self.rng.choice(("planner", "quality")), event(lot.job.id))


class OverlappingShift(Shift):
    """Lots whose steps begin on the first pieces of the step before. `finishes` are by job."""

    def __init__(self, seed, turns=120):
        self.rng = rng = random.Random(seed)
        self.now, self.said, self.downs = MONDAY, [], []
        self.finishes, self._on, self._counted, self._jobs = {}, {}, set(), {}
        for name in ("J0", "J1", "J2"):
            places = [rng.choice(_PLACES[:3]) for _ in range(4)]
            steps = (nx.Operation(dict.fromkeys(p, 600), transfer_quantity=20) for p in places)
            self._jobs[name], self.finishes[name] = nx.Job(name, tuple(steps), quantity=200), []
            self._say("erp", nx.JobReleased(self._jobs[name]))
        for _ in range(turns):
            machine = rng.choice(("m1", "m2", "m3"))
            source = rng.choice((machine, f"tablet-{machine}"))
            (self._work if machine in self._on else self._take_up)(machine, source)

    def _take_up(self, machine, source):
        taken = {work[:2] for work in self._on.values()}
        steps = [
            (name, step)
            for name, job in self._jobs.items()
            for step in range(len(self.finishes[name]), 4)
            if (name, step) not in taken and machine in job.operations[step].times
            if step == len(self.finishes[name]) or (name, step - 1) in self._counted
        ]
        if steps:
            work = self.rng.choice(steps)
            self._say(source, nx.OperationStarted(machine, *work))
            self._on[machine] = *work, self.now

    def _work(self, machine, source):
        (name, step, start), roll = self._on[machine], self.rng.random()
        if roll < 0.5:
            self._say(source, nx.OperationProgress(machine, name, step, good=20))
            self._counted.add((name, step))
        elif roll < 0.6:
            self._say(machine, nx.MachineDown(machine))
            self._say(source, nx.MachineUp(machine))
            self.downs.append(nx.Downtime(machine, self.said[-2][1].time, self.now))
            del self._on[machine]
        elif step == len(self.finishes[name]):
            self._say(source, nx.OperationFinished(machine, name, step, scrap=step or None))
            self.finishes[name].append((step, machine, start, self.now, step or None))
            del self._on[machine]
