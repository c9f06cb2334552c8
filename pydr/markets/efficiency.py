"""What a retail rule costs in welfare, beside what it does for stability."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pydr.errors import InputError
from pydr.markets.balance import equilibrium
from pydr.markets.local_stability import checked_resolution, linearised, local_verdict
from pydr.markets.market import Market
from pydr.markets.pricing import PassThrough, Pricing, numbers


def efficiency_loss(
    market: Market,
    rules: Mapping[str, Pricing] | None = None,
    *,
    wedges_usd_per_mwh: ArrayLike | None = None,
) -> pd.DataFrame:
    """Each retail rule's equilibrium and multiplier, and the social surplus that it loses.

    The loss is against full pass-through plus any cost outside the market, such as carbon.

    Parameters
    ----------
    rules : dict, optional
        Pricing rules by name. With neither these nor wedges, the market's own is assessed.
    wedges_usd_per_mwh : array, optional
        For each, the rule that adds it to the wholesale price. These rows trace the loss against the wedge, which
        for curves is the same whatever rule makes the wedge.

    Returns
    -------
    DataFrame
        A row for each ``rule``: the wholesale and retail prices, the wedge (retail less wholesale) and the load,
        as means if there are several intervals; ``social_surplus`` and ``loss`` [$]; and the ``multiplier`` and
        ``verdict`` of `stability`.
    """
    resolution = checked_resolution(market, None)
    if rules is not None and not (isinstance(rules, Mapping) and rules):
        raise InputError(
            f"efficiency_loss: rules is {rules!r:.60}. Give them by name, as in {{'flat': markets.FlatRate(40)}}."
        )
    named = list((rules or {}).items())
    if wedges_usd_per_mwh is not None:
        wedges = numbers("efficiency_loss: wedges_usd_per_mwh", wedges_usd_per_mwh).ravel()
        named += [(f"wedge {wedge:g}", PassThrough(adder_usd_per_mwh=wedge)) for wedge in wedges]
    at_cost = PassThrough(adder_usd_per_mwh=market.supply._damage(np.ones(market.demand.intervals)))
    best, rows = equilibrium(replace(market, pricing=at_cost)).social_surplus, []
    for name, rule in named or [("own", market.pricing)]:
        try:
            ruled = replace(market, pricing=rule)
            rest = equilibrium(ruled)
            multiplier = linearised(ruled, rest, resolution)[0]
        except InputError as error:
            raise InputError(f"The rule {name!r}: {error}") from None
        wholesale, retail = rest.wholesale_usd_per_mwh.mean(), rest.retail_usd_per_mwh.mean()
        rows.append(
            {
                "rule": name,
                "wholesale_usd_per_mwh": wholesale,
                "retail_usd_per_mwh": retail,
                "wedge_usd_per_mwh": retail - wholesale,
                "load_mw": rest.load_mw.mean(),
                "social_surplus": rest.social_surplus,
                "loss": best - rest.social_surplus,
                "multiplier": multiplier,
                "verdict": local_verdict(multiplier),
            }
        )
    return pd.DataFrame(rows)
