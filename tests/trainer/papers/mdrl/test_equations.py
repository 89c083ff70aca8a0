"""The graph, the masks, the rewards and the rules, against cases worked out from the paper."""

import numpy as np
import pytest

from nextop import Job, JobReleased, Operation
from nextop.policies.papers.mdrl._graph import WORK_SCHEMA
from nextop.shop._model import Scenario
from nextop_trainer.papers.mdrl._episode import MdrlEpisode
from nextop_trainer.papers.mdrl._presets import TEST, paper_scenario, small_scenario
from nextop_trainer.papers.mdrl._roll_out import savings
from nextop_trainer.papers.mdrl._rules import composite_rule
from tests.trainer.papers.mdrl.shops import engine_with, job, machines, scenario, started

# Ten operations with a mean time of 2.5, so features count in units of 5. Vertices go job by job.
ROUTES = ("A3 B2", "B4 A1", "A2 B4", "B2 A2", "A2 B3")
UNIT = 5


def after(*actions, routes=ROUTES):
    """Take (job, factory) actions. Return the episode and the rewards."""
    episode = MdrlEpisode(scenario(*routes), free_steps=100)
    return episode, [episode.step(2 * job + factory) for job, factory in actions]


def test_at_first_each_bound_is_the_sum_of_its_jobs_times():
    features = after()[0].observe()["features"]
    assert features[:, 0] * UNIT == pytest.approx([3, 5, 4, 5, 2, 6, 2, 4, 2, 5])
    assert not features[:, 1].any()


def test_a_scheduled_operation_has_its_end_and_pushes_the_bounds_of_its_job():
    features = after((0, 0), (2, 0))[0].observe()["features"]
    assert features[:, 0] * UNIT == pytest.approx([3, 5, 4, 5, 5, 9, 2, 4, 2, 5])
    assert np.flatnonzero(features[:, 1]).tolist() == [0, 4]


def test_the_work_features_count_a_jobs_work_and_operations_from_the_vertex_on():
    features = MdrlEpisode(scenario(*ROUTES), 0, WORK_SCHEMA).observe()["features"]
    assert features[:4, 2] * UNIT == pytest.approx([5, 2, 5, 1])
    assert features[:4, 3].tolist() == [1, 0.5, 1, 0.5]


def test_the_work_features_count_only_the_machine_work_of_jobs_with_a_factory():
    episode = MdrlEpisode(scenario(*ROUTES), 100, WORK_SCHEMA)
    episode.step(0)  # A3 B2 goes to the first factory
    episode.step(2)  # and so does B4 A1
    features = episode.observe()["features"][:, 4:] * UNIT
    assert features[:4] == pytest.approx(np.array([[4, 3, 4], [6, 4, 0], [6, 4, 3], [4, 3, 0]]))
    assert not features[4:].any()


def test_a_roll_out_pays_the_operation_actor_what_it_saves_on_its_mean_choice():
    episode = MdrlEpisode(scenario("A1 B5", "A5 B1", factories=1), free_steps=0)
    paid = [savings(episode.picker, episode.shop, job) for job in range(2)]
    assert paid == [pytest.approx((2, 0)), pytest.approx((-2, 0))]  # makespans of 7 and 11


def test_a_roll_out_pays_the_factory_actor_for_the_faster_factory():
    only = Job("J", (Operation({"A0": 2.0, "A1": 6.0}),))
    episode = MdrlEpisode(Scenario(machines=machines(), jobs=(only,)), free_steps=0)
    assert savings(episode.picker, episode.shop, 0) == pytest.approx((0, 2))


def test_with_no_free_steps_an_operation_with_no_rival_needs_no_action():
    shop = scenario("A3 B2", "B4 A1", factories=1)
    assert MdrlEpisode(shop, free_steps=0).done
    assert not MdrlEpisode(shop).done


def test_only_operations_of_one_factory_are_joined_by_a_machine_arc():
    graph = after((0, 0), (2, 0), (4, 1))[0].observe()
    assert graph["neighbours"][[0, 1, 4, 8]].tolist() == [
        [-1, 1, -1],
        [0, -1, -1],
        [-1, 5, 0],
        [-1, 9, -1],
    ]
    assert [np.flatnonzero(row).tolist() for row in graph["members"]] == [[0, 1, 4, 5], [8, 9]]


def test_a_candidate_knows_what_it_would_follow_in_each_factory():
    graph = after((0, 0), (2, 1))[0].observe()
    assert graph["candidates"].tolist() == [1, 2, 5, 6, 8]
    assert graph["before"][4].tolist() == [0, 4]
    assert graph["neighbours"][8, 2] == 4  # A1 is free at 2, and A0 only at 3


