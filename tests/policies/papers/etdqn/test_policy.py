import numpy as np
import pytest

from nextop._errors import InputError
from nextop.dispatcher import Dispatcher
from nextop.policies.papers.etdqn._features import LOAD, PICKED
from nextop.policies.papers.etdqn._policy import RULES, EtdqnPolicy
from nextop.shop._events import MachineDown
from nextop.shop._model import Machine
from nextop_trainer.papers.learning._evaluation import always
from tests.trainer.papers.graph_methods.shops import flexible_shop_at_0, job, named, shop_after


def only(rule, seed=0, waits=False):
    return EtdqnPolicy(always(list(RULES).index(rule)), seed, waits)


#       fastest idle machine   least work left   operations left
#   X          B, 7                   3                 2
#   Y          A, 4                   6                 3
#   Z          A, 5                   5                 1
@pytest.mark.parametrize(
    ("rule", "pair"),
    [("SR", "XB"), ("LR", "YA"), ("SPT", "YA"), ("LPT", "XB"), ("FOPNR", "ZA"), ("MOPNR", "YA")],
)
def test_a_rule_of_table_1_sends_its_job_to_the_fastest_idle_machine(rule, pair):
    shop = flexible_shop_at_0()
    assert named(shop, only(rule).choose(shop)) == tuple(pair)


def test_the_random_rule_reaches_each_job_and_follows_its_seed():
    shop = flexible_shop_at_0()
    first, again = ([only("Random", seed).choose(shop) for seed in range(30)] for _ in range(2))
    assert first == again
    assert {named(shop, pick)[0] for pick in first} == set("XYZ")


@pytest.mark.parametrize("waits", [False, True])
def test_a_failed_machine_is_not_selected_or_waited_for(waits):
    shop = shop_after(job("J", {"A": 1, "B": 9}), MachineDown("A"))
    assert named(shop, only("SPT", waits=waits).choose(shop)) == ("J", "B")


def test_a_job_that_waits_for_its_fastest_machine_is_passed_over():
    shop = flexible_shop_at_0()
    assert named(shop, only("SR", waits=True).choose(shop)) == ("Z", "A")


def test_the_graph_then_marks_each_rules_pick_and_the_bottleneck():
    nodes = only("SPT", waits=True).observe(flexible_shop_at_0())["nodes"]
    y, z = 3, 6  # the rows of their first operations
    assert nodes[:, PICKED:-1].argmax(0).tolist() == [z, y, y, z, z, y]
    assert nodes[:, PICKED:].sum(0).tolist() == [1] * len(RULES)
    assert nodes[[0, y], LOAD] == pytest.approx([(6 + 1 + 1) / 11, (2 + 4 + 5) / 11])


def test_a_node_has_its_operations_times_and_machine():
    shop = flexible_shop_at_0()
    nodes = only("SPT").observe(shop)["nodes"]
    # X's first operation is shared as (1/8)^4 : (1/7)^4 : 1; the other five take 13 in all.
    scale = (np.average([8, 7, 1], weights=[8**-4, 7**-4, 1]) + 13) / 6

    def short(time):
        return time / (time + scale)

    def long(time):
        return time / (time + 4 * scale)

    expected = [
        # job, step, start, end, machine, running, candidate, time, work left
        [1 / 4, 1, 0, long(6), 3 / 3, 1, 0, short(6), long(6)],  # R
        [2 / 4, 1 / 2, 0, long(7), 2 / 3, 0, 1, short(7), long(9)],  # X
        [2 / 4, 2 / 2, long(7), long(9), 1 / 3, 0, 0, short(2), long(2)],
        [3 / 4, 1 / 3, 0, long(4), 1 / 3, 0, 1, short(4), long(6)],  # Y
    ]
    np.testing.assert_allclose(nodes[:4], expected, rtol=1e-5)


def test_a_shop_with_several_factories_is_refused():
    with pytest.raises(InputError, match="2 factories, but etdqn"):
        Dispatcher([Machine("A", "north"), Machine("B", "south")], "etdqn")
