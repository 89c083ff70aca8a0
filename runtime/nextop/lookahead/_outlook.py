"""What the lookahead tells users, as plain data. This imports no kernel."""

from msgspec import Struct


class Planned(Struct, frozen=True):
    """An operation that has not been dispatched, and when it should run, changeover included."""

    job: str
    step: int
    machine: str
    start: float
    end: float


class Outlook(Struct, frozen=True):
    """What will probably happen: each machine's next operations and each open job's finish."""

    machines: dict[str, tuple[Planned, ...]]
    finishes: dict[str, float]


class WhatIf(Struct, frozen=True):
    """What taking a job would lead to.

    `makes_late` lists the jobs that would meet their due dates without it and miss them with it.
    `delays` says how much later each open job would finish, where it would.
    """

    finish: float
    makes_late: tuple[str, ...]
    delays: dict[str, float]
