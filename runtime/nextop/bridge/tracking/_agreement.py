"""Taking over what the gateway holds for a machine: dispatches, and what people have reported.

This is only sound once the gateway has heard all that the machine's outbox held.
"""

from msgspec.structs import replace

from nextop.bridge._state import Run, Stray, TrackerState
from nextop.bridge.tracking._which_job import is_same, run_of
from nextop.protocol._bridging import MachineWork, Task


def agree(state: TrackerState, work: MachineWork, refusal: str, now: float) -> None:
    """`refusal` is what the gateway said to the latest start, if it did not take it."""
    task, run = work.task, state.run
    is_answer = work.answered > state.answered
    offer = task if task and not task.started else None
    if not is_same(offer, state.offer):
        if state.shown and not (task and task.started):
            state.withdrawn_at = now
        state.shown = False
    state.offer = offer
    if task is not None and task.started:
        _take_up(state, task)
    elif run is not None:
        state.run, state.spent = None, state.last.job
        state.coasting = state.last.running and (run.confirmed or is_answer)
        if not run.confirmed:
            why = f"the gateway did not take the start of {run.job}"
            why += f" ({refusal})" if refusal else ""
            state.stray = Stray(state.last.job, why, run.count, run.scrap, not state.last.running)
    if is_answer:
        state.answered = work.answered
        _drop_questions(state)


def dismiss(state: TrackerState) -> None:
    """A person says that there is nothing to report. An operation in doubt stays open."""
    run = state.run
    if run is not None and (run.doubt or run.left) and not state.last.running:
        run.doubt = run.worked = False
    _drop_questions(state)


def _drop_questions(state: TrackerState) -> None:
    if state.stray is not None:
        state.coasting, state.interrupted = state.last.running, None
    state.stray, state.notes, state.withdrawn_at = None, [], None


def _take_up(state: TrackerState, task: Task) -> None:
    run, held = state.run, (task.good, task.scrap)
    if run is None or not (is_same(run.task, task) or (run.task is None and run.job == task.job)):
        run = _started_by_hand(state, task)
    elif run.task is None:
        run.task = task
    else:  # Pieces that a person has added count too.
        good, scrap = (
            max(0, theirs - own) if theirs > reported else 0
            for theirs, own, reported in zip(held, run.totals, run.reported, strict=True)
        )
        run.task = replace(task, good=run.task.good + good, scrap=run.task.scrap + scrap)
    run.reported, run.confirmed = held, True
    state.run, state.interrupted = run, None


def _started_by_hand(state: TrackerState, task: Task) -> Run:
    """Stray parts are this operation's, but never so many that it would end unseen."""
    run, stray = run_of(state, task), state.stray
    run.worked = state.last.running and not state.coasting
    run.doubt |= state.run is not None and state.run.count > 0
    if stray is not None and (not stray.stopped or stray.count + stray.scrap < run.short):
        run.count, run.scrap = run.count + stray.count, run.scrap + stray.scrap
    elif stray is not None:
        run.doubt = True
    state.stray = None
    return run
