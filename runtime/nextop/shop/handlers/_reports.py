"""What a machine says of itself and its work. Each report takes its place in the record."""

from msgspec.structs import replace

from nextop._errors import EventError
from nextop.shop import _events as events
from nextop.shop._checks import require_amount, require_instant
from nextop.shop._model import Job
from nextop.shop._shop import Shop
from nextop.shop.handlers._crew import operator_of, put_at_work
from nextop.shop.handlers._names import held_for, machine_of, operation_of, order_of
from nextop.shop.handlers._offers import load_of, offer_for, require_batch
from nextop.shop.handlers._settle import Standing, settle
from nextop.shop.handlers._work import go_on, recount, take_progress
from nextop.shop.kernels._lifecycle import find_option
from nextop.shop.kernels._tables import NONE
from nextop.shop.record._entries import Entry, Offer
from nextop.shop.record._pieces import totals
from nextop.shop.record._placing import place_of_report

REFUSAL_PAUSE_S = 60.0


def reported(shop: Shop, event: events.OfWork, time: float) -> str:
    """Take a start, a count, a pause, a resumption or a finish."""
    machine, record = machine_of(shop, event.machine), shop.record
    held = held_for(shop, machine, event)
    operator = _checked(shop, event)
    is_batch = record.specs[event.machine].batch_size > 1
    step = operation_of(shop, event, held, time) if held is None or is_batch else None
    if time > shop.now:
        shop.advance(time)
    entry = record.entry(event, time)
    is_running = held is not None and shop.is_started(held)
    offer = entry.offer = None if is_running else offer_for(shop, machine, event, held, time)
    if is_batch and step is not None:
        entry.brings = load_of(shop, machine, event, step, offer, time)
    log = record.jobs[event.job]
    if log.entries and log.entries[-1].at > entry.at:
        entry.at = place_of_report(log, event, time, held is not None)
    names = record.report(entry, event.machine)
    if record.struck and (reinstated := record.reinstate(entry, event.machine)):
        names += reinstated
    elif held is not None and event.job not in shop.feeders and _is_latest(shop, entry, held):
        reason = _as_dispatched(shop, entry, held, machine, operator)
        if reason is not None:
            return reason
    if held is not None and offer is not None and offer.dispatch is held:
        is_finish = isinstance(event, events.OperationFinished)
        shop.start(held, machine, min(time, offer.since) if is_finish else time)
        names += held.steps  # The record may have only some of them on the machine.
        if not is_finish:
            put_at_work(shop, machine, operator)
    elif step is not None and isinstance(event, events.OperationFinished):
        _imply_start(shop, machine, entry, step.family)
    reason = _settled(shop, machine, entry, names, operator)
    if held is not None and not is_running and held is held_for(shop, machine, event):
        return "" if shop.is_started(held) else reason
    return reason


def _checked(shop: Shop, event: events.Report) -> int:
    """Return the operator that a report names, or raise `InputError` if it is wrong."""
    if isinstance(event, events.Counted):
        if event.good or event.scrap:
            require_amount(event.good or 0, "good")
            require_amount(event.scrap or 0, "scrap")
        if type(event) is events.OperationProgress and event.until is not None:
            require_instant(event.until, "until")
    elif isinstance(event, events.Active):
        if isinstance(event, events.OperationStarted) and event.batch is not None:
            require_batch(shop, event)
        return NONE if event.operator is None else operator_of(shop, event.operator)
    elif shop.record.specs[event.machine].outside:
        raise EventError(f"{event.machine!r} is outside: report its new date as progress")
    return NONE


def _is_latest(shop: Shop, entry: Entry, held: events.Dispatch) -> bool:
    """Tell whether a report is the last word on its machine and its jobs, and displaces nothing."""
    if entry.ousts or shop.record.machines[held.machine][-1] is not entry:
        return False
    for name in held.steps if held.batch else (held.job,):
        log = shop.record.jobs[name]
        if log.set_aside or log.doubts or not log.entries or log.entries[-1] is not entry:
            return False
    return True


