"""Simulated chips, one file per family."""

from batteryd.sim.chips.base import Chip
from batteryd.sim.chips.bq27xxx import SimBq27xxx
from batteryd.sim.chips.cellwise import SimCw2015, SimCw2217
from batteryd.sim.chips.ina2xx import SimIna2xx
from batteryd.sim.chips.lc709203f import SimLc709203f
from batteryd.sim.chips.max17040 import SimMax17040
from batteryd.sim.chips.max17042 import SimMax17042
from batteryd.sim.chips.rt9426 import SimRt9426
from batteryd.sim.chips.sbs import SimSmartBattery

_FAMILIES: tuple[type[Chip], ...] = (
    SimMax17040,
    SimMax17042,
    SimBq27xxx,
    SimSmartBattery,
    SimCw2015,
    SimCw2217,
    SimRt9426,
    SimLc709203f,
    SimIna2xx,
)

CHIPS = {compatible: family for family in _FAMILIES for compatible in family.compatibles}
