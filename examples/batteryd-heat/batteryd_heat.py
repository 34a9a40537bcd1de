"""A health plug-in: adds up the time that this battery has spent hot, which is what ages it most.

Install it where batteryd's Python finds it, and restart batteryd.
"""

from batteryd.api import Figures, PackState, Plugin

HOT_DC = 450
REPORT, REPORT_AFTER_S = 5001, 3600


class Heat(Plugin):
    name = "heat"

    def start(self) -> None:
        self.context.memory.setdefault("hot_s", 0)  # it lasts as long as this battery does
        self._last_s: float | None = None

    def on_reading(self, pack: PackState) -> None:
        memory, now = self.context.memory, pack.sample.awake_s
        if self._last_s is not None and pack.temp_dc is not None and pack.temp_dc >= HOT_DC:
            memory["hot_s"] += now - self._last_s
        self._last_s = now
        if memory["hot_s"] >= REPORT_AFTER_S and not memory.get("reported"):
            memory["reported"] = True
            self.context.report(REPORT)

    def figures(self) -> Figures:
        return {"hot_minutes": int(self.context.memory["hot_s"] // 60)}
