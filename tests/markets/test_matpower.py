import numpy as np
import pytest
from pytest import approx

from pydr.errors import InputError
from pydr.markets.network.clearing import build_clearing_model, clear, solve_clearing_model
from pydr.markets.network.matpower import read_matpower

# Synthetic.
CASE = """function mpc = sample
%{
mpc.baseMVA = 1;
%}
mpc.version = '2';
mpc.baseMVA = 50;  % it's not 100
mpc.bus = [
    10 3 0   0 0 0 1 1 0 230 1 1.1 0.9;
    20 1 115 9 5 0 1 1 0 230 1 1.1 0.9;
    30 4 7   0 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
    10 0 0 Inf -Inf 1 100 1 200 10;
    20 0 0 Inf -Inf 1 100 0 200 0;
    20, 0, 0, Inf, -Inf, 1, 100, ...
        1, 90, 0
];
mpc.branch = [
    10 20 0.01 0.1 0 0   0 0 0    0 1 -360 360;
    10 20 0.01 0.1 0 500 0 0 1.25 3 1 -30  30;
    10 20 0.01 0.1 0 5   0 0 0    0 0 -360 360;
];
mpc.gencost = [
    1 40 0 3 10   150 50 550 200 3550;
    2 0  0 2 1    0   0  0   0   0;
    2 0  0 3 0.25 15  8  0   0   0;
];
mpc.bus_name = {'North; 5% }'; 'South'; 'Far'};
mpc.reserves.req = 10;
"""


def read(folder, text, encoding="utf-8"):
    (folder / "case.m").write_bytes(text.encode(encoding))
    return read_matpower(folder / "case.m")


def test_a_case_clears_as_by_hand(tmp_path):
    network = read(tmp_path, CASE)
    hour = clear(network)
    assert hour.lmp_usd_per_mwh.to_dict() == approx({10: 20, 20: 20})
    assert hour.dispatch_mw.to_dict() == approx({1: 110, 3: 10})
    assert hour.cost_usd == approx(550 + 60 * 20 + 25 + 150 + 8)
    # The two lines carry 500 and 400 MW a radian.
    angle = (110 + 400 * np.radians(3)) / 900
    assert hour.flow_mw.to_dict() == approx({1: 500 * angle, 2: 110 - 500 * angle})
    assert solve_clearing_model(build_clearing_model(network)).flow_mw.loc[0].tolist() == approx(
        hour.flow_mw.tolist()
    )
    assert network.lines.limit_mw.tolist() == [np.inf, 500]
    assert network.generators.start_usd[1] == 40
    for words in (
        "load, are left out: 30",
        "Generators out",
        "left out: 3.",
        "5 MW",
        "angles",
        "reserves.req",
    ):
        assert words in " ".join(network.notes)


def test_a_limit_binds_on_a_phase_shifter(tmp_path):
    hour = clear(read(tmp_path, CASE.replace("0 500 0", "0 30 0")))
    assert hour.flow_mw.tolist() == approx([500 * (30 / 400 + np.radians(3)), 30])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_as_windows_saves_it(tmp_path, encoding):
    assert read(tmp_path, CASE.replace("\n", "\r\n"), encoding).load_mw[20][0] == 120


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mpc.reserves.req = 10;", "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;", "line 29.*code is not run"),
        ("];\nmpc.gen =", "] / 1e3;\nmpc.gen =", "line 7"),
        ("mpc.reserves.req = 10;", "mpc.dcline = [10 20 1 5];", "DC line.*status, in column 3, to 0"),
        ("mpc.gencost", "mpc.other", "no mpc.gencost"),
        ("'2'", "'1'", "must be '2'"),
        ("3 0.25 15", "4 0.25 15", "above the second degree"),
        ("3 0.25 15", "9 0.25 15", "count 9"),
        ("3550", "600", "falls by"),
        ("115 9", "115", "row 2 of mpc.bus has 12 numbers"),
        ("115 9", "1/5 9", "row 2 of mpc.bus.*'1/5'"),
        ("10 0 0 Inf", "11 0 0 Inf", "names bus 11"),
        ("30 4 7", "30 1 7", "bus 30.*no line"),
    ],
)
def test_refusals(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"case.m: .*{message}"):
        read(tmp_path, CASE.replace(old, new))
