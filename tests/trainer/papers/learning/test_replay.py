import numpy as np
import pytest

from nextop_trainer.papers.learning._replay import PrioritisedReplay, Transition, UniformReplay


def filled(kind, capacity, count, **settings):
    replay = kind(capacity, np.random.default_rng(0), **settings)
    for number in range(count):
        replay.add(Transition({"nodes": np.zeros((number + 1, 3))}, number, 0.0, None))
    return replay


def shares(replay, count):
    actions = [transition.action for transition in replay.sample(20_000).transitions]
    return np.bincount(actions, minlength=count) / len(actions)


def test_a_full_memory_forgets_the_oldest_and_draws_the_rest_alike():
    assert shares(filled(UniformReplay, 4, 6), 6) == pytest.approx([0, 0, *[0.25] * 4], abs=0.015)


def test_states_keep_their_own_sizes():
    batch = filled(UniformReplay, 4, 4).sample(20)
    assert all(len(t.state["nodes"]) == t.action + 1 for t in batch.transitions)


def test_priority_goes_with_one_over_the_rank_of_the_error():
    replay = filled(PrioritisedReplay, 9, 3, alpha=1.0)
    replay.update(np.arange(3), np.array([0.1, -50.0, 0.2]))
    assert shares(replay, 3) == pytest.approx([2 / 11, 6 / 11, 3 / 11], abs=0.015)


def test_a_new_transition_ranks_first():
    replay = filled(PrioritisedReplay, 2, 2, alpha=1.0)
    replay.sample(1)
    replay.update(np.arange(2), np.array([1.0, 9.0]))
    replay.add(Transition({}, 2, 0.0, None))
    assert shares(replay, 3) == pytest.approx([0, 1 / 3, 2 / 3], abs=0.015)


def test_weights_make_up_for_the_priorities():
    replay = filled(PrioritisedReplay, 9, 3, alpha=1.0, beta=1.0)
    replay.update(np.arange(3), np.array([3.0, 2.0, 1.0]))
    batch = replay.sample(100)
    assert batch.weights == pytest.approx((batch.slots + 1) / 3)