def _as_dispatched(
    shop: Shop, entry: Entry, held: events.Dispatch, machine: int, operator: int
) -> str | None:
    """Take the short way for a plain start, count or finish. Return None if it is not plain.

    Most reports are, and settling would do just the same at many times the cost.
    """
    event, is_answer = entry.event, entry.offer is not None and entry.offer.dispatch is held
    if is_answer and isinstance(event, events.OperationStarted) and event.batch is None:
        shop.start(held, machine, entry.time)
        if shop.has_resources:
            put_at_work(shop, machine, operator)
        return ""
    if not isinstance(event, events.Counted) or not (is_answer or shop.is_started(held)):
        return None
    is_finish, good = isinstance(event, events.OperationFinished), 0.0
    if not is_finish or event.good is not None or event.scrap is not None:
        job, lost = shop.jobs[shop.job_index[event.job]], shop.step_scrap.get(event.job, 0.0)
        good, scrap = totals(event, job.quantity_done, lost, job.lot + lost)
        is_doubtful = is_finish and event.good not in (None, job.lot)
        if scrap != lost or is_doubtful or event.good == 0 or (is_answer and not is_finish):
            return None
    if isinstance(event, events.OperationFinished):
        shop.finish(held, machine, entry.time)
        return ""
    revision, order = shop.revision, shop.order(event.job)
    if has_counted := good != order.quantity_done:
        recount(shop, replace(order, quantity_done=good), held.machine)
    take_progress(shop, machine, event, entry.time, has_counted)
    is_news = has_counted or shop.revision != revision
    return "" if is_news else f"it says nothing new of job {event.job!r} step {event.step}"


def _imply_start(shop: Shop, machine: int, entry: Entry, family: str | None) -> None:
    """Work that an idle machine has finished unasked displaces its dispatch, and its setup."""
    event, row = entry.event, shop.tables.machines[machine]
    assert isinstance(event, events.Report) and event.step is not None
    is_new = event.step >= order_of(shop, event.job).steps_done
    if is_new and not row.started and shop.record.machines[event.machine][-1] is entry:
        shop.take_back(machine)
        if not row.outside:
            row.free_at = entry.time
            row.family = row.family if family is None else shop.plant.family(family)
    shop.revision += is_new


def _settled(shop: Shop, machine: int, entry: Entry, names: list[str], operator: int) -> str:
    event = entry.event
    assert isinstance(event, events.Report)
    before, revision = _progress(shop, event.job), shop.revision
    doubts, along = shop.record.jobs[event.job].doubts, entry.along
    mates = [_progress(shop, name) for name in along]
    standing = settle(shop, [event.job, *names], entry)[event.job]
    has_counted = (standing.order, _progress(shop, event.job)[1]) != before
    visit = next((visit for visit in standing.at_work if visit.open_on(event.machine)), None)
    is_running, is_meant = visit is not None, standing.story.visits.get(entry.serial) is visit
    if visit is not None and is_meant and shop.dispatch_of(event.job, visit.step):
        is_latest = shop.record.machines[event.machine][-1] is entry
        if isinstance(event, events.OperationProgress) and visit.counts[-1].entry is entry:
            take_progress(shop, machine, event, entry.time, has_counted)
        elif isinstance(event, events.Active) and is_latest:
            go_on(shop, machine, operator, entry.time)
    if has_counted or shop.revision != revision or mates != [_progress(shop, n) for n in along]:
        return ""
    log = shop.record.jobs.get(event.job)
    new = [text for time, text in log.doubts if (time, text) not in doubts] if log else []
    return _why_no_news(entry, standing, is_running, new)


def _progress(shop: Shop, name: str) -> tuple[Job | None, list[float]]:
    """Return a job as it was ordered, with its progress, and its feeders' good pieces."""
    made = [feeder.job.quantity_done for feeder in shop.feeders.get(name, {}).values()]
    return order_of(shop, name) if name in shop.record.jobs else None, made


def _why_no_news(entry: Entry, standing: Standing, is_running: bool, doubts: list[str]) -> str:
    """Return "" for a report that has only filled in the past."""
    event, story = entry.event, standing.story
    assert isinstance(event, events.Report)
    visit, title = story.visits.get(entry.serial), f"job {event.job!r} step {event.step}"
    if visit is None or entry.serial in story.repeats:
        repeat = story.repeats.get(entry.serial, "is finished already")
        return doubts[0] if doubts else f"{title} {repeat}"
    if visit.passed is None and not is_running:
        return doubts[0] if doubts else "a later report has overtaken it"
    if isinstance(event, events.OperationProgress) and entry.serial not in story.begins:
        return f"it says nothing new of {title}"
    return ""


