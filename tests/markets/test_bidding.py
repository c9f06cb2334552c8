import pytest
from pytest import approx

from pydr.errors import InputError
from pydr.markets.experiments.bidding import Buyer, bidding_game, three_generators
from pydr.markets.network.auction import DemandBid
from pydr.markets.network.clearing import clear
from pydr.markets.network.settlement import clear_day


def test_truthful_bids():
    hour = clear(three_generators(), load_mw={1: 3.2})
    assert hour.lmp_usd_per_mwh[1] == approx(1347.447, abs=5e-4)
    assert hour.dispatch_mw.tolist() == approx([1.1124, 1.3645, 0.7231], abs=5e-5)


@pytest.mark.parametrize(
    ("rule", "forward", "spot", "cost_usd"),
    [
        ("none", 1333.069, 1347.447, 3476.04),
        ("bid-based", 1351.658, 1378.000, 3532.75),
        ("reliability", 1351.658, 1347.447, 3511.36),
    ],
)
def test_under_bidding_under_each_rule(rule, forward, spot, cost_usd):
    bids = [DemandBid(bus=1, max_mw=0.7, c=1300, d=25), DemandBid(bus=1, max_mw=0.1, c=1400, d=50)]
    day = clear_day(three_generators(), day_ahead_mw={1: 2.5}, real_time_mw={1: 3.2}, bids=bids, rule=rule)
    prices = [each.lmp_usd_per_mwh[1][0] for each in (day.day_ahead, day.real_time)]
    assert prices == approx([forward, spot], abs=5e-4)
    assert day.day_ahead.committed.loc[0].tolist() == [True, True, rule == "none"]
    buyers = [
        Buyer(bus=1, load_mw=2.6, c=1300, d=25, chooses="fixed", choices_mw=[1.9]),
        Buyer(bus=1, load_mw=0.6, c=1400, d=50, chooses="most", choices_mw=[0.7]),
    ]
    last = bidding_game(rule=rule, buyers=buyers).path.iloc[-1]
    assert last.cost_1_usd == approx(cost_usd, abs=0.005)
    assert last.cost_1_usd + last.cost_2_usd == approx(day.buyers.payment_usd[1])


@pytest.mark.parametrize(
    ("rule", "verdict", "bids_mw"),
    [
        ("none", "cycling", ((0.9, 0.9), (0.2, 1.5))),
        ("bid-based", "converged", ((2.2, 0.6),)),
        ("reliability", "converged", ((0.8, 0.8),)),
    ],
)
def test_where_the_game_ends(rule, verdict, bids_mw):
    game = bidding_game(rule=rule)
    assert (game.verdict, game.bids_mw) == (verdict, bids_mw)
    assert verdict in game._repr_html_()


def test_a_short_game_is_undecided():
    assert bidding_game(rule="none", max_rounds=1).verdict == "undecided"


def test_a_fixed_bid_above_the_load_is_refused():
    with pytest.raises(InputError, match="at most 1"):
        Buyer(bus=1, load_mw=1, c=1, d=0, chooses="fixed", choices_mw=[2])
