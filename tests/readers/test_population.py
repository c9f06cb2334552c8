"""A site for each meter. All files are synthetic, but for the last test's."""

import numpy as np
import pandas as pd
import pytest

import pydr
from pydr import InputError
from pydr.cli.file_options import FLAGS
from pydr.readers.series_file import FILE_OPTIONS
from tests.readers.samples import PACIFIC, assert_holds, rows, series, written, zipped

LOADS = pd.DataFrame({"Hall": series(), "Pool": series() * 2, "Depot": series() + 1}).rename_axis("time")


def wide(folder, loads=LOADS):
    return written(folder, loads.to_csv(), "wide.csv")


def long(folder):
    table = LOADS.melt(var_name="Meter", value_name="Load", ignore_index=False).sort_index()
    return written(folder, table.to_csv(), "long.csv")


def separate(folder):
    for name, load in LOADS.items():
        written(folder, rows("Time,Load", load, "{start},{value}"), f"{name}.meter")
    return folder / "*.meter"


def packed(folder):
    return written(folder, zipped(**{"wide.csv": LOADS.to_csv()}), "wide.zip")


def read(meters, *shared, **options):
    return pydr.read_population(pydr.SeriesFile(meters, unit="kW"), *shared, timezone=PACIFIC, **options)


@pytest.mark.parametrize("layout", [wide, long, separate, packed])
def test_each_meter_has_its_own_load_and_the_shared_prices(layout, tmp_path):
    year = rows("timestamp,lmp_usd_per_mwh,load_kw", series(), "{start},{value},99")
    sites = read(layout(tmp_path), written(tmp_path, year, "year.csv"), carbon_usd_per_mwh=5)
    assert sorted(site.name.removesuffix(".meter") for site in sites) == sorted(LOADS)
    for site in sites:
        assert_holds(site, "load_kw", LOADS[site.name.removesuffix(".meter")])
        assert_holds(site, "lmp_usd_per_mwh", series())
        assert site.carbon_usd_per_mwh == 5
        assert "year.csv: Its load_kw is not used: each meter gives its own." in site.notes


def test_a_meter_with_gaps_is_refused_filled_or_left_out_aloud(tmp_path):
    path = wide(tmp_path, LOADS.assign(Pool=LOADS["Pool"].mask(np.arange(len(LOADS)) == 7)))
    with pytest.raises(InputError, match=r"1 of 3 meters cannot be used: Pool\..*Gap.*fill=.*leave_out"):
        read(path)
    hall, pool, _ = read(path, fill="interpolate")
    assert_holds(pool, "load_kw", LOADS["Pool"])
    assert ["Filled 1 step" in " ".join(site.notes) for site in (hall, pool)] == [False, True]
    kept = read(path, leave_out=["po"], name="Town")
    assert [site.name for site in kept] == ["Town: Hall", "Town: Depot"]
    assert kept[0].notes[0] == "These meters are left out, as asked: Pool."


def test_other_columns_are_named_and_weather_is_kept(tmp_path):
    sites = read(wide(tmp_path, LOADS.assign(**{"Temp (C)": 20, "Comment": "fine"})))
    assert [site.name for site in sites] == list(LOADS)
    assert set(sites[0].series("temp_c")) == {20}
    assert "These columns are not taken for meters: Temp (C), Comment." in sites[0].notes


def test_imports_and_exports_are_one_meter(tmp_path):
    (site,) = read(wide(tmp_path, LOADS[["Pool", "Hall"]].set_axis(["Import", "Export"], axis=1)))
    assert_holds(site, "load_kw", series())


