"""A bound on the surplus of every choice of rates, for consumers without storage.

At the requirement, surplus equals surplus + m (revenue - requirement), whatever the multiplier m. So the
highest value of that sum within the bounds is a bound on the best design. Steps that pay the same free rates
form a group, whose part of the sum depends on one price alone and can be maximised exactly.
"""

import math
from dataclasses import dataclass

import numpy as np

from pydr.consumers import FixedLoad, QuadraticUtility
from pydr.design.trials import NET_OF, Choice, Member, Trial
from pydr.site import Array, Site
from pydr.welfare import social_cost_usd_per_kwh
from pydr.welfare.accounts import capacity_hours


@dataclass(frozen=True, eq=False)
class _Group:
    """Steps whose price rises by ``shares @ move``. Each then uses ``slope * max(headroom - rise, 0)`` kWh.

    The margins are those of the first kWh, over its social cost and over the costs that revenue is net of.
    """

    shares: Array
    slope: Array
    headroom: Array
    social_margin: Array
    revenue_margin: Array

    def gradients(self) -> Array:
        """Of surplus, of revenue, and of revenue if the use were held."""
        slope, room = self.slope * (self.headroom > 0), self.headroom
        amounts = [
            slope @ (room - self.social_margin),
            slope @ (2 * room - self.revenue_margin),
            slope @ room,
        ]
        return np.outer(amounts, self.shares)

    def rises(self, multiplier: float, down: Array, up: Array) -> tuple[Array, Array]:
        """The most that the group's part can rise above its present value, and above its tangent.

        There is an entry for each stretch of prices between two headrooms, on which the part is quadratic.
        """
        least, most = np.sort([self.shares * down, self.shares * up], axis=0).sum(axis=1)
        room, bend = self.headroom, 0.5 + multiplier
        margin = self.social_margin + multiplier * self.revenue_margin
        by_step = self.slope * np.array(
            [(margin - bend * room) * room, 2 * bend * room - margin, np.full_like(room, -bend)]
        )
        constant, linear, square = np.pad(by_step[:, ::-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1)))
        here = np.searchsorted(room, 0, side="right")
        left, right = np.maximum(np.append(-np.inf, room), least), np.minimum(np.append(room, np.inf), most)

        def highest(slope: Array) -> Array:
            top = np.divide(-slope, 2 * square, out=np.zeros_like(slope), where=square != 0)
            rise = np.array([left, right, np.clip(top, left, right)])
            return (constant - constant[here] + (slope + square * rise) * rise).max(axis=0)[left <= right]

        return highest(linear), highest(linear - linear[here])


def why_unproven(choice: Choice) -> str | None:
    """What keeps the bound from applying, if anything."""
    for consumer, site, _ in choice.members:
        # A subclass may respond in any way.
        if type(consumer) is not QuadraticUtility and type(consumer) is not FixedLoad:
            return "a consumer responds in another way than along a demand curve"
        features = {
            "storage": consumer.battery.charge_kw or consumer.battery.initial_kwh,
            "solar": consumer.solar,
            "a forecast": consumer.forecast,
        }
        if any(features.values()):
            return f"a consumer has {' and '.join(name for name, present in features.items() if present)}"
        demand = consumer.demand(site)
        for tariff in choice.unit_tariffs:
            terms = tariff.terms(site)
            terms = terms if demand.export_kw.any() else terms.without_exports()
            if terms.floors or (terms.coupled and demand.curvature.any()):
                return "the tariff has demand charges, tiers, export prices or a minimum"
    return None


def gap_usd(choice: Choice, trial: Trial) -> float:
    """How much more surplus any rates that meet the requirement could give. `why_unproven` must be None."""
    groups = [group for member in choice.members for group in _groups(choice, trial, member)]
    surplus, revenue, held = sum((group.gradients() for group in groups), np.zeros((3, len(trial.values))))
    unresponsive = choice.quantities(trial) - held
    revenue = revenue + unresponsive
    down, up = choice.lower - trial.values, choice.upper - trial.values

    def bound(multiplier: float) -> float:
        def linear(slope: Array) -> float:
            return float(multiplier * trial.miss + np.maximum(slope * down, slope * up).sum())

        rises = [group.rises(multiplier, down, up) for group in groups]
        # First as if each group had a price of its own. No better design gives up more than that in any group,
        # which rules out the far stretches, where a tangent says little.
        loose = max(linear(multiplier * unresponsive) + sum(own.max() for own, _ in rises), 0)
        curved = sum(tangent[own >= own.max() - loose].max() for own, tangent in rises)
        return float(min(loose, linear(surplus + multiplier * revenue) + curved))

    least = min(map(bound, [0.0, *(-surplus[revenue != 0] / revenue[revenue != 0])]))
    return max(least, 0.0) if math.isfinite(least) else math.nan


def _groups(choice: Choice, trial: Trial, member: Member) -> list[_Group]:
    assert isinstance(member.consumer, QuadraticUtility | FixedLoad)
    site, demand = member.site, member.consumer.demand(member.site)
    price, base, *raised = (
        tariff.terms(site).price_usd_per_kwh(len(site))
        for tariff in (trial.outcome.tariff, *choice.unit_tariffs)
    )
    costs = np.array([social_cost_usd_per_kwh(site), _capacity_usd_per_kwh(site)])
    headroom = demand.marginal - price
    steps = np.flatnonzero(demand.curvature > 0)
    steps = steps[np.argsort(headroom[steps])]
    shares, group_of = np.unique((np.array(raised) - base).T[steps].round(12), axis=0, return_inverse=True)
    social_margin, revenue_margin = demand.marginal - np.array([(1, 1), NET_OF[choice.net_of]]) @ costs
    groups = []
    for number, row in enumerate(shares):
        own = steps[group_of.ravel() == number]
        slope = member.weight * site.step_hours / demand.curvature[own]
        groups.append(_Group(row, slope, headroom[own], social_margin[own], revenue_margin[own]))
    return groups


def _capacity_usd_per_kwh(site: Site) -> Array:
    cost = np.zeros(len(site))
    if np.any(site.capacity_usd_per_kw_month):
        hours, usd_per_kw = capacity_hours(site)
        cost[hours[:, None] + np.arange(round(1 / site.step_hours))] = usd_per_kw[:, None]
    return cost
