"""Each ``[[consumer]]`` table makes the consumer that the same options make in Python."""

import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pydr
from pydr.consumers import BufferedProduction, Meter, PerfectSubstitution, Solar, TwoStateOffice
from pydr.study.consumer_tables import consumer_variants
from pydr.study.digest import digest
from tests.cases import days, shop

SITE, A1, MEDIUM = days(9), pydr.tariff("pge/A-1"), pydr.Battery.medium()
CALIBRATED = 'calibration_tariff = "pge/A-1"; elasticity = -0.1'
SHOPS = '{kind = "quadratic-utility", calibration_tariff = "pge/A-1", elasticity = [-0.1, -0.2]'


def variants(text):
    return consumer_variants(tomllib.loads(text.replace("; ", "\n")), Path())[1]


def equations(make):
    return digest(replace((make(SITE) if callable(make) else make).system(SITE), name=""))


@pytest.mark.parametrize(
    ("text", "consumer"),
    [
        (
            'kind = "fixed-load"; load_kw = 2; solar = {output_kw = "load_kw", curtailable = true}',
            pydr.FixedLoad(load_kw=2, solar=Solar(output_kw="load_kw", curtailable=True)),
        ),
        (
            f'kind = "quadratic-utility"; {CALIBRATED}; calibration_method = "Regression"; solar.capacity_kw = 4',
            pydr.QuadraticUtility.calibrate(
                SITE, A1, elasticity=-0.1, method="regression", solar=Solar(capacity_kw=4)
            ),
        ),
        (
            f'kind = "perfect-substitution"; {CALIBRATED}; max_kw = inf; battery = "medium"',
            PerfectSubstitution.calibrate(SITE, A1, elasticity=-0.1, max_kw=np.inf, battery=MEDIUM),
        ),
        ('kind = "hvac"; heating_cop = 2; cooling_cop = 3', pydr.HVAC(heating_cop=2, cooling_cop=3)),
        (
            'kind = "two-state-office"; discomfort_usd_per_degree_hour = 9',
            TwoStateOffice(discomfort_usd_per_degree_hour=9),
        ),
        (
            'kind = "buffered-production"; target_kwh = 9; production_kw = 1; capacity_kwh = 2; charge_kw = 3',
            BufferedProduction(target_kwh=9, production_kw=1, capacity_kwh=2, charge_kw=3),
        ),
        (
            'kind = "meter"; battery = "medium"; solar.capacity_kw = 4; [[device]]; kind = "two-state-office"; '
            f'[[device]]; name = "shop"; kind = "quadratic-utility"; {CALIBRATED}',
            Meter(
                {
                    "two_state_office": TwoStateOffice(),
                    "shop": shop(SITE),
                    "roof": Solar(capacity_kw=4),
                    "battery": MEDIUM,
                }
            ),
        ),
        (
            'kind = "meter"; battery = "medium"; batteries_export = true',
            Meter({"battery": MEDIUM}, batteries_export=True),
        ),
    ],
)
def test_a_table_makes_its_consumer(text, consumer):
    (variant,) = variants(text)
    assert equations(variant.make) == equations(consumer)


def test_wear_and_one_way_flows_have_their_own_labels_and_hashes():
    made = variants(
        'kind = "fixed-load"; battery = ["medium", {preset = "medium", wear_usd_per_kwh = 0.05}, '
        '{preset = "medium", simultaneous = false}]'
    )
    assert [each.battery for each in made] == ["medium", "medium, wear 0.05 $/kWh", "medium, one-way"]
    assert len({equations(each.make) for each in made}) == 3


def test_a_meters_lists_multiply_out():
    made = variants(f'kind = "meter"; battery = ["none", "large"]; device = [{{kind = "hvac"}}, {SHOPS}}}]')
    assert [(each.elasticity, each.battery) for each in made] == [
        (-0.1, "none"), (-0.1, "large"), (-0.2, "none"), (-0.2, "large")
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('kind = "fixed-load"; solar.capacity = 3', "Did you mean 'capacity_kw'"),
        (
            'kind = "fixed-load"; battery.wear_usd_per_kwh = 3',
            "'capacity_kwh' is missing. Add it, or name a preset",
        ),
        (f'kind = "quadratic-utility"; {CALIBRATED}; calibration_method = "ols"', "saturated, regression"),
        (f'kind = "perfect-substitution"; {CALIBRATED}; max_kw = "5"', "finite number"),
        ('kind = "meter"', "no devices"),
        ('kind = "meter"; device = [{kind = "hvac"}, {kind = "hvac"}]', "device 2: the name 'hvac' is taken"),
        ('kind = "meter"; device = [{kind = "hvac", name = "my office"}]', "device 1: A device is named"),
        ('kind = "meter"; device = [{kind = "hvac", horizon_hours = 48}]', "plan together"),
        (f'kind = "meter"; device = [{SHOPS}}}, {SHOPS}, name = "b"}}]', "both list several"),
    ],
)
def test_bad_tables(text, words):
    with pytest.raises(pydr.InputError, match=words):
        variants(text)
