"""The paper's rules by name: the 20 candidates of Section 3.4 and the 14 actions of Table 2."""

from collections.abc import Sequence

from nextop._errors import InputError
from nextop.policies.papers.graph_methods import _priorities

# fmt: off
ACTIONS = (
    "FIFO", "LIFO", "LPT", "SPT", "LRPT", "SRPT", "LSO", "SSO", "LOR", "MOR", "LHALF", "FHALF",
    "NINQ", "WINQ",
)
CANDIDATES = (
    "FIFO", "LSO", "LPT", "OMCT", "SIS", "LI", "SRPT", "SSO", "MOR", "FHALF", "NINQ", "WINQ",
    "LIFO", "SJF", "WSPT", "RANDOM", "LSPON", "MS", "WQ", "MCT",
)
# fmt: on
PRIORITIES: dict[str, int] = {name: getattr(_priorities, name) for name in ACTIONS + CANDIDATES}
# Table 4 has these two, of total work, where Table 2 has LRPT and SRPT.
PRIORITIES |= {"LTPT": _priorities.LTPT, "STPT": _priorities.SJF}


def priorities_of(names: Sequence[str]) -> dict[str, int]:
    """Raise `InputError` unless each name is a rule's, given once."""
    for name in names:
        if name not in PRIORITIES:
            raise InputError(f"unknown d3qpn rule {name!r}; use {', '.join(PRIORITIES)}")
        if names.count(name) > 1:
            raise InputError(f"the d3qpn rule {name} is named twice")
    return {name: PRIORITIES[name] for name in names}
