"""The pieces that the report's sections are made of."""

import base64
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field

from matplotlib.figure import Figure

_DOTS_AN_INCH = 150


@dataclass(frozen=True)
class Picture:
    section: str
    caption: str
    address: str
    width_px: int


@dataclass(frozen=True)
class Grid:
    """A table whose first `words` columns are text, and the rest numbers."""

    caption: str
    heads: list[str]
    rows: list[list[str]]
    words: int = 1
    note: str = ""


@dataclass(frozen=True)
class Topic:
    """A section that only some studies have, with its sentences for the findings."""

    title: str
    findings: list[str] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    grids: list[Grid] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def draw(
    section: str, caption: str, figure_of: Callable[..., object], *, height: float = 3.8, width: float = 7.4
) -> Picture:
    figure, image = Figure(figsize=(width, height), layout="constrained"), io.BytesIO()
    with warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes here, and whole in the tables.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure_of(ax=figure.subplots())
        figure.savefig(image, format="png", dpi=_DOTS_AN_INCH, metadata={"Software": None})
    return Picture(
        section,
        caption,
        "data:image/png;base64," + base64.b64encode(image.getvalue()).decode(),
        round(width * 96),
    )
