"""The layout of the shop's state, as the kernels see it.

A job is one row. When its next step overlaps the running one, that one goes on in a row of its own:
a feeder, which has a single operation.

Jobs, operations, options and machines refer to each other by row index. A job's operations are
consecutive rows, and so are an operation's options. A release may move rows, and so may the
clock when there are calendars: never keep an operation index, an option index or a `Tables` from
one round of decisions to the next.
"""

from typing import NamedTuple

from nextop._records import Floats2D, Floats3D, Ints, Table, copied

NONE = -1
NEVER = float("inf")
INHERIT = -1


class Totals:
    now: float
    open_jobs: int  # how many entries of `Tables.open_jobs` are in use
    open_operations: int  # not dispatched yet
    open_work: float  # their summed `work`
    factories: int
    has_changeovers: bool
    has_transport: bool
    has_breaks: bool
    has_resources: bool  # operators or tools that work needs
    has_handovers: bool  # some machine is `handed_over`
    crew_due: float  # when an operator next has to leave or join a busy machine, or NEVER
    crew_share: float  # the operators' working shares, summed
    working_share: float  # of a week, for the machine that works least
    max_wait: float  # the user's bound on passing a job over, or NEVER


class JobRow:
    order: int  # counts releases, and breaks ties
    first_operation: int
    next_operation: int  # the first one not dispatched; `end_operation` when there is none
    end_operation: int
    machine: int  # where its previous operation is dispatched or running, or NONE
    option: int  # of that operation
    next_mate: int  # the next job on that machine, in a batch or at a supplier, or NONE
    tool: int  # that it holds there, or NONE
    location: int  # where its last completed operation ran, or NONE
    factory: int  # NONE until its first dispatch
    begun_on: int  # where its first unfinished operation was interrupted with work kept, or NONE
    first_assembly: int  # the first of the links in which it is the component, or NONE
    first_component: int  # the first of those in which it waits, or NONE
    next_heir: int  # scratch space of `pass_on_urgency`
    owner: int  # the job of which this row is a feeder, or NONE
    first_step: int  # the step that a feeder's operation is; otherwise 0
    feeder: int  # the row that is still making the step before this row's, or NONE
    release: float
    due: float  # its release, when it has no due date
    weight: float
    own_due: float  # `due`, `weight`, `has_due` and `urgent` include what it inherits
    own_weight: float
    tail: float  # the work that follows it in the assemblies that wait for it
    ready_at: float  # when its next operation could start, or the time since which it has waited
    ends_at: float  # the expected end on `machine`
    sent_at: float  # when it went to a supplier
    share_left: float  # of the operation that it had begun
    through_at: float  # since when a transfer's worth of its present step is made, or NEVER
    has_due: bool
    urgent: bool
    own_has_due: bool
    own_urgent: bool
    is_open: bool  # False while it is only stored
    held: bool
    queued: bool  # its next operation is in the machines' queues
    is_heir: bool  # scratch space of `pass_on_urgency`


class OperationRow:
    job: int
    first_option: int
    end_option: int
    family: int  # NONE when it needs no changeover
    pausable: int  # 0, 1, or INHERIT from the machine
    tool: int  # or NONE
    awaited: int  # components that are not finished
    choices: int  # allowed options
    main_machine: int  # the first of its fastest allowed machines
    pinned: int  # the machine that a planner has fixed it to, or NONE
    spare: int  # the row that becomes its feeder if the next step overlaps it, or NONE
    fastest: float
    expected: float  # its time, averaged by share
    work: float  # the same without the time at suppliers
    wait_after: float
    work_from: float  # the expected time of this and all that follows it, with waits and `tail`
    not_before: float  # for its material or a dated hold; else -NEVER
    next_since: float  # when a planner fixed it as its machine's next, or NEVER
    first_transfer: float  # the share of its run after which the next step may begin, or NEVER
    last_transfer: float  # the share of its run that needs the step before to be finished


class OptionRow:
    """A machine that can run an operation."""

    operation: int
    machine: int
    before: int  # neighbours in the machine's clique; see `_graph`
    after: int
    ahead: int  # neighbours in the machine's queue, while the operation is its job's next
    behind: int
    time: float  # that is left
    whole_time: float  # before any of it was done
    fixed: float  # the setup that `whole_time` includes
    share: float  # how likely this machine is to get the operation
    load: float  # what it adds to the machine's load
    refused_until: float
    allowed: bool  # False outside the job's factory, and beside the machine of a pin


