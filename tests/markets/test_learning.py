import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pydr.errors import InputError
from pydr.markets.learning import QLearner


@settings(max_examples=15, deadline=None, derandomize=True)
@given(seed=st.integers(0, 999), discount=st.floats(0, 0.99), decay=st.floats(0, 1), growth=st.floats(0, 1))
def test_each_agent_follows_the_rule_written_out(seed, discount, decay, growth):
    learner = QLearner(
        actions=3, states=2, agents=2, seed=seed, discount=discount, rate_decay=decay, greed_growth=growth
    )
    random, q, visits = np.random.default_rng(seed + 1), np.zeros((2, 2, 3)), np.zeros((2, 2, 3))
    states = random.integers(2, size=(21, 2))
    for day, rewards in enumerate(random.normal(0, 20, (20, 2))):
        actions = learner.choose(states[day])
        learner.learn(rewards, states[day + 1])
        for agent in range(2):
            at = agent, states[day, agent], actions[agent]
            visits[at] += 1
            rate = 1 / visits[at] ** decay
            q[at] = (1 - rate) * q[at] + rate * (
                rewards[agent] + discount * max(q[agent, states[day + 1, agent]])
            )
    weights = np.exp(q * 0.01 * 21**growth)
    assert learner.q == pytest.approx(q)
    assert learner.probabilities == pytest.approx(weights / weights.sum(axis=2, keepdims=True))


def test_choices_are_drawn_with_the_probabilities_shown():
    learner = QLearner(actions=3, agents=30_000, greed=math.log(2))
    first = learner.choose()
    learner.learn(1)
    assert np.bincount(first) / 30_000 == pytest.approx([1 / 3] * 3, abs=0.01)
    assert learner.probabilities.max(axis=2) == pytest.approx(4 / 6)
    assert (learner.choose() == first).mean() == pytest.approx(4 / 6, abs=0.01)


def test_q_reaches_the_solution_of_the_bellman_equation():
    # The action is the next state, and leaving state 1 pays 3: V(0) = V(1) / 2 and V(1) = 3 + V(0) / 2.
    learner, state = QLearner(actions=2, states=2, discount=0.5, greed=0, rate_decay=0), 0
    for _ in range(400):
        (action,) = learner.choose(state)
        learner.learn(3 * (state == 1 and action == 0), action)
        state = action
    assert learner.q[0] == pytest.approx(np.array([[1, 2], [4, 2]]))


def test_a_seed_repeats_and_huge_rewards_do_not_overflow():
    def choices(seed):
        learner = QLearner(actions=4, agents=20, seed=seed)
        for _ in range(5):
            learner.learn(1e12 * (learner.choose() + 1))
        return list(learner.choose())

    assert choices(1) == choices(1) != choices(2)


def test_what_is_handed_out_cannot_change_the_learner():
    learner = QLearner(actions=1)
    learner.choose()[0] = 7
    learner.learn(2)
    learner.q[:] = 0
    assert learner.q.item() == 2


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda _: QLearner(actions=0), "actions is 0"),
        (lambda _: QLearner(actions=2, discount=1), "below 1"),
        (lambda _: QLearner(actions=2, greed_growth=-1), "greed_growth is -1"),
        (lambda learner: learner.choose(), "Give the state"),
        (lambda learner: learner.choose(-1), "from 0 to 1"),
        (lambda learner: learner.choose(0.5), "whole number"),
        (lambda learner: learner.choose([0, 1]), "each of the 3"),
        (lambda learner: learner.learn(1), "Give the next_state"),
        (lambda learner: learner.learn([1, np.nan, 1], 0), "reward is nan"),
        (lambda learner: [learner.learn(1, 0), learner.learn(1, 0)], "Call choose"),
    ],
)
def test_bad_input(call, words):
    learner = QLearner(actions=2, states=2, agents=3, discount=0.9)
    learner.choose(0)
    with pytest.raises(InputError, match=words):
        call(learner)
