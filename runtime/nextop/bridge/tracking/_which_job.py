"""Which job a run belongs to. Where two answers are possible, there is none."""

from msgspec.structs import replace

from nextop.bridge._state import Run, TrackerState, is_named
from nextop.bridge.signals._signals import Reading
from nextop.protocol._bridging import Task

CARRY_ON_S = 300.0  # A run that begins this soon after a repair goes on with the same operation.
CHANGE_OF_MIND_S = 120.0  # One that begins this soon after a withdrawal may be the withdrawn one.


def by_signal(state: TrackerState, now: Reading) -> Run | str:
    """Return the run that a job signal names, or why it names none."""
    tag, broken = now.job, state.interrupted.task if state.interrupted else None
    awaited = state.offer if state.shown else broken
    if not tag and now.unseen and not now.running and awaited is not None:
        run = run_of(state, awaited)
        if now.count + now.scrap == run.short:  # The signal came and went during a gap.
            return run
    if not tag:
        return "its job signal is empty"
    if state.offer and is_named(state.offer, tag) and (state.shown or tag != state.spent):
        return run_of(state, state.offer)
    if broken is not None and is_named(broken, tag):
        return run_of(state, broken)
    if tag == state.spent:
        return f"its job signal still says {tag}"
    return Run(tag, None)


def by_dispatch(state: TrackerState, time: float) -> Run | str:
    """Return the run of a machine that has no job signal, or why it cannot be told."""
    offer = state.offer if state.shown else None
    broken = state.interrupted.task if state.interrupted else None
    if state.stray is not None:
        return state.stray.why
    if offer is None:
        if broken is not None and time - state.repaired_at <= CARRY_ON_S:
            return run_of(state, broken)
        return "it had no dispatch when it began"
    if broken is not None and not is_same(broken, offer):
        return f"{broken.job} was on it when it broke down, and {offer.job} is dispatched"
    if state.withdrawn_at is not None and time - state.withdrawn_at <= CHANGE_OF_MIND_S:
        return f"its dispatch had only just changed to {offer.job}"
    return run_of(state, offer)


def run_of(state: TrackerState, task: Task) -> Run:
    """The parts from before a breakdown still count, whatever the gateway made of them."""
    run, earlier = Run(task.job, task, reported=(task.good, task.scrap)), state.interrupted
    if earlier is not None and is_same(earlier.task, task):
        good, scrap = earlier.totals
        run.count, run.scrap, run.doubt = earlier.count, earlier.scrap, earlier.doubt
        good, scrap = max(good, task.good) - run.count, max(scrap, task.scrap) - run.scrap
        run.task = replace(task, good=good, scrap=scrap)
    return run


def is_same(task: Task | None, other: Task | None) -> bool:
    return (task and (task.job, task.step)) == (other and (other.job, other.step))
