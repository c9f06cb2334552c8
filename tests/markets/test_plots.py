import numpy as np
import pytest
from matplotlib.figure import Figure

import pydr
from pydr import markets

BRAID = markets.Market(
    supply=markets.Supply.quadratic(a=14, b=0.2),
    demand=markets.Demand.quadratic(c=55.5, d=0.25),
    forecast=markets.Lagged(2),
)


def lines(figure, *given, **options):
    ax = figure(*given, ax=Figure().subplots(), **options)
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def test_a_cobweb_steps_between_the_curves_in_two_braids():
    drawn = lines(markets.plot.cobweb, markets.simulate(BRAID, start_usd_per_mwh=[50, 40]))
    assert drawn["rounds 0, 2, ..."][:3] == pytest.approx(np.array([[11, 50], [11, 18.4], [74.2, 18.4]]))
    assert drawn["rounds 1, 3, ..."][0] == pytest.approx([31, 40])
    assert drawn["supply, at retail"] @ [-0.4, 1] == pytest.approx(14)
    assert drawn["demand"] @ [0.5, 1] == pytest.approx(55.5)


def test_a_price_path_shows_the_forward_price_following_the_spot():
    drawn = lines(markets.plot.price_path, markets.simulate(BRAID, start_usd_per_mwh=50), rounds=6)
    assert drawn["forward"][2:, 1] == pytest.approx(drawn["spot"][:4, 1])
    assert drawn["spot"][2] == pytest.approx([2, 43.68])
    with pytest.raises(pydr.InputError, match="takes the History"):
        markets.plot.price_path(BRAID)
