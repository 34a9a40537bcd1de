"""`basp`: ageing, from the gauge's own figures."""

from batteryd.model.numbers import nearest
from batteryd.model.reading import PackState
from batteryd.model.snapshot import Figures
from batteryd.modules.health.plugin import Plugin, pairs


class Ageing(Plugin):
    name = "basp"

    def start(self) -> None:
        self._figures: Figures = dict.fromkeys(("cycles", "soh", "fcc", "voltage"))

    def on_reading(self, pack: PackState) -> None:
        full_mah = nearest(pack.full_mah) if pack.full_mah else None
        soh = nearest(100 * full_mah / pack.design_mah) if full_mah and pack.design_mah else None
        voltage = nearest(pack.voltage_mv or 0)
        self._figures = {"cycles": pack.cycles, "soh": soh, "fcc": full_mah, "voltage": voltage}
        self.context.publish(full_mah=full_mah, cycles=pack.cycles, state_of_health=soh)
        wear = [pack.cycles, full_mah]
        if wear != self.context.memory.get("announced", [None, None]):
            self.context.memory["announced"] = wear
            data = pairs({"cycles": pack.cycles, "capacity": full_mah})
            self.context.announce("EVT_BATT_INFO_UPDATE", data)

    def figures(self) -> Figures:
        return self._figures
