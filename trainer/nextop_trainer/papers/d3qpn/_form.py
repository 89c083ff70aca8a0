"""Which parts of the method a run has: the ablations of Sections 4.4, 4.5 and 4.7."""

from typing import Literal

import msgspec

Encoder = Literal["transformer", "gnn", "matrix"]


class Form(msgspec.Struct, frozen=True, kw_only=True):
    """The defaults are the whole method. Double targets and multi-step returns are `QSettings`."""

    encoder: Encoder = "transformer"
    dueling: bool = True
    prioritised: bool = True
    elite: bool = True  # False explores with a falling epsilon
    noisy: bool = False  # explores by noise in the streams' weights, and in no other way
    distributional: bool = False
