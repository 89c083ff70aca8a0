"""Opening a journal from before version 3, which holds events but no record and no facts.

Its batches are played through today's shop. That has to forgive: the journal's beginning may be
pruned, its plant may have changed, and an event may mean more today than it did.
"""

import contextlib
from collections import Counter, defaultdict
from collections.abc import Iterator

from msgspec import UNSET
from msgspec.structs import replace

from nextop._engine import Engine
from nextop._errors import InputError
from nextop.journal._journal import Batch, JournalReader
from nextop.policies._registry import load_policy
from nextop.shop import _events as events
from nextop.shop._model import Job, Machine, Operation, Operator, Plant
from nextop.shop._reading import is_dropped
from nextop.shop._resolve import resolve_job
from nextop.shop._routing import for_quantity, routed, same_label
from nextop.shop._shop import Shop
from nextop.shop.handlers._names import order_of
from nextop.shop.record._facts import Facts
from nextop.shop.record._giving import take_facts
from nextop.shop.record._record import News
from nextop.shop.saving._format import rewind_record
from nextop.shop.saving._logs import restore_record, saved_record

_Key = tuple[str, int]  # a job's id, and how often that had been released


def give_past(shop: Shop, journal: JournalReader, seq: int) -> Facts:
    """Give the shop of a checkpoint the record of the batches until `seq`. Return their facts."""
    survey = _Survey(shop, journal, seq)
    past, releases = Shop(survey.plant), Counter[str]()
    past.record.news, engine = News(), Engine(past, load_policy("fifo"))
    for batch in _thinned(journal, seq):
        happened = list(_effective(batch))
        for position, event in enumerate(happened):
            if isinstance(event, events.JobReleased):
                releases[event.job.id] += 1
                happened[position] = replace(event, job=survey.as_it_was(past, event.job, releases))
        for name in sorted(_named(batch) & survey.strays):
            survey.strays.remove(name)
            with contextlib.suppress(InputError):
                engine.apply(events.JobReleased(survey.as_it_was(past, Job(name), releases)))
                past.record.jobs[name].is_whole = False
        forgivingly(engine, replace(batch, events=happened, ineffective=[], loads={}))
    facts = take_facts(past)
    for name, log in list(past.record.jobs.items()):
        if name not in shop.record.jobs or _standing(past, name) != _standing(shop, name):
            del past.record.jobs[name]
            if (arrival := facts.arrivals[log.number]) is not None and arrival.outcome is None:
                arrival.outcome, arrival.closed_at, arrival.is_whole = "closed", shop.now, False
    rewind_record(record := saved_record(past.record), shop.now)  # Its clock may have been ahead.
    restore_record(shop, record)
    shop.record.news = News()
    for name in shop.record.jobs:
        shop.record.touch(name)
    return facts


def forgivingly(engine: Engine, batch: Batch) -> None:
    """Play what an earlier release did with a batch, as far as today's shop can follow.

    That took events in the order of their arrival, and a dispatch that its job outran as done.
    """
    shop = engine.shop
    for event in _effective(batch):
        shop.record.floor = shop.now
        with contextlib.suppress(InputError):
            if isinstance(event, events.OfWork) and (start := _outrun(shop, event)):
                engine.apply(start)
            engine.apply(replace(event, time=shop.now) if isinstance(event, events.Undo) else event)
    shop.record.floor = 0.0
    for dispatch in [d for d in shop.unstarted.values() if d in batch.withdrawn]:
        shop.recall(dispatch)
    engine.replay(batch.time, (d for d in batch.dispatches if _can_have(shop, d)))


def _outrun(shop: Shop, event: events.Report) -> events.OperationStarted | None:
    work = shop.dispatch_of(event.job)
    if (
        work is None
        or shop.is_started(work)
        or (step := work.steps[event.job]) >= (event.step or 0)
    ):
        return None
    return events.OperationStarted(work.machine, event.job, step, batch=(), time=event.time)


def _effective(batch: Batch) -> Iterator[events.Event]:
    """Yield the events that had an effect, in words that have the same effect today."""
    for position, event in enumerate(batch.events):
        if isinstance(event, events.OperationFinished) and not (event.good or event.scrap):
            event = replace(event, good=None, scrap=None)
        elif isinstance(event, events.OperationStarted) and position in batch.loads:
            event = replace(event, batch=tuple(batch.loads[position]))
        if position not in batch.ineffective:
            yield event


def _can_have(shop: Shop, dispatch: events.Dispatch) -> bool:
    machine = shop.plant.machine_index.get(dispatch.machine)
    return (machine is not None and shop.assigned[machine] is None) and all(
        name in shop.job_index
        and shop.dispatch_of(name) is None
        and shop.order(name).steps_done == step
        and dispatch.machine in shop.jobs[shop.job_index[name]].operations[step].times
        for name, step in dispatch.steps.items()
    )