@pytest.mark.parametrize(
    ("loads", "options", "message"),
    [
        (LOADS.assign(Pool=np.nan), {"fill": "zero"}, "cannot be used: Pool.*empty in every row"),
        (LOADS.set_axis(["Hall", "Hall", "Pool"], axis=1), {}, "2 columns are named 'Hall'"),
        (LOADS, {"leave_out": ["Gym"]}, "'Gym' does not name one meter"),
        (LOADS, {"leave_out": list(LOADS)}, "names every meter"),
        (LOADS, {"fil": "zero"}, "Did you mean 'fill'"),
    ],
    ids=range(5),
)
def test_bad_populations(loads, options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(wide(tmp_path, loads), **options)


def test_meters_must_cover_one_span(tmp_path):
    pattern = separate(tmp_path)
    written(tmp_path, rows("Time,Load", series()[24:], "{start},{value}"), "Late.meter")
    with pytest.raises(InputError, match=r"different spans.*Late\.meter 2021-11-07"):
        read(pattern)
    assert {len(site) for site in read(pattern, start="2021-11-07")} == {49}
    with pytest.raises(InputError, match="No file matches"):
        read(tmp_path / "*.xml")


def test_a_site_table_fans_out(tmp_path):
    wide(tmp_path)
    written(tmp_path, rows("Time,LMP", series(), "{start},{value}"), "prices.csv")
    text = f"""tariffs = ["pge/A-1"]
        consumer = [{{ kind = "fixed-load" }}]
        [[site]]
        meters = {{ file = "wide.csv", unit = "W" }}
        file = "prices.csv"
        timezone = "{PACIFIC}"
        leave_out = ["Hall"]"""
    pool, depot = pydr.read_study(written(tmp_path, text, "study.toml")).sites
    assert_holds(pool, "load_kw", LOADS["Pool"] / 1000)
    assert_holds(depot, "lmp_usd_per_mwh", series())


def test_the_commands_have_a_flag_for_every_option():
    assert FLAGS.keys() == FILE_OPTIONS.keys()


def test_thirteen_real_buildings(real_data):
    path = real_data / "data/raw/meter_csv/pge_13_small_commercial_2016_watts.csv"
    watts = pd.read_csv(path, index_col=0)
    sites = pydr.read_population(path, real_data / "data/years/sf_rt_2016.csv", timezone=PACIFIC)
    assert [site.name for site in sites] == list(watts)
    for site in sites:
        np.testing.assert_allclose(site.series("load_kw"), watts[site.name] / 1000, rtol=1e-12)
        assert {"lmp_usd_per_mwh", "temp_c"} <= set(site.columns)


def read_wide(folder, **columns):
    path = wide(folder, pd.DataFrame(columns).rename_axis("time"))
    return {site.name: site for site in pydr.read_population(path, timezone=PACIFIC)}


@pytest.mark.parametrize("others", [["A (kW)"], ["A (kW)", "B (kW)"]])
@pytest.mark.parametrize(
    "name", ["Price Hall", "Temp Housing", "Cost Center 4", "System Lab", "Export Warehouse", "Loading Area"]
)
def test_a_name_with_a_unit_of_load_is_a_meter(name, others, tmp_path):
    sites = read_wide(tmp_path, **dict.fromkeys(others, series()), **{f"{name} (kW)": series() + 7})
    assert list(sites) == [*others, f"{name} (kW)"]
    assert_holds(sites[f"{name} (kW)"], "load_kw", series() + 7)
    assert not any(name in note for site in sites.values() for note in site.notes)


@pytest.mark.parametrize(
    "heading", ["Boiler gas (kWh)", "System load (kW)", "Cost ($)", "Rate price (p/kWh)"]
)
def test_a_quantity_is_no_meter(heading, tmp_path):
    sites = read_wide(tmp_path, **{"A (kW)": series(), "B (kW)": series() + 1, heading: 3.0})
    assert list(sites) == ["A (kW)", "B (kW)"]


@pytest.mark.parametrize(
    "pair", [("Import Hall", "Export Hall"), ("Usage", "Export Solar"), ("Load", "PV export")]
)
def test_named_exports_stay_with_their_meter(pair, tmp_path):
    (site,) = read_wide(tmp_path, **{f"{pair[0]} (kW)": series() * 3, f"{pair[1]} (kW)": series()}).values()
    assert_holds(site, "load_kw", series() * 2)


def test_the_column_that_is_read_is_not_called_unread(tmp_path):
    (site,) = read_wide(tmp_path, **{"A (kW)": series(), "Cost": 3.0}).values()
    assert any(note.endswith("These columns are not read: Cost.") for note in site.notes)


@pytest.mark.parametrize(
    ("name", "extra", "count", "note"),
    [("Total", 0, 2, "so it is left out"), ("Main", 0, 3, "name it in leave_out"), ("Total", 1, 3, None)],
)
def test_a_sum_of_the_other_meters_is_pointed_out(name, extra, count, note, tmp_path):
    loads = {"A (kW)": series() / 3, "B (kW)": series() / 7 + 1}
    loads[f"{name} (kW)"] = sum(loads.values()) + extra
    sites = read_wide(tmp_path, **{heading: load.round(2) for heading, load in loads.items()})
    assert len(sites) == count
    said = [each for each in sites["A (kW)"].notes if "sum of the other meters" in each]
    assert [note in each for each in said] == ([True] if note else [])
