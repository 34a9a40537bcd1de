"""The plug-ins that come with batteryd, in the order in which they are called."""

from batteryd.modules.health.basp import Ageing
from batteryd.modules.health.collectors import Failure, Impedance, Leakage

BUILT_IN = {plugin.name: plugin for plugin in (Ageing, Leakage, Failure, Impedance)}
