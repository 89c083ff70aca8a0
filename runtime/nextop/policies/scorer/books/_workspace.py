"""Scratch space for a round of decisions, so that deciding allocates nothing."""

from typing import NamedTuple

import numpy as np

from nextop._records import Floats, Ints, Singles, Singles2D, Table, new_table

FEATURES = 48
UNITS = 16
RULE = FEATURES  # the row of the weights that holds the rule's constants
FAMILIES = 64  # Work that waits is summed by family, modulo this.
MOST_READY = 12  # of a machine's queue, that the network gets to see
MOST_APPROACHING = 3
SHARED_ENTRIES = 256  # With many idle machines each gets a part of these, and at least 2.


class EntryRow:
    """A job on the shortlist."""

    job: int
    order: int
    machine: int  # in whose queue it was found
    rank: float  # by the rule, with precedence on top
    merit: float  # the part of the rule's score that is the same on any machine
    slack: float  # working time until it is due, less its remaining work
    urgency: float  # its weight, fading with its slack
    company: float  # the urgency of the others of its family in that queue


class PairRow:
    job: int
    machine: int
    option: int
    entry: int
    members: int  # how many jobs its batch would hold
    start: float
    setup: float
    end: float
    best_end: float  # of its operation, on any machine
    other_end: float  # of its operation, on any other machine
    precedence: float
    prior: float  # the rule's score, to which the network adds
    set_up_elsewhere: bool  # Another of its machines needs no changeover.
    can_start: bool
    struck: bool


class MachineView:
    stretch: float  # turns its working time into that of a machine with the mean hours
    backlog: float  # its running operation and its load
    soon: float  # its running operation and its queue
    pressure: float  # 1 at the bottleneck, and falling steeply away from it
    price: float  # of its time: high where many operations wait for a long backlog
    crew_load: float  # the crew's backlog against the highest, if it binds an operator
    contested: bool  # Something can start here now. Only then do the fields below hold.
    must_start: bool  # It may not be held: a supplier, or a batch that has waited long enough.
    urgency: float  # summed over its queue, by share
    staying: float  # the part of that which needs no changeover
    late_share: float
    mean_slack: float
    top_prior: float
    mean_weight: float
    setup_rate: float  # what the rule charges for a second of changeover here
    next_arrival: float  # the earliest start of a job that is on its way


class ShopView:
    scale: float  # S, the mean operation
    per_scale: float
    per_top: float
    patience: float
    top_backlog: float
    working_share: float  # the machines' mean
    per_weight: float  # 1 over the mean weight in the queues at hand


class AdviceRow:
    order: int  # of the job that it is meant for
    first_lead: int
    steps: int


class Advice(NamedTuple):
    """What the lookahead adds to scores: each operation is drawn towards a planned start.

    Unlike a fixed order, this stays useful when the floor departs from the plan, and a job that it
    does not know is drawn towards its latest start.
    """

    jobs: Table[AdviceRow]  # by job row
    leads: Floats  # by step: the working time by which it should precede its latest start
    pull: float  # score for each second of that


NO_ADVICE = Advice(new_table(AdviceRow, 0), np.zeros(0), 0.0)


class Workspace(NamedTuple):
    entries: Table[EntryRow]
    pairs: Table[PairRow]
    machines: Table[MachineView]
    shop: Table[ShopView]
    families: Floats
    listed: Ints  # by job row: where it is among the entries, if it is
    features: Singles2D  # [pair, feature]
    scores: Singles
    hidden: Singles2D  # the network's partial sums


def new_workspace(job_rows: int, machines: int) -> Workspace:
    entries = SHARED_ENTRIES + MOST_READY + (2 + MOST_APPROACHING) * (machines + 1)
    pairs = 4 * entries
    return Workspace(
        entries=new_table(EntryRow, entries),
        pairs=new_table(PairRow, pairs),
        machines=new_table(MachineView, machines),
        shop=new_table(ShopView, 1),
        families=np.zeros(FAMILIES),
        listed=np.zeros(job_rows, np.int64),
        features=np.zeros((pairs, FEATURES), np.float32),
        scores=np.zeros(pairs, np.float32),
        hidden=np.zeros((2, UNITS), np.float32),
    )
