"""Arrays of an experiment as long tables."""

from typing import Any

import numpy as np
import pandas as pd


def tidy(columns: dict[str, Any], **levels: Any) -> pd.DataFrame:
    """A row for each combination of the levels, which are the axes of each column."""
    index = pd.MultiIndex.from_product(list(levels.values()), names=list(levels))
    return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()}, index).reset_index()