def _thinned(journal: JournalReader, seq: int) -> Iterator[Batch]:
    """Of the counts that an operation gets in a row, the first and the last say it all."""
    latest: dict[tuple[str, str, int | None], Batch | None] = {}
    for batch in journal.batches():
        if batch.seq > seq:
            break
        event = batch.events[0] if batch.is_brief and len(batch.events) == 1 else None
        if isinstance(event, events.OperationProgress) and not batch.ineffective:
            key = event.machine, event.job, event.step
            if key in latest:
                latest[key] = batch
                continue
            latest[key] = None
        elif not batch.is_brief:
            yield from filter(None, latest.values())
            latest = dict.fromkeys(latest) if len(latest) < 1000 else {}
        yield batch
    yield from filter(None, latest.values())


def _named(batch: Batch) -> set[str]:
    named = {job for dispatch in batch.dispatches for job in dispatch.steps}
    return named | {event.job for event in batch.events if isinstance(event, events.Report)}


def _standing(shop: Shop, name: str) -> object:
    order, work = order_of(shop, name), shop.dispatch_of(name)
    counts = order.quantity, order.quantity_done, order.scrapped, order.split_off
    running = work.machine if work is not None and shop.is_started(work) else None
    is_paused = shop.plant.machine_index.get(running or "") in shop.pause_reasons
    steps = order.steps_done, [operation.label for operation in order.operations]
    return steps, counts, order.held, running, is_paused, is_dropped(shop, name)


class _Survey:
    """What all the batches say of the plant, and of the routings that the jobs had.

    `strays` are the jobs whose releases have been pruned.
    """

    def __init__(self, shop: Shop, journal: JournalReader, seq: int) -> None:
        self.strays: set[str] = set()
        self._shop, self._releases = shop, Counter[str]()
        self._steps: dict[_Key, dict[int, Operation]] = defaultdict(dict)
        self._rerouted: set[_Key] = set()
        machines, operators = dict[str, None](), dict[str, None]()
        for batch in _thinned(journal, seq):
            for event in _effective(batch):
                self._note_event(event)
                machines |= {event.machine: None} if isinstance(event, events.FromMachine) else {}
                if isinstance(event, events.OperationStarted | events.OperationResumed):
                    operators |= {event.operator: None} if event.operator else {}
            for d in batch.dispatches:
                machines[d.machine] = None
                for member in d.batch or (d,):
                    step = Operation({d.machine: d.duration}, label=member.label, name=member.name)
                    self._note_step(member.job, member.step, step)
        plant = shop.plant
        gone = (Machine(name) for name in machines if name not in plant.groups)
        left = (Operator(name) for name in operators if name not in plant.operator_index)
        self.plant: Plant = replace(
            plant.plant,
            machines=(*plant.plant.machines, *gone),
            operators=plant.plant.operators and (*plant.plant.operators, *left),
        )

    def as_it_was(self, past: Shop, job: Job, releases: Counter[str]) -> Job:
        """Return a job with a routing that fits what was done to it."""
        key, shop = (job.id, releases[job.id]), self._shop
        candidates, seen = [job], self._steps.get(key, {})
        if key[1] == self._releases[job.id] and job.id in shop.record.jobs:
            known = order_of(shop, job.id)
            if not key[1]:
                job = replace(known, steps_done=0, quantity_done=0, scrapped=0, held=False)
            if key not in self._rerouted:
                operations = for_quantity(shop.plant, known, job.quantity).operations
                candidates.insert(0, replace(job, operations=operations))
        for candidate in candidates:
            with contextlib.suppress(InputError):
                steps = resolve_job(past.plant, candidate, strict=False).operations
                if all(_fits(steps[step : step + 1], own) for step, own in seen.items()):
                    return routed(past.plant, candidate)
        unknown = Operation({past.plant.machine_ids[0]: 0})
        count = max(job.steps_done, *seen, 0) + 1
        return replace(job, operations=tuple(seen.get(step, unknown) for step in range(count)))

    def _note_event(self, event: events.Event) -> None:
        match event:
            case events.JobReleased():
                self._releases[event.job.id] += 1
            case events.JobSplit():
                self._releases[event.new_job] += 0
            case events.JobUpdated() if (event.operations, event.product) != (UNSET, UNSET):
                self._rerouted.add((event.job, self._releases[event.job]))
            case events.OperationStarted(step=int(step)) | events.OperationFinished(step=int(step)):
                self._note_step(event.job, step, Operation({event.machine: 0}, label=event.label))

    def _note_step(self, job: str, step: int, operation: Operation) -> None:
        if job not in self._releases:
            self.strays.add(job)
        if (key := (job, self._releases[job])) not in self._rerouted:
            old = self._steps[key].get(step, operation)
            label, name = old.label or operation.label, old.name or operation.name
            self._steps[key][step] = Operation(operation.times | old.times, label=label, name=name)


def _fits(found: tuple[Operation, ...], seen: Operation) -> bool:
    return any(
        seen.times.keys() <= own.times.keys()
        and (seen.name is None or seen.name == own.name)
        and (seen.label is None or same_label(seen.label, own.label))
        for own in found
    )
