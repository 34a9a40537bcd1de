"""`icm`: impedance. The resistance is measured, and what needs other hardware is kept."""

from batteryd.model.numbers import nearest
from batteryd.model.reading import Contact, PackState
from batteryd.model.snapshot import Figures
from batteryd.modules.health.plugin import Plugin, pairs
from batteryd.modules.health.steps import Steps, middle

_LEAST_STEPS, _MOST_STEPS = 5, 25
_SETTLED_ERROR = 0.05
_MOVED = 0.05
_EVENTS = {"soh_acr": "EVT_SOH_ACR_UPDATE", "eis_freq": "EVT_EIS_FREQ_UPDATE"}


class Impedance(Plugin):
    name = "icm"
    inputs = tuple(_EVENTS)

    def start(self) -> None:
        memory, cells = self.context.memory, self.context.board.cells
        self._steps = [Steps(cell.battery) for cell in cells]
        self._records = [memory.setdefault(f"cell{k}", {"steps": []}) for k in range(len(cells))]
        self._has_current = True
        self._show()

    def on_reading(self, pack: PackState) -> None:
        errors = []
        for steps, record, cell in zip(self._steps, self._records, pack.sample.cells, strict=True):
            if step := steps.step(cell, pack.sample):
                values = record["steps"] = [*record["steps"][1 - _MOST_STEPS :], step.mohm]
                centre, error = middle(values)
                errors.append(error)
                if len(values) >= _LEAST_STEPS and error <= _SETTLED_ERROR:
                    record["mohm"] = centre
        if errors:
            self._combine(pack, max(errors))
        if errors or self._has_current == (pack.current_ma is None):
            self._has_current = pack.current_ma is not None
            self._show()

    def on_write(self, node: str, text: str) -> None:
        self.context.memory[node] = text
        self.context.announce(_EVENTS[node], text)
        self._show()

    def figures(self) -> Figures:
        return self._figures

    def _combine(self, pack: PackState, error: float) -> None:
        """The cells are in parallel."""
        memory = self.context.memory
        cells = zip(self._records, pack.sample.cells, strict=True)
        each = [record.get("mohm") for record, cell in cells if cell.contact is Contact.LIVE]
        if not all(each):
            return
        mohm = memory["mohm"] = 1 / sum(1 / value for value in each)
        announced = memory.get("announced")
        if announced is None or abs(mohm / announced - 1) >= max(_MOVED, 3 * error):
            memory["announced"] = mohm
            data = pairs({"dcr": nearest(mohm), "soh": self.context.wear.state_of_health})
            self.context.announce("EVT_SOH_DCR_UPDATE", data)

    def _show(self) -> None:
        memory, records = self.context.memory, self._records
        mohm = memory.get("mohm")
        cells = {f"dcr{k}": _rounded(record.get("mohm")) for k, record in enumerate(records)}
        self._figures: Figures = {
            "dcr": _rounded(mohm),
            **(cells if len(cells) > 1 else {}),
            "steps": min(len(record["steps"]) for record in records),
            "waiting": None if mohm else "steps" if self._has_current else "current",
            **{node: memory.get(node) for node in self.inputs},
        }
        self.context.publish(resistance_mohm=_rounded(mohm))


def _rounded(mohm: float | None) -> float | None:
    return None if mohm is None else round(mohm, 1)
