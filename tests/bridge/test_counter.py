import pytest

from nextop.bridge.mapping._settings import Signal
from nextop.bridge.signals._counter import Counter, Situation

SETTLES = None


def parts(values, quantity=20, running=True, **options):
    """Count a series, in which `SETTLES` is a pause of the debounce time."""
    counter, made = Counter(), 0
    for value in values:
        now = Situation(made, quantity, running, unseen=False)
        if value is SETTLES:
            made += counter.believe_fall(now)
        else:
            made += counter.read(value, Signal(**options), now)
    return made


@pytest.mark.parametrize(
    ("values", "made"),
    [
        pytest.param([7, 8, 8, 11], 4, id="repeats and skips"),
        pytest.param([7, 8, 0, 1, 2], 3, id="a reset"),
        pytest.param([700, 701, 2, SETTLES, 3], 4, id="a reset between two samples"),
        pytest.param([1, 0, 1], 1, id="a reset for a lot of one"),
        pytest.param([700, 0, 700, 701], 1, id="a glitch"),
        pytest.param([700, 0, SETTLES, 702], 2, id="a PLC that restarts"),
        pytest.param([65534, 65535, 0, 1], 3, id="16 bits"),
        pytest.param([65530, 3], 9, id="16 bits between two samples"),
        pytest.param([32766, 32767, -32768, -32767], 3, id="16 bits with a sign"),
        pytest.param([2**32 - 1, 1], 2, id="32 bits"),
        pytest.param([65535, 0, 65535, 0], 1, id="a glitch at the top"),
        pytest.param([65500, 0, SETTLES], 0, id="a reset near the top"),
        pytest.param([4, 5, 6, 7, 5, 6, 7], 3, id="old values again"),
        pytest.param([4, 7, 6, SETTLES], 2, id="a part that is taken back"),
        pytest.param([700, 650, SETTLES, 651], 1, id="set lower"),
        pytest.param([700, 90000, 90001], 1, id="set higher"),
    ],
)
def test_parts_are_counted_once(values, made):
    assert parts(values) == made


def test_another_top_can_be_given():
    assert parts([9998, 2], wraps_at=10000) == 4


def test_a_correction_on_an_idle_machine_is_no_parts():
    assert parts([5, 4, SETTLES], running=False) == 0
