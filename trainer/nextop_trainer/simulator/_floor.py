"""The simulated floor lives in the runtime, where promises play it too."""

from nextop.shop._floor import Floor
from nextop.shop.floor._script import outages

__all__ = ["Floor", "outages"]
