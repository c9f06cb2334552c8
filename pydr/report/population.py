"""The section on who wins and who loses among many sites."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from pydr import analysis, plot
from pydr.plot.canvas import rows_height
from pydr.report.parts import Grid, Picture, Topic, draw
from pydr.report.wording import MARKS, number, pair, percent, short_pair, usd, who
from pydr.study import StudyResults
from pydr.study.labels import OFFER, WHO, having

_TITLE = "Winners and losers among the sites"
_FEWEST_SITES = 3
_MOST_CONSUMERS = 3
_MOST_OFFERS = 20
_MOST_BARS = 30
_GAIN, _PERCENT = "consumer_surplus_change", "consumer_surplus_change_percent"


def population(results: StudyResults) -> Iterator[Topic]:
    if len(results.provenance["sites"]) < _FEWEST_SITES:
        return
    impacts = analysis.impacts(results).dropna(subset=_GAIN)
    if impacts.empty:
        return
    spread = analysis.distribution(results)
    consumers = [rows for _, rows in impacts.groupby(WHO, dropna=False, sort=False)]
    # The first of each name comes before the second of any.
    first = impacts.drop_duplicates(WHO).groupby("consumer", sort=False).cumcount().argsort(kind="stable")
    topic, told = Topic(_TITLE), set()
    topic.notes.append(
        "A site wins if its consumer surplus is higher than under the benchmark. Each site counts once, and per "
        "cent is of its benchmark bill."
    )
    if len(consumers) > _MOST_CONSUMERS:
        topic.notes.append(
            f"This shows {_MOST_CONSUMERS} of {len(consumers)} consumers; pydr.analysis.distribution has all."
        )
    for rows in (consumers[n] for n in first[:_MOST_CONSUMERS]):
        offers = [each for _, each in rows.groupby(OFFER, dropna=False, sort=False)]
        offers.sort(key=lambda each: (-_division(each), -each[_GAIN].abs().median()))
        if len(offers) > _MOST_OFFERS:
            topic.notes.append(
                f"For {who(rows.iloc[0])} it shows the {_MOST_OFFERS} of {len(offers)} tariffs and programs "
                "that divide the sites most."
            )
        offers = offers[:_MOST_OFFERS]
        if (name := rows["consumer"].iloc[0]) not in told:
            told.add(name)
            topic.findings.append(_finding(offers[0], len(results.provenance["sites"])))
        topic.pictures.extend(_pictures(offers))
        topic.grids.append(_grid(offers, spread))
    yield topic


def _division(rows: pd.DataFrame) -> int:
    return int(min((rows["outcome"] == outcome).sum() for outcome in ("wins", "loses")))


def _finding(rows: pd.DataFrame, sites: int) -> str:
    wins, loses = ((rows["outcome"] == outcome).sum() for outcome in ("wins", "loses"))
    missing = f", with {sites - len(rows)} more without a result" if len(rows) < sites else ""
    opening = (
        f"{pair(rows.iloc[0])} divides the sites most: {wins} of {len(rows)} win and {loses} lose"
        if wins and loses
        else f"No tariff has both winners and losers. On {pair(rows.iloc[0])}, {wins} of {len(rows)} sites win "
        f"and {loses} lose"
    )
    in_percent = rows[_PERCENT].notna().all()
    ranked = rows.sort_values(_PERCENT if in_percent else _GAIN)

    def amount(row: pd.Series) -> str:
        dollars = f"{usd(row[_GAIN], signed=True)}, {row['site']}"
        return f"{percent(row[_PERCENT] / 100, digits=1, signed=True)} ({dollars})" if in_percent else dollars

    return (
        f"{opening}{missing} ({who(rows.iloc[0])}). "
        f"The change in surplus{', as a share of the benchmark bill,' if in_percent else ''} "
        f"runs from {amount(ranked.iloc[0])} "
        f"to {amount(ranked.iloc[-1])}."
    )


def _pictures(offers: list[pd.DataFrame]) -> Iterator[Picture]:
    rows = pd.concat(offers)
    unit, column = ("percent", _PERCENT) if rows[_PERCENT].notna().all() else ("usd", _GAIN)
    yield draw(
        _TITLE,
        "A mark for each site. A mean can hide that some lose.",
        partial(plot.winners_and_losers, rows, unit=unit),
        height=rows_height(len(offers)) + 0.1 * len(offers),
    )
    ranked = offers[0].sort_values(column)
    caption = f"Site by site, on {pair(ranked.iloc[0])}."
    if len(ranked) > _MOST_BARS:
        caption += f" These are the {_MOST_BARS} at the two ends, of {len(ranked)}."
        ranked = pd.concat([ranked.head(_MOST_BARS // 2), ranked.tail(_MOST_BARS // 2)])
    yield draw(
        _TITLE, caption, partial(plot.impacts_by_site, ranked, unit=unit), height=rows_height(len(ranked))
    )


def _grid(offers: list[pd.DataFrame], spread: pd.DataFrame) -> Grid:
    points, rows = {"min": "lowest", "median": "median", "max": "highest"}, []
    for each in sorted(offers, key=lambda each: -each[_PERCENT].fillna(0).median()):
        own = having(spread, each.iloc[0][[*WHO, *OFFER]].to_dict()).set_index(["account", "unit"])
        surplus = own.loc["consumer_surplus", "usd"]
        cells = [short_pair(each.iloc[0]) + MARKS.get(surplus["status"], ""), str(surplus["sites"])]
        cells += [percent(surplus[name]) for name in ("winning_share", "losing_share")]
        cells += [number(surplus[name], digits=0, signed=True) for name in points]
        for account in ("consumer_surplus", "bill"):
            cells += [number(own.loc[(account, "percent"), name], digits=1, signed=True) for name in points]
        rows.append(cells)
    spreads = [
        f"{what}: {word}" for what in ("surplus, $", "surplus, %", "bill, %") for word in points.values()
    ]
    return Grid(
        f"{who(offers[0].iloc[0])}: change from the benchmark",
        ["tariff", "sites", "win", "lose", *spreads],
        rows,
    )