def refused(shop: Shop, event: events.DispatchRefused, time: float) -> str:
    machine, record = machine_of(shop, event.machine), shop.record
    before, held = order_of(shop, event.job), held_for(shop, machine, event)
    shop.advance(time)
    entry = record.entry(event, time)
    if held is not None and not shop.is_started(held):
        entry.offer = Offer(held, shop.since(held, machine))
        shop.recall(held)
    names = record.report(entry, event.machine)
    if offers := record.offers.get(event.machine):  # No later report answers what was refused.
        offers[:] = [offer for offer in offers if event.job not in offer.dispatch.steps]
    order = settle(shop, [event.job, *names], entry)[event.job].order
    if held is None or held_for(shop, machine, event) is not None:
        why = "a later report has overtaken it"
        lacks = f"{event.machine} does not have job {event.job!r} step {event.step}"
        is_news = order != before or (held is None and _refuses_advice(shop, machine, entry))
        return "" if is_news else why if held else lacks
    # With `hold`, only the named job is refused. The rest of its batch may come here again.
    for name in shop.job_index.keys() & ([event.job] if event.hold else held.steps):
        job = shop.tables.jobs[shop.row_of(name, held.steps[name])]
        is_waiting = job.machine == NONE and job.next_operation < job.end_operation
        if is_waiting and (option := find_option(shop.tables, job.next_operation, machine)) != NONE:
            shop.tables.options[option].refused_until = shop.now + REFUSAL_PAUSE_S
    return ""


def _refuses_advice(shop: Shop, machine: int, entry: Entry) -> bool:
    """An idle machine can refuse a waiting operation that it has only been advised to run."""
    event = entry.event
    assert isinstance(event, events.DispatchRefused)
    is_latest = shop.record.machines[event.machine][-1] is entry
    if event.job not in shop.job_index or shop.assigned[machine] is not None or not is_latest:
        return False
    row = shop.row_of(event.job, event.step)
    job = shop.tables.jobs[row]
    if job.machine != NONE or not job.queued or shop.next_step(row) != event.step:
        return False
    option = find_option(shop.tables, job.next_operation, machine)
    if option == NONE or shop.tables.options[option].refused_until > shop.now:
        return False
    shop.tables.options[option].refused_until = shop.now + REFUSAL_PAUSE_S
    shop.revision += 1
    return True


def down_or_up(shop: Shop, event: events.MachineDown | events.MachineUp, time: float) -> str:
    machine_of(shop, event.machine)
    if isinstance(event, events.MachineDown) and event.until is not None:
        require_instant(event.until, "until")
    revision = shop.revision
    entry = _stated(shop, event, time)
    if shop.revision != revision:
        return ""
    if shop.record.machines[event.machine][-1] is not entry:
        return "a later report has overtaken it"
    return f"{event.machine} is {'down' if entry.stop else 'up'} already"


def state(shop: Shop, event: events.MachineState, time: float) -> str:
    machine = machine_of(shop, event.machine)
    if (event.job is None) != (event.step is None):
        raise EventError("give both `job` and `step`, or neither")
    if event.up and event.job is not None:
        start = events.OperationStarted(event.machine, event.job, event.step)
        held = held_for(shop, machine, start)
        if held is not None and shop.is_started(held):  # It says nothing of a pause.
            shop.advance(time)
            return ""
        return reported(shop, start, time)
    entry, row = _stated(shop, event, time), shop.tables.machines[machine]
    if shop.record.machines[event.machine][-1] is not entry:
        return "a later report has overtaken it"
    if event.family is not None and not row.outside:
        family = shop.plant.family(event.family)
        if family != (row.family if row.job == NONE else row.previous_family):
            shop.take_back(machine)  # Its dispatch has the wrong changeover.
            row.family = family
            shop.revision += 1
    return ""


def _stated(
    shop: Shop, event: events.MachineDown | events.MachineUp | events.MachineState, time: float
) -> Entry:
    shop.advance(time)
    entry = shop.record.entry(event, time)
    settle(shop, shop.record.report(entry, event.machine), entry)
    return entry
