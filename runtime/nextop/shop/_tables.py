"""The layout of the shop's state, as the kernels see it.

Jobs, operations, options and machines refer to each other by row index. A job's operations are
consecutive rows, and so are an operation's options. A release may move rows, and so may the
clock when there are calendars: never keep an operation index, an option index or a `Tables` from
one round of decisions to the next.
"""

from typing import NamedTuple

from nextop._records import Floats, Ints, Table, copied

NONE = -1
NEVER = float("inf")
INHERIT = -1


class Totals:
    now: float
    open_jobs: int  # how many entries of `Tables.open_jobs` are in use
    open_operations: int  # not dispatched yet
    open_work: float  # their summed expected time
    factories: int
    has_changeovers: bool
    has_transport: bool
    has_breaks: bool
    working_share: float  # of a week, for the machine that works least
    max_wait: float  # the user's bound on passing a job over, or NEVER


class JobRow:
    order: int  # counts releases, and breaks ties
    first_operation: int
    next_operation: int  # the first one not dispatched; `end_operation` when there is none
    end_operation: int
    machine: int  # where its previous operation is dispatched or running, or NONE
    location: int  # where its last completed operation ran, or NONE
    factory: int  # NONE until its first dispatch
    release: float
    due: float  # its release, when it has no due date
    weight: float
    ready_at: float  # the expected end on `machine`, or the time since which it has waited
    has_due: bool
    urgent: bool


class OperationRow:
    job: int
    first_option: int
    end_option: int
    family: int  # NONE when it needs no changeover
    pausable: int  # 0, 1, or INHERIT from the machine
    choices: int  # allowed options
    main_machine: int  # the first of its fastest allowed machines
    fastest: float
    expected: float  # its time, averaged by share
    work_from: float  # the expected time of this and the job's later operations


class OptionRow:
    """A machine that can run an operation."""

    operation: int
    machine: int
    before: int  # neighbours in the machine's clique; see `_graph`
    after: int
    ahead: int  # neighbours in the machine's queue, while the operation is its job's next
    behind: int
    time: float
    share: float  # how likely this machine is to get the operation
    refused_until: float
    allowed: bool  # False outside the job's factory


class MachineRow:
    factory: int
    job: int  # dispatched or running here, or NONE
    option: int  # the option of that job's operation
    family: int  # what it is set up for, once its operation has begun
    previous_family: int  # restored when that operation is taken back
    changeover_group: int
    first_window: int
    end_window: int  # equal to `first_window` when it has no breaks
    clique: int  # the first of the allowed, undispatched options on this machine, or NONE
    front: int  # the first of those that are their job's next, or NONE: its queue, in no order
    start_at: float
    setup: float
    free_at: float  # its operation's expected end, or the time since which it has been idle
    late_at: float  # from then on its operation is overrunning, and nobody waits for it
    load: float  # its share of all undispatched operations, as time
    queue: float  # its share of the jobs' next operations, as time
    busy_time: float  # of all its completed operations
    started: bool
    down: bool
    pause: bool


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
    changeovers: Floats  # [group, from, to]; row 0 stands for the families that no entry names
    transport: Floats  # [from machine, to machine]


def copy_tables(tables: Tables) -> Tables:
    """Return a copy to play ahead on. The plant's read-only tables are shared."""
    return tables._replace(
        totals=copied(tables.totals),
        open_jobs=tables.open_jobs.copy(),
        jobs=copied(tables.jobs),
        operations=copied(tables.operations),
        options=copied(tables.options),
        machines=copied(tables.machines),
    )
