"""The plug-ins that come with batteryd, in the order in which they are called."""

from batteryd.modules.health.basp import Ageing
from batteryd.modules.health.cfsd import Failure
from batteryd.modules.health.icm import Impedance
from batteryd.modules.health.iscd import Leakage

BUILT_IN = {plugin.name: plugin for plugin in (Ageing, Leakage, Failure, Impedance)}