def test_the_masks_follow_figure_2():
    assert after()[0].observe()["eligible"].all()
    eligible = after((0, 0), (1, 1), (0, 0))[0].observe()["eligible"]
    assert eligible[:3].tolist() == [[False, False], [False, True], [True, True]]


def test_a_masked_action_is_refused():
    with pytest.raises(ValueError, match="masked"):
        after((0, 0), (0, 1))


def test_the_reward_is_minus_the_gap_before_the_operation():
    # A0: J0 0-3, J2 3-5. B0: J0 3-5, which is its first, then J2 5-9. Then J1 on B0 9-13, A0 13-14.
    assert after((0, 0), (0, 0), (2, 0), (2, 0), (1, 0), (1, 0))[1] == [0, -3, 0, 0, 0, -8]


def test_an_operation_goes_into_the_first_gap_that_fits_and_earns_its_time_back():
    episode, rewards = after((0, 0), (0, 0), (1, 0), (3, 0))
    assert rewards == [0, -3, 0, 2]
    on_b = [(s.job, s.start, s.end) for s in episode.picker.slots() if s.machine == 1]
    assert on_b == [(3, 0, 2), (0, 3, 5), (1, 5, 9)]


def returns(episode, choose):
    paid = np.zeros(2)
    while not episode.done:
        eligible = np.flatnonzero(episode.observe()["eligible"])
        paid += episode.step(choose(eligible)), episode.factory_reward()
    return paid


def test_equation_5_prefers_an_empty_factory_and_the_factory_reward_does_not():
    shop = scenario("A3 B3", "A3 B3")
    stacked, spread = MdrlEpisode(shop), MdrlEpisode(shop)
    assert returns(stacked, min) == pytest.approx([-3, -(4 * 9 - 12)])
    actions = iter([0, 3, 0])
    assert returns(spread, lambda eligible: next(actions)) == pytest.approx([-6, -(4 * 6 - 12)])
    assert (stacked.cost(), spread.cost()) == (9, 6)


@pytest.mark.parametrize("number", range(3))
def test_the_rewards_add_up_to_the_idle_time_despite_replanning(number):
    shop = small_scenario(TEST, 0, number)
    episode = MdrlEpisode(shop)
    paid = returns(episode, np.random.default_rng(number).choice)
    runs = episode.schedule().operations
    work = sum(run.end - run.start for run in runs)
    ends = {run.machine: run.end for run in runs}
    assert -paid == pytest.approx(
        [sum(ends.values()) - work, len(shop.machines) * episode.cost() - work]
    )


@pytest.mark.parametrize(
    ("rule", "first"), [("fifo", "early"), ("spt", "short"), ("mwkr", "long"), ("mopnr", "many")]
)
def test_each_sequencing_rule_picks_its_job(rule, first):
    engine = engine_with(composite_rule(f"{rule}:in-turn"), job("early", "A4", 1), factories=1)
    for name, route in {"short": "A1", "long": "A5 B9", "many": "A2 B1 A1"}.items():
        engine.apply(JobReleased(job(name, route, 1), time=1))
    assert started(engine, 1) == [(first, 0, "A0")]


@pytest.mark.parametrize(
    ("rule", "factory"),
    [
        ("least-work", 1),
        ("fewest-jobs", 0),
        ("fewest-operations", 1),
        ("earliest-start", 0),
        ("in-turn", 1),
    ],
)
def test_each_assigning_rule_picks_its_factory(rule, factory):
    # Factory 0 gets one job with 3 operations and 30 of work; factory 1 two with 2 and 2 in all.
    episode, _ = after((0, 0), (1, 1), (2, 1), routes=("B10 A10 B10", "A1", "A1", "A5", "B1"))
    baseline = composite_rule(f"mwkr:{rule}")
    assert baseline.select(episode.picker, episode.shop) == 2 * 3 + factory


def test_the_generator_makes_identical_factories_and_whole_routes():
    shop = paper_scenario(TEST, 0, 0)
    factories = {machine.factory for machine in shop.machines}
    for one in shop.jobs:
        visited = [machine for operation in one.operations for machine in operation.times]
        assert sorted(visited) == sorted(machine.id for machine in shop.machines)
        for operation in one.operations:
            assert len(operation.times) == len(factories)
            assert len(set(operation.times.values())) == 1
    releases = [one.release for one in shop.jobs]
    assert releases == sorted(releases)
    assert releases[19] == 0 < releases[-1]
