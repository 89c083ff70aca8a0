"""Small helpers for the searches' inner loops."""

from nextop._jit import inner_kernel
from nextop._records import Ints

MODULUS = 2**31 - 1


@inner_kernel
def unsigned(index: int) -> int:
    """Return a row index unchanged. The mask spares compiled code its test for a negative one."""
    return index & MODULUS


@inner_kernel
def larger(first: float, second: float) -> float:
    """Return the maximum in one instruction, as no NaN needs care."""
    return first if first > second else second


@inner_kernel
def uniform(dice: Ints) -> float:
    """Draw from (0, 1) with Park and Miller's generator, alike compiled and uncompiled."""
    dice[0] = dice[0] * 48271 % MODULUS
    return dice[0] * (1.0 / MODULUS)


@inner_kernel
def below(dice: Ints, count: int) -> int:
    return int(uniform(dice) * count)


@inner_kernel
def copy_span(source: Ints, target: Ints, first: int, end: int) -> None:
    for position in range(first, end):
        target[unsigned(position)] = source[unsigned(position)]
