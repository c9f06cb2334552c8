import numpy as np
import pandas as pd
import pytest

import pydr
from tests.cases import days


@pytest.mark.parametrize("band", [(21, (2, 3)), ((1, 2), (3, 4)), (21, np.ones(2)), 21, "ab"])
def test_a_band_is_two_numbers(band):
    with pytest.raises(pydr.InputError, match="occupied_c"):
        pydr.HVAC(occupied_c=band)


def test_a_table_given_as_a_profile_has_its_shape_named():
    site = days(2)
    load = pd.DataFrame({"load": 1.0}, site.index)
    with pytest.raises(pydr.InputError, match=r"shape \(48, 1\).*one column"):
        pydr.solve(pydr.FixedLoad(load_kw=load), pydr.tariff("pge/A-1"), site)
