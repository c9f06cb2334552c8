"""Tariff studies: what a rational electricity consumer does, and who gains and loses."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pydr import analysis as analysis
    from pydr import markets as markets
    from pydr import plot as plot
    from pydr._public import *  # noqa: F403

__version__ = "0.1.0"


def __getattr__(name: str) -> Any:
    # The names load on first use, so that `pydr --help` does not wait for pandas and numba.
    if name in ("analysis", "markets", "plot"):
        return import_module(f"pydr.{name}")
    if name == "__all__" or not name.startswith("_"):
        public = import_module("pydr._public")
        if name == "__all__" or name in public.__all__:
            return getattr(public, name)
    raise AttributeError(f"module 'pydr' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__getattr__("__all__"), "__version__", "analysis", "markets", "plot"]
