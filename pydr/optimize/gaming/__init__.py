"""The event search under any baseline rule, on the whole span or on a window of it."""

from pydr.optimize.gaming.forms import payment_usd
from pydr.optimize.gaming.outlook import Outlook
from pydr.optimize.gaming.starts import choose_events

__all__ = ["Outlook", "choose_events", "payment_usd"]
