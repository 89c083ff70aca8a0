"""Cheap curves that bring times and ratios into a network's range."""

import numpy as np

from nextop._jit import inner_kernel

TINY = 1e-9


@inner_kernel
def octaves(value: float) -> float:
    """Return log2 of a value above 0 to within 0.01, from its bits: alike on every processor."""
    bits = np.float64(value).view(np.int64)
    fraction = (bits & (2**52 - 1)) * 2.0**-52
    return float((bits >> 52) - 1023 + fraction + 0.3466 * fraction * (1.0 - fraction))


@inner_kernel
def magnitude(ratio: float) -> float:
    """Return a third of `octaves`, held within -2 and 3."""
    return min(octaves(ratio + 2.0**-6) * (1 / 3), 3.0)
