"""Simulated chips, one file per family."""

from batteryd.sim.chips.base import Chip
from batteryd.sim.chips.bq27xxx import SimBq27xxx
from batteryd.sim.chips.ina2xx import SimIna2xx
from batteryd.sim.chips.max17040 import SimMax17040

_FAMILIES: tuple[type[Chip], ...] = (SimMax17040, SimBq27xxx, SimIna2xx)

CHIPS = {compatible: family for family in _FAMILIES for compatible in family.compatibles}
