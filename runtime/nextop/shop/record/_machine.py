"""What a report means for its machine: what that runs afterwards, and whether it is down."""

from nextop.shop import _events as events
from nextop.shop._model import Machine
from nextop.shop.record._entries import Entry, Load, Steps, Stop


def follow(entry: Entry, before: Entry, machine: Machine) -> None:
    """Work out an entry's last fields from the entry before it. A supplier has no load."""
    event, load = entry.event, before.load
    entry.steps, entry.along, entry.ousts, entry.load, entry.stop = None, (), (), load, before.stop
    if not isinstance(event, events.Report):
        _follow_state(entry)
        return
    job, running = event.job, load.steps if load else {}
    has_it = job in running and running[job] in (None, event.step)
    if type(event) is events.DispatchRefused:
        entry.ousts = tuple(running) if has_it else (job,)
        entry.load = None if has_it else load
        return
    entry.steps = steps = {job: event.step}
    brings = entry.brings if entry.brings and _says_what_is_in(entry, before, has_it) else None
    if isinstance(event, events.OperationFinished):
        if brings and not entry.is_old_news:
            entry.steps, entry.load = brings.steps, None
        if has_it:
            entry.along = _others(running, entry.steps) if len(running) > 1 else ()
            entry.load = None
    elif entry.is_old_news or (entry.stop and isinstance(event, events.Passive)):
        return
    elif machine.outside:
        entry.stop = None
    elif load and has_it and not brings:
        if running[job] is None:  # Its list had left the step open.
            entry.load = Load(running | steps, load.family, load.until)
        if not isinstance(event, events.OperationProgress):
            entry.along = _others(running, steps)
    else:
        entry.steps = steps = brings.steps if brings else steps
        entry.stop, entry.load = (
            None,
            _listed(brings, running) if brings else _joined(entry, steps, load, machine),
        )
        entry.along = _others(entry.load.steps, steps)
        entry.ousts = _others(running, entry.load.steps)


def _follow_state(entry: Entry) -> None:
    event, stop = entry.event, entry.stop
    if isinstance(event, events.MachineDown):
        since, until, reason = stop or Stop(entry.time)
        until = until if event.until is None else event.until
        entry.stop = Stop(since, until, event.reason or reason)
    elif isinstance(event, events.MachineState) and not event.up:
        entry.stop = stop or Stop(entry.time)
    else:
        entry.stop = None
    if entry.load and not isinstance(event, events.MachineUp):
        entry.ousts, entry.load = tuple(entry.load.steps), None


def _says_what_is_in(entry: Entry, before: Entry, has_it: bool) -> bool:
    """A list always does. A dispatch does, unless the machine has said that it loaded otherwise."""
    if isinstance(entry.event, events.OperationStarted) and entry.event.batch is not None:
        return True
    if entry.offer is None or before.load is None:
        return entry.offer is not None
    if has_it and not isinstance(entry.event, events.OperationStarted):
        return False
    return entry.offer.until is None and before.serial < entry.serial


def _listed(brings: Load, running: Steps) -> Load:
    """Where a list and the load before it differ on a job's step, the job's own log decides."""
    steps = {job: s if running.get(job, s) == s else None for job, s in brings.steps.items()}
    return Load(steps, brings.family, brings.until)


def _joined(entry: Entry, steps: Steps, load: Load | None, machine: Machine) -> Load:
    """A lone start joins a running batch of its family, if there is room and time."""
    if (own := entry.brings) is None:
        return Load(steps)
    has_room = load and len(load.steps) < machine.batch_size and load.steps.keys().isdisjoint(steps)
    if load and has_room and load.family == own.family and entry.time < load.until:
        return Load(load.steps | steps, load.family, load.until)
    return Load(steps, own.family, own.until)


def _others(running: Steps, steps: Steps) -> tuple[str, ...]:
    if not running:
        return ()
    return tuple([name for name in running if name not in steps])
