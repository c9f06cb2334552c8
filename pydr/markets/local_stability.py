"""Whether a market returns to its equilibrium after a small push."""

from dataclasses import dataclass

import numpy as np

from pydr.errors import InputError, check_number
from pydr.markets.balance import Equilibrium, equilibrium
from pydr.markets.forecasts import Forecast
from pydr.markets.history import History
from pydr.markets.loop import run
from pydr.markets.market import Market, bystanders, check_market
from pydr.markets.pricing import pricing_slopes
from pydr.markets.sides import DemandSide
from pydr.site import Array

MARGINAL = 1e-7
# With more intervals than this, the Jacobian is not formed.
_MOST_FORMED = 200
_POWER_ROUNDS = 25
_CLASHES = {("stable", "cycling"), ("stable", "diverged"), ("unstable", "converged")}
_PUSH_SHARE, _PUSH_RESOLUTIONS = 0.01, 10


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Stability:
    """A market near its equilibrium, judged in two ways.

    Attributes
    ----------
    multiplier : float
        From the Jacobian: the factor by which the worst small disturbance grows, in one lag of the forecast or in
        one pattern of the load. It is negative if the disturbance changes sides.
    multipliers : array
        Those of all the disturbances that were found, largest first; complex where they spiral. They include
        shifts of load between like consumers, which always die out and never move the price, so that
        `multiplier` leaves them out.
    verdict : str
        ``stable``, ``marginal`` or ``unstable``, as the multiplier's size is below, at or above 1.
    gain : float
        What a dollar on the forward price takes off the spot price, in that worst direction. For curves under full
        pass-through it is the slope of supply over that of demand.
    run : History
        The loop itself, from just beside the equilibrium.
    """

    equilibrium: Equilibrium
    multiplier: float
    multipliers: np.ndarray
    verdict: str
    gain: float
    run: History

    def __repr__(self) -> str:
        clash = (self.verdict, self.run.verdict) in _CLASHES
        return (
            f"{self.verdict.capitalize()}: the multiplier is {self.multiplier:.6g}.\n"
            f"A perturbed run: {self.run.verdict}. {self.run.notes[0]}\n{self.equilibrium!r}"
            + (
                "\nThe two disagree: the response jumps or bends near the equilibrium. Trust the run."
                if clash
                else ""
            )
        )


def stability(market: Market, *, resolution_usd_per_mwh: float | None = None) -> Stability:
    """Judge a market's stability from the Jacobian of its demand, and from a perturbed run.

    Parameters
    ----------
    resolution_usd_per_mwh : float, optional
        The smallest swing of wholesale prices that matters; by default 0.001. It is the step of the finite
        differences and the run's tolerance, and the run starts ten times as far off. A battery's response
        jumps, so its multiplier depends on this. A curve has exact slopes, and its run starts 1% off.
    """
    resolution = checked_resolution(market, resolution_usd_per_mwh)
    rest = equilibrium(market)
    multiplier, gain, direction, multipliers = linearised(market, rest, resolution)
    return Stability(
        equilibrium=rest,
        multiplier=multiplier,
        multipliers=multipliers,
        verdict=local_verdict(multiplier),
        gain=gain,
        run=perturbed_run(market, rest, resolution, direction),
    )


def checked_resolution(market: Market, given: float | None) -> float:
    check_market(market)
    if given is not None:
        check_number("resolution_usd_per_mwh", given, above=0)
    return given or market.demand._resolution_usd_per_mwh


def local_verdict(multiplier: float) -> str:
    return (
        "marginal"
        if abs(abs(multiplier) - 1) <= MARGINAL
        else "stable"
        if abs(multiplier) < 1
        else "unstable"
    )


def perturbed_run(
    market: Market, rest: Equilibrium, resolution: float, direction: Array | None = None
) -> History:
    """A smooth push may miss the worst mode, so without that `direction` it is seeded noise."""
    retail = rest.retail_usd_per_mwh.reshape(-1, market.demand.intervals)
    if direction is None:
        direction = np.random.default_rng(0).choice([-1.0, 1.0], market.demand.intervals)
    size = _PUSH_RESOLUTIONS * resolution
    if market.demand._exact_slopes(retail[0]) is not None:
        size = max(size, _PUSH_SHARE * float(np.abs(retail).max()))
    start = [retail[number % len(retail)] + size * direction for number in range(market.forecast._memory)]
    return run(market, start, None, resolution)


