"""Names that a program reads out of what pydr returns: columns, JSON keys and Pyomo components."""

import json
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
from typer.testing import CliRunner

import pydr
from pydr import analysis, markets
from pydr.cli import app

HERE = Path(__file__).parent


def _components(model):
    return [each.name for each in model.component_objects((pyo.Var, pyo.Objective))]


def _of_studies():
    results = pydr.load_results(HERE / "format-1")
    site, tariff = results.site("synthetic"), pydr.tariff(HERE / "tariff.toml")
    shop = pydr.QuadraticUtility.calibrate(
        site, pydr.tariff("pge/A-1"), elasticity=-0.1, battery=pydr.Battery.medium()
    )
    rule = pydr.LikeDayBaseline(business=pydr.LikeDays(target=2), other=pydr.LikeDays(target=2))
    described = shop, tariff, site, pydr.DemandResponse(events=["2019-07-24 17:00"], baseline=rule)
    result = pydr.solve(*described)
    yield from (
        (f"Result.{name}", getattr(result, name))
        for name in ("schedule", "events", "baseline_hours", "limits")
    )
    yield from {
        "Bill.items": result.bill.items,
        "Bill.by_month": result.bill.by_month,
        "StudyResults.table": results.table,
    }.items()
    yield "build_model", _components(pydr.build_model(*described))
    yield "analysis.second_best_prices", analysis.second_best_prices(shop, pydr.tariff("pge/A-1-TOU"), site)
    yield from (
        (f"analysis.{name}", getattr(analysis, name)(results))
        for name in analysis.__all__
        if name != "second_best_prices"
    )
    yield "tariff_names", pydr.tariff_names()
    file = [str(HERE / "synthetic-site.csv"), "--timezone", "America/Los_Angeles", "--json"]
    for command in (["inspect", *file], ["bill", *file, "--tariff", "pge/A-1"]):
        yield f"pydr {command[0]} --json", json.loads(CliRunner().invoke(app, command).stdout)


def _of_markets():
    market = markets.LinearCobweb(a=14, b=0.2, c=55.5, d=0.25).market()
    yield "History.table", markets.simulate(market, start_usd_per_mwh=30, rounds=4).table
    yield "efficiency_loss", markets.efficiency_loss(market)
    yield "sweep_contracts", markets.sweep_contracts(market, start_usd_per_mwh=30, markups=[0], flat=False)
    day = markets.clear_hours(markets.five_bus())
    yield from (
        (f"TwoSettlements.{name}", getattr(markets.two_settlements(day, day), name))
        for name in ("generators", "buyers", "offers")
    )
    yield "Network.generators", markets.five_bus().generators
    yield "Network.lines", markets.five_bus().lines
    yield "build_clearing_model", _components(markets.build_clearing_model(markets.five_bus()))
    prices = {"day_ahead_usd_per_mwh": 40, "surplus_usd_per_mwh": 20, "shortfall_usd_per_mwh": 80}
    pool = markets.Pool(capacity_mw=100, types=(30, 130), retail_usd_per_mwh=30)
    described = markets.Aggregator(pool=pool), pd.DataFrame(prices | {"output_mw": [10, 90]})
    chosen = markets.best_offers(*described)
    yield from {"offers": chosen.offers, "dispatch": chosen.dispatch, "accounts": chosen.accounts.T}.items()
    yield from {"Pool.curves": pool.curves(), "contract_menu": markets.contract_menu(chosen)}.items()
    yield "build_offer_model", _components(markets.build_offer_model(*described))


def output_names():
    return {
        f"{source} has {name}": None for source, names in (*_of_studies(), *_of_markets()) for name in names
    }
