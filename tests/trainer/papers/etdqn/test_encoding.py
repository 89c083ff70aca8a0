import numpy as np
import pytest

from nextop.shop._events import MachineDown
from nextop_trainer.papers.etdqn._encoding import decoded_makespan, waiting_queues, work_left
from tests.trainer.papers.graph_methods.shops import flexible_shop_at_0, job, shop_after

X, Y, Z = 1, 2, 3


def test_each_idle_machine_has_a_gene_and_a_queue_of_the_candidates_that_it_can_run():
    queues = waiting_queues(work_left(flexible_shop_at_0().tables))
    assert queues.machines.tolist() == [0, 1]
    assert queues.lengths.tolist() == [3, 2]
    assert queues.jobs[0, :3].tolist() == [X, Y, Z]
    assert queues.jobs[1, :2].tolist() == [X, Z]


@pytest.mark.parametrize(
    ("chromosome", "makespan"),
    [
        ([1, 0], 11),  # A: Y 0-4, Z 4-9, X 9-11. B: X 0-7, Y 7-8. C: Y 8-9.
        ([1, 1], 14),  # A: Y 0-4, X 4-12, X 12-14. B: Z 0-5, Y 5-6. C: Y 6-7.
        ([0, 1], 16),  # A: X 0-8, X 8-10, Y 10-14. B: Z 0-5, Y 14-15. C: Y 15-16.
        ([0, 0], 16),  # A has taken X, so B gets Z, as above.
    ],
)
def test_a_chromosome_starts_a_schedule_that_spt_completes(chromosome, makespan):
    work = work_left(flexible_shop_at_0().tables)
    assert decoded_makespan(work, waiting_queues(work), np.array(chromosome)) == makespan


def test_a_failed_machine_has_no_gene_and_is_expected_back_after_two_operations():
    work = work_left(shop_after(job("J", {"A": 3}), MachineDown("A")).tables)
    queues = waiting_queues(work)
    assert len(queues.machines) == 0
    assert decoded_makespan(work, queues, np.zeros(0, np.int64)) == 2 * 3 + 3
