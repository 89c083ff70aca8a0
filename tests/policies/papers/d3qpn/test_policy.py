import pytest

from nextop._errors import InputError
from nextop.policies.papers.d3qpn._policy import D3qpnPolicy
from nextop_trainer.simulator._play import play
from tests.trainer.papers.graph_methods.shops import job, scenario


def test_an_action_holds_for_one_schedule_cycle():
    actions = iter([0, 1, 0])
    policy = D3qpnPolicy(lambda picker, shop: next(actions), ["SPT", "LPT"], cycle=3)
    schedule = play(scenario(*(job(f"{time}", {"A": time}) for time in range(1, 9))), policy)
    assert "".join(run.job for run in schedule.operations) == "12387645"


def test_an_operation_with_a_choice_of_machines_is_refused():
    with pytest.raises(InputError, match="job 'J' step 1 can run on 2 machines, but d3qpn"):
        play(scenario(job("J", {"A": 1}, {"A": 1, "B": 2})), "d3qpn")
