"""The event search under any baseline rule, on the whole span or on a window of it."""

from pydr.optimize.gaming.forms import payment_usd
from pydr.optimize.gaming.moves import choose_events
from pydr.optimize.gaming.outlook import Outlook

__all__ = ["Outlook", "choose_events", "payment_usd"]
