"""Agents who learn from their rewards which action to take."""

import numpy as np
from numpy.typing import ArrayLike

from pydr.errors import InputError, check_number
from pydr.site import Array, Indices


class QLearner:
    """One agent or many independent ones, who `choose` and then `learn`, round by round.

    In round D = 1, 2, ..., action u in state x brings the reward w and the next state y::

        probability of u in x  ~  exp(Q(x, u) * greed * D**greed_growth)
        Q(x, u)  <-  Q(x, u) + (w + discount * max Q(y, .) - Q(x, u)) / visits(x, u)**rate_decay

    Q starts at 0. States and actions are numbered from 0. Every array has the agents on its first axis, even if
    there is only one. A state or a reward is one value for all of them, or one for each.

    Parameters
    ----------
    actions, states, agents : int
        How many there are.
    seed : int or numpy.random.Generator
        The same seed and rewards give the same choices.
    discount : float
        The weight of the next round, from 0 to below 1.
    rate_decay : float
        At 1, Q is the mean of all that an action has brought; at 0, the last of it.
    greed : float
        How strongly the agents favour a higher Q [1 / the reward's unit]. Lower it for large rewards, or they keep
        to the first action that pays.
    greed_growth : float
        How fast they stop exploring. At 0 they never do.
    """

    def __init__(
        self,
        *,
        actions: int,
        states: int = 1,
        agents: int = 1,
        seed: int | np.random.Generator = 0,
        discount: float = 0.0,
        rate_decay: float = 0.7,
        greed: float = 0.01,
        greed_growth: float = 1.0,
    ) -> None:
        for name, count in (("actions", actions), ("states", states), ("agents", agents)):
            check_number(f"QLearner: {name}", count, least=1, whole=True)
        if not isinstance(seed, np.random.Generator):
            check_number("QLearner: seed", seed, least=0, whole=True)
        check_number("QLearner: discount", discount, least=0)
        if discount >= 1:
            raise InputError(f"QLearner: discount is {discount:g}; it must be below 1, or Q has no limit.")
        check_number("QLearner: rate_decay", rate_decay, least=0, most=1)
        check_number("QLearner: greed", greed, least=0)
        check_number("QLearner: greed_growth", greed_growth, least=0, most=10)
        self._discount, self._rate_decay = discount, rate_decay
        self._greed, self._greed_growth = greed, greed_growth
        self._random = np.random.default_rng(seed)
        self._q, self._visits = np.zeros((2, agents, states, actions))
        self._agents = np.arange(agents)
        self._round = 1
        self._chosen: tuple[Indices, Indices, Indices] | None = None

    @property
    def q(self) -> Array:
        """A copy of what each action is thought to be worth, by agent, state and action."""
        return self._q.copy()

    @property
    def probabilities(self) -> Array:
        """The chance of each action in this round, by agent, state and action."""
        weights = self._weights(self._q)
        return np.asarray(weights / weights.sum(axis=-1, keepdims=True))

    def choose(self, state: ArrayLike | None = None) -> Indices:
        """Draw each agent's action. The `state` may be left out if there is only one."""
        states = self._states("state", state)
        ladder = self._weights(self._q[self._agents, states]).cumsum(axis=1)
        draws = self._random.random(len(ladder)) * ladder[:, -1]
        actions: Indices = (ladder[:, :-1] <= draws[:, None]).sum(axis=1)
        self._chosen = self._agents, states, actions
        return actions.copy()

    def learn(self, reward: ArrayLike, next_state: ArrayLike | None = None) -> None:
        """Credit the last choice with its reward, and end the round. Only a `discount` needs the `next_state`."""
        if self._chosen is None:
            raise InputError("QLearner: there is no choice to learn from. Call choose before each learn.")
        worth = self._for_each("reward", reward)
        if not np.isfinite(worth).all():
            raise InputError(f"QLearner: a reward is {worth[~np.isfinite(worth)][0]}; it must be finite.")
        if self._discount or next_state is not None:
            ahead = self._q[self._agents, self._states("next_state", next_state)]
            worth = worth + self._discount * ahead.max(axis=1)
        chosen, self._chosen = self._chosen, None
        self._visits[chosen] += 1
        self._q[chosen] += (worth - self._q[chosen]) / self._visits[chosen] ** self._rate_decay
        self._round += 1

    def _weights(self, q: Array) -> Array:
        greed = self._greed * float(self._round) ** self._greed_growth
        return np.asarray(np.exp(greed * (q - q.max(axis=-1, keepdims=True))))

    def _for_each(self, name: str, given: ArrayLike) -> Array:
        try:
            return np.full(len(self._agents), np.asarray(given, dtype=float))
        except (TypeError, ValueError):
            raise InputError(
                f"QLearner: {name} is {given!r:.60}. Give one number, or one for each of the "
                f"{len(self._agents)} agent(s)."
            ) from None

    def _states(self, name: str, given: ArrayLike | None) -> Indices:
        count = self._q.shape[1]
        if given is None:
            if count > 1:
                raise InputError(
                    f"QLearner: there are {count} states. Give the {name}, from 0 to {count - 1}."
                )
            return np.zeros_like(self._agents)
        states = self._for_each(name, given)
        known = (states >= 0) & (states < count) & (states == np.round(states))
        if not known.all():
            raise InputError(
                f"QLearner: {name} is {states[~known][0]:g}; it must be a whole number from 0 to {count - 1}."
            )
        return states.astype(np.intp)

    def __repr__(self) -> str:
        agents, states, actions = self._q.shape
        return f"QLearner of {agents} agent(s), {states} state(s) and {actions} action(s), in round {self._round}"
