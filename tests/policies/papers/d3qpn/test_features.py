import numpy as np

from nextop.policies.papers.d3qpn._policy import D3qpnPolicy
from nextop_trainer.papers.learning._episode import pause
from tests.trainer.papers.graph_methods.shops import job_shop_at_4


def test_each_open_operation_has_the_seven_features_of_section_2_3():
    # Q would end last, 18 after its release, and has the most operations, 4.
    expected = [
        # job, step, state, machine, waiting time, operations left, completion rate
        [1 / 5, 1 / 4, 0, 1 / 3, 4 / 18, 3 / 4, 3 / 14],  # Q
        [1 / 5, 2 / 4, 0, 3 / 3, 7 / 18, 2 / 4, 11 / 14],
        [1 / 5, 3 / 4, 0, 2 / 3, 15 / 18, 1 / 4, 12 / 14],
        [1 / 5, 4 / 4, 0, 3 / 3, 16 / 18, 0, 1],
        [2 / 5, 3 / 3, 0, 1 / 3, 4 / 18, 0, 1],  # S
        [3 / 5, 1 / 1, 1, 2 / 3, 0, 0, 1],  # R
        [4 / 5, 1 / 1, 0, 2 / 3, 4 / 18, 0, 1],  # W
        [5 / 5, 2 / 3, 0, 1 / 3, 2 / 18, 1 / 4, 9 / 11],  # P
        [5 / 5, 3 / 3, 0, 2 / 3, 7 / 18, 0, 1],
    ]
    nodes = D3qpnPolicy(pause).observe(job_shop_at_4())["nodes"]
    np.testing.assert_allclose(nodes, expected, rtol=1e-6)
