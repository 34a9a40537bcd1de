"""Chip drivers, one file per family. Internal, except as `batteryd.api` offers them."""

from batteryd.gauges.base import Gauge
from batteryd.gauges.bq27xxx import Bq27xxx
from batteryd.gauges.ina2xx import Ina2xx
from batteryd.gauges.max17040 import Max17040

_FAMILIES: tuple[type[Gauge], ...] = (Max17040, Bq27xxx, Ina2xx)

DRIVERS = {compatible: family for family in _FAMILIES for compatible in family.compatibles}
