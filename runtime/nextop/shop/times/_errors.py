"""How far single operations stray from their usual time. Loads no kernel.

In a print shop's public log of 3,951 operations, the logarithm of real over usual time fits
Student's t with 3 degrees of freedom and a scale of 0.38.
"""

import math

import numpy as np

from nextop._records import Floats

DEGREES = 3
MOST_ERROR = math.log(5)  # Beyond five times or a fifth, a tap was more likely forgotten.


def drawn_errors(scale: float, count: int, rng: np.random.Generator) -> Floats:
    """Return factors on a usual time. Their median is 1."""
    return np.exp((scale * rng.standard_t(DEGREES, count)).clip(-MOST_ERROR, MOST_ERROR))
