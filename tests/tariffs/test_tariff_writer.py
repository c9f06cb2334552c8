from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pydr
from pydr import DemandCharge, EnergyCharge, FixedCharge, Period, Ratchet, Tariff, Tiers, Window
from pydr.tariffs.periods import ALWAYS
from pydr.tariffs.versions import Version, Versions
from tests.cases import days

SITE = days(40)
EVENING = Period("evening", [Window(hours="17:00-21:00"), Window(days="sunday", months=[6])])
REST = Period("rest", excluding=[EVENING])


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("saved") / "tariff.toml"


def read_back(tariff, path):
    tariff.save(path)
    return pydr.tariff(path)


@pytest.mark.parametrize("name", pydr.tariff_names())
def test_the_catalogue(name, path):
    tariff = pydr.tariff(name)
    assert read_back(tariff, path) == tariff


def test_every_option_and_numpy_numbers(path):
    tiers = Tiers(rates=np.array([0.1, 1 / 3]), up_to=[4], per="kW-day")
    ratchets = [Ratchet(share=0.5), Ratchet(share=np.linspace(0, 1, 12), months=[6], earlier_kw=[9, 8.5])]
    charges = [
        FixedCharge(usd=np.float32(0.1)),
        pydr.MinimumCharge(usd=np.int64(9000), per="year"),
        EnergyCharge(usd_per_kwh={REST: 0.1, EVENING: tiers}, export_usd_per_kwh=0, metering="net-billing"),
        EnergyCharge(usd_per_kwh=Tiers(rates=[0.01]), partial=True),
        DemandCharge(usd_per_kw=Tiers(rates=[3, 2], up_to=[2]), window_minutes=120, rolling=True),
        DemandCharge(usd_per_kw=[(EVENING, 1), (EVENING, 2), (ALWAYS, 3), (ALWAYS, 4)], ratchets=ratchets),
        DemandCharge(usd_per_kw={}),
        pydr.WholesaleCharge(averaged=True),
        pydr.CriticalPeakCharge(lmp_multiple=2, replaces=True, days=["2019-06-05"]),
    ]
    tariff = Tariff(
        "all", charges, holidays=["juneteenth", "2019-06-07"], billing_dates=["2019-06-20"], notes=["A note."]
    )
    saved = read_back(tariff, path)
    assert saved == tariff
    assert pydr.bill(saved, SITE).total == pydr.bill(tariff, SITE).total


def test_a_tiered_rate_before_a_flat_one(path):
    tariff = Tariff(
        "t", [EnergyCharge(usd_per_kwh={EVENING: Tiers(rates=[0.1, 0.3], up_to=[400]), REST: 0.2})]
    )
    assert dict(read_back(tariff, path).charges[0].usd_per_kwh) == dict(tariff.charges[0].usd_per_kwh)


NAMES = st.sampled_from(["all", "all hours", "Rates", "up to", "kind", "a (2)", "a", ""]) | st.text(
    st.sampled_from("ab .,=#\"'\\[]{}\n\r\t\u201c\u2028\u00e9"), max_size=12
)


@given(st.lists(st.tuples(NAMES, st.integers(1, 12), st.floats(-1e9, 1e9)), min_size=1, max_size=4), NAMES)
def test_any_names_and_rates(path, rates, text):
    pairs = [(Period(name, [Window(months=[month])]), rate) for name, month, rate in rates]
    charge = DemandCharge(usd_per_kw=pairs, name=text)
    tariff = Tariff(f"[charge]{text}", [charge], description=text, notes=[text, f"[\n  {text},\n]"])
    assert read_back(tariff, path) == tariff


def test_versions_with_their_own_periods_of_one_name(path):
    later = Period("evening", [Window(hours="18:00-22:00")])
    versions = Versions(
        (
            Version("2019-01-01", "2019-06-20", (DemandCharge(usd_per_kw={EVENING: 5}), FixedCharge(usd=9))),
            Version("2019-06-20", "9999-12-31", (DemandCharge(usd_per_kw={later: 7}),)),
        )
    )
    tariff = Tariff("history", [versions], rider=[Versions(versions.versions[1:], "rider")])
    saved = read_back(tariff, path)
    assert saved == tariff
    assert pydr.bill(saved, SITE).items.equals(pydr.bill(tariff, SITE).items)
    path.write_text(path.read_text().replace('end = "2019-06-20"', 'end = "2019-06-21"'))
    with pytest.raises(pydr.InputError, match="starts before the one from 2019-01-01 ends"):
        pydr.tariff(path)


def test_real_urdb_files(real_data, path):
    files = [
        each for each in (real_data / "data/raw/urdb").glob("*.json") if "missing_period" not in each.name
    ]
    assert len(files) > 10
    for file in files:
        tariff = pydr.tariff(file, leave_out=["demandreactivepowercharge"])
        assert read_back(tariff, path) == tariff, file.name


def test_what_cannot_be_saved_leaves_the_file_alone(tmp_path):
    @dataclass(frozen=True, kw_only=True)
    class Levy(FixedCharge):
        pass

    path, plain = tmp_path / "tariff.toml", pydr.tariff("pge/A-1")
    plain.save(path)
    for tariff, target, words in [
        (Tariff("mine", [Levy(usd=1)]), path, "cannot hold its Levy"),
        (Tariff("mine", [DemandCharge(usd_per_kw={Period("never", []): 1})]), path, "no windows"),
        (plain, tmp_path / "tariff.json", "End it in .toml"),
        (plain, tmp_path / "absent/tariff.toml", "Cannot write"),
        (plain, None, "not a path"),
    ]:
        with pytest.raises(pydr.InputError, match=words):
            tariff.save(target)
    assert pydr.tariff(path) == plain
