import pytest

from nextop.policies._registry import load_policy
from nextop.policies.scorer._scorer import networks_of
from nextop_trainer.scorer._episode import Episode
from nextop_trainer.scorer._mix import KINDS, kind_of, mixed_scenario
from nextop_trainer.simulator._play import play
from tests.checker import check


@pytest.mark.parametrize("mix", KINDS)
def test_a_training_roll_out_costs_what_the_dispatcher_achieves_through_onnx(mix):
    first_of_kind = {kind_of(mix, number): number for number in reversed(range(30))}
    objective = "makespan" if mix == "makespan" else "tardiness"
    policy = load_policy(objective)
    weights = policy.networks.books if mix == "books" else policy.networks.pairs
    policy.networks = networks_of(weights)
    agreed = []
    for number in first_of_kind.values():
        scenario = mixed_scenario(mix, number, (7, 7))
        schedule = play(scenario, policy)
        check(scenario, schedule)
        (outcome,) = Episode(scenario, objective).play(weights)
        agreed.append(outcome.cost == pytest.approx(schedule.cost(objective)))
    # The two sum in another order, so a near tie may fall the other way.
    assert agreed.count(False) <= 1