def linearised(
    market: Market, rest: Equilibrium, resolution: float
) -> tuple[float, float, Array | None, np.ndarray]:
    """The multiplier, the gain, the disturbance that they are for, and all the multipliers."""
    shape = bystanders(market)[0].shape
    wholesale, retail, load_mw = (
        each.reshape(shape) for each in (rest.wholesale_usd_per_mwh, rest.retail_usd_per_mwh, rest.load_mw)
    )
    with np.errstate(all="ignore"):
        passed = [pricing_slopes(market.pricing, row) for row in wholesale]
        lifted = [market.share * market.supply._slopes(row) for row in load_mw]
        step = resolution * (float(np.abs(passed).max()) or 1.0)
        if shape[1] > _MOST_FORMED and shape[0] == 1:
            # It pushes both sides of a tie at once, so half the step counts a jump as the Jacobian does.
            gain, direction = _by_power_iteration(market.demand, retail[0], passed[0] * lifted[0], step / 2)
            gains, directions = np.array([gain]), direction[:, None]
        else:
            rounds = [
                up[:, None] * jacobian(market.demand, price, step) * on
                for up, price, on in zip(lifted, retail, passed, strict=True)
            ]
            loop = _round_the_pattern(rounds, market.forecast._lag)
            if not np.isfinite(loop).all():
                raise InputError(
                    "A curve has no finite slope at the equilibrium, so there is no multiplier. Use simulate."
                )
            gains, directions = np.linalg.eig(loop)
        persistence = market.demand._persistence(retail[0])
    # On a periodic orbit the forecast is a lag, whose root is the gain itself.
    by_gain = [market.forecast._roots(gain) for gain in gains]
    unseen: list[float] = []
    if persistence is not None:
        kept, slopes = persistence
        by_gain[0], unseen = _roots_with_memory(
            market.forecast, gains[0], kept, slopes * passed[0] * lifted[0]
        )
    roots = [max(each, key=abs) for each in by_gain]
    worst = int(np.abs(roots).argmax())
    direction = directions[:, worst].real
    multiplier = float(np.copysign(abs(roots[worst]), np.real(roots[worst]))) + 0.0
    return (
        multiplier,
        -float(gains[worst].real) + 0.0,
        direction / np.abs(direction).max() if direction.any() else None,
        np.real_if_close(sorted(np.concatenate([*by_gain, unseen]), key=abs, reverse=True)),
    )


def _roots_with_memory(
    forecast: Forecast, gain: complex, kept: Array, gains: Array
) -> tuple[list[complex], list[float]]:
    """The multipliers that show in the price, and those that do not, for members who keep part of a last move.

    The state is each kind's part of the spot price, the earlier spot prices, and perhaps the forward price.
    """
    _, firsts, kind = np.unique(kept.round(12), return_index=True, return_inverse=True)
    unseen = np.delete(kept, firsts).tolist()
    kept, gains = kept[firsts], np.bincount(kind, gains).astype(float)
    weights, own = forecast._weights(gain)
    now, last, *earlier = np.real(weights)
    kinds, size = len(kept), len(kept) + len(earlier) + 1
    forward = np.array([*(now * kept + last), *earlier, own]) / (1 - now * gains.sum())
    step = np.eye(size, k=-1)
    step[:kinds] = kept[:, None] * np.eye(kinds, size) + np.outer(gains, forward)
    step[kinds] = np.arange(size) < kinds
    step[-1] = forward
    return list(np.linalg.eigvals(step if own else step[:-1, :-1]) ** forecast._lag), unseen


def _round_the_pattern(rounds: list[Array], lag: int) -> Array:
    """The product along the chain of rounds that comes back to its start. With several chains, the worst."""
    chains = int(np.gcd(len(rounds), lag))
    products = []
    for first in range(chains):
        product = np.eye(len(rounds[0]))
        for link in range(len(rounds) // chains):
            product = rounds[(first + link * lag) % len(rounds)] @ product
        products.append(product)
    if chains == 1:
        return products[0]
    return max(products, key=lambda each: np.abs(np.linalg.eigvals(np.nan_to_num(each))).max())


def jacobian(demand: DemandSide, price_usd_per_mwh: Array, step_usd_per_mwh: float) -> Array:
    """Each interval's load against each interval's price [MW for each $/MWh]."""
    exact = demand._exact_slopes(price_usd_per_mwh)
    if exact is not None:
        return np.diag(exact)
    return np.column_stack(
        [_along(demand, price_usd_per_mwh, each, step_usd_per_mwh) for each in np.eye(demand.intervals)]
    )


def _along(demand: DemandSide, price: Array, direction: Array, step: float) -> Array:
    return (
        demand.respond(price + step * direction).load_mw - demand.respond(price - step * direction).load_mw
    ) / (2 * step)


def _by_power_iteration(
    demand: DemandSide, price: Array, feedback: Array, step: float
) -> tuple[float, Array]:
    """Load falls as its own price rises, so the gain is negative. It is the mean growth in the last rounds."""
    direction, growths = np.random.default_rng(0).uniform(-1, 1, len(price)), []
    for _ in range(_POWER_ROUNDS):
        answer = feedback * _along(demand, price, direction, step)
        growths.append(float(np.abs(answer).max() / np.abs(direction).max()))
        if not growths[-1]:
            return 0.0, direction
        direction = answer / np.abs(answer).max()
    return -float(np.mean(growths[-4:])), direction