class MachineRow:
    factory: int
    job: int  # dispatched or running here, or NONE, as always at a supplier
    first_mate: int  # `job`, or one of the jobs at a supplier; the rest follow `next_mate`
    option: int  # the option of that job's operation
    capacity: int  # of a batch
    sharers: int  # how many of those jobs share its time: 1 where their times add up
    pins: int  # how many in its queue are fixed as its next
    family: int  # what it is set up for, once its operation has begun
    previous_family: int  # restored when that operation is taken back
    changeover_group: int
    first_window: int
    end_window: int  # equal to `first_window` when it has no breaks
    clique: int  # the first of the allowed, undispatched options on this machine, or NONE
    front: int  # the first of those that are their job's next, or NONE: its queue, in no order
    first_skilled: int  # in `Tables.skilled`
    end_skilled: int  # equal to `first_skilled` when it needs no operator
    operator: int  # who attends it, or NONE
    last_operator: int  # who does, or last did
    start_at: float
    setup: float
    time: float  # of its operation, or of its batch
    run_time: float  # the part of `time` that follows all setting up
    resumed_at: float  # its start, or when its work last went on
    work: float  # that was left then
    attended_until: float  # when its operation no longer needs an operator
    crew_at: float  # when an operator is expected to be free for it; past only if one is free
    back_at: float  # the expected end of its breakdown, or NEVER
    batch_wait: float  # the longest wait for a fuller batch; negative for the operation's time
    free_at: float  # its operation's expected end, or the time since which it has been idle
    late_at: float  # from then on its operation is overrunning, and nobody waits for it
    load: float  # its share of all undispatched operations, as time
    visits: float  # the same, as a count
    working_share: float  # of a week
    clock_share: float  # turns its times into the plant's working time: below 1 only at a supplier
    queue: float  # its share of the jobs' next operations, as time
    busy_time: float  # of all its completed operations
    started: bool
    down: bool
    pause: bool
    outside: bool
    adds_up: bool  # a batch takes the sum of its jobs' times, and not the longest
    setup_only: bool  # it needs its operator only for the setup
    resumes: bool  # its work survives an interruption
    straight: bool  # its operation runs through breaks
    paused: bool
    stalled: bool  # its operation stands still for want of an operator
    self_staffed: bool  # its operation was begun by someone unknown, and so does not stall
    handed_over: bool  # its operator has changed, and nobody has been told


class OperatorRow:
    machine: int  # that they attend, or NONE
    skills: int  # how many
    first_window: int
    end_window: int
    leaves_at: float  # the end of their turn at `machine`
    away_until: float
    free_at: float  # as `MachineRow.crew_at`


class ToolRow:
    spare: int
    free_at: float  # as `MachineRow.crew_at`


class LinkRow:
    """A step of an assembly waits for a component. Both are jobs."""

    component: int
    assembly: int
    step: int
    next_assembly: int  # the component's next link, or NONE
    next_component: int  # the assembly's next link, or NONE


class WindowRow:
    """A span of working time. A machine's last window has no end."""

    start: float
    end: float
    worked_before: float  # the length of the machine's earlier windows


class Tables(NamedTuple):
    totals: Table[Totals]  # one row
    open_jobs: Ints  # job indexes in order of release
    jobs: Table[JobRow]
    operations: Table[OperationRow]
    options: Table[OptionRow]
    machines: Table[MachineRow]
    windows: Table[WindowRow]
    changeovers: Floats3D  # [group, from, to]; row 0 stands for the families that no entry names
    transport: Floats2D  # [from machine, to machine]
    operators: Table[OperatorRow]
    skilled: Ints  # for each skill in turn, the operators who have it
    tools: Table[ToolRow]
    links: Table[LinkRow]


def copy_tables(tables: Tables) -> Tables:
    """Return a copy to play ahead on. The tables that playing never writes are shared."""
    return tables._replace(
        totals=copied(tables.totals),
        open_jobs=tables.open_jobs.copy(),
        jobs=copied(tables.jobs),
        operations=copied(tables.operations),
        options=copied(tables.options),
        machines=copied(tables.machines),
        operators=copied(tables.operators),
        tools=copied(tables.tools),
    )
