"""`iscd`, `cfsd` and `icm`: the readings that each collects."""

from batteryd.model.reading import PackState
from batteryd.model.snapshot import Figures
from batteryd.modules.health.plugin import Plugin


class _Collector(Plugin):
    def start(self) -> None:
        self._count = 0
        self._last: Figures = {}

    def on_reading(self, pack: PackState) -> None:
        self._count += 1
        self._last = {"voltage": pack.voltage_mv, "current": pack.current_ma, "temp": pack.temp_dc}

    def figures(self) -> Figures:
        return {"readings": self._count, **self._last}


class Leakage(_Collector):
    name = "iscd"


class Failure(_Collector):
    name = "cfsd"


class Impedance(_Collector):
    name = "icm"
