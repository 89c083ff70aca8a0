import numpy as np

from nextop.policies.papers.etdqn._features import RUNNING
from nextop.policies.papers.etdqn._policy import EtdqnPolicy
from nextop.policies.papers.graph_methods._open_graph import MOST_JOBS, MOST_NODES
from nextop.shop._events import OperationStarted
from nextop_trainer.papers.learning._episode import pause
from tests.trainer.papers.graph_methods.shops import job, job_shop_at_4, shop_after

observe = EtdqnPolicy(pause).observe


def test_arcs_join_the_open_operations_of_a_job_and_of_a_machine():
    graph = observe(job_shop_at_4())
    assert graph["follows"].tolist() == [0, 1, 1, 1, 0, 0, 0, 0, 1]
    assert graph["machines"].tolist() == np.eye(3)[[0, 2, 1, 2, 0, 1, 1, 0, 1]].tolist()


def test_an_operation_belongs_more_to_its_faster_machine_until_it_runs():
    flexible = job("J", {"A": 1, "B": 2})
    np.testing.assert_allclose(observe(shop_after(flexible))["machines"], [[16 / 17, 1 / 17, 0]])
    running = shop_after(flexible, OperationStarted("B", "J", 0))
    assert observe(running)["machines"].tolist() == [[0, 1, 0]]


def test_a_large_shop_is_cut_to_the_front_of_each_job():
    graph = observe(shop_after(*(job(f"J{n}", *[{"A": 1}] * 20) for n in range(40))))
    assert graph["follows"].tolist() == [0, 1, 1] * 40


def test_a_running_job_is_in_the_graph_however_many_older_ones_wait():
    jobs = [job(f"J{n}", *[{"A": 1}] * 3) for n in range(300)]
    graph = observe(shop_after(*jobs, OperationStarted("A", "J299", 0)))
    assert len(graph["nodes"]) == MOST_NODES
    assert (graph["follows"] == 0).sum() == MOST_JOBS
    assert graph["nodes"][:, RUNNING].sum() == 1


def test_an_empty_shop_has_an_empty_graph():
    assert observe(shop_after())["machines"].shape == (0, 3)
