"""How far ahead a consumer looks, and what it expects to find there."""

from dataclasses import dataclass

from pydr.consumers.consumer import Consumer
from pydr.errors import InputError, check_number


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Planner(Consumer):
    """The options of foresight that every built-in consumer takes."""

    horizon_hours: int | None = None
    forecast: str | None = None

    def __post_init__(self) -> None:
        check_foresight(self.horizon_hours, self.forecast)


def check_foresight(horizon_hours: int | None, forecast: str | None) -> None:
    if horizon_hours is not None:
        check_number("horizon_hours", horizon_hours, least=24, whole=True)
    if forecast is not None and not isinstance(forecast, str):
        raise InputError(f"forecast is {forecast!r:.60}. Give 'persistence', or the name of a site column.")
    if forecast is not None and horizon_hours is None:
        raise InputError(
            f"The forecast {forecast!r} needs a consumer who re-plans. Set horizon_hours, such as 48."
        )
