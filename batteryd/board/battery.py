"""The `simple-battery` node."""

from itertools import pairwise

from batteryd.board.findings import Findings, numbers
from batteryd.board.tree import Node
from batteryd.model.battery import LIFEPO4, TECHNOLOGIES, Battery
from batteryd.model.curve import OcvCurve
from batteryd.model.numbers import nearest

_MAX_VOLTAGE = "voltage-max-design-microvolt"
_IN_MICROVOLTS = "the unit is microvolts; for 4.2 V write <4200000>"
_IN_MICROAMP_HOURS = "the unit is microamp-hours; for 3000 mAh write <3000000>"
_TEXTS = ("device-chemistry", "batteryd,cell-type")


def read_battery(node: Node, findings: Findings) -> Battery:
    def milli(name: str, low: int, high: int, remedy: str) -> float | None:
        micro = findings.number(node, name, low, high, remedy)
        return None if micro is None else micro / 1000

    chemistry = _one_of(node, "device-chemistry", list(TECHNOLOGIES), findings)
    max_mv = milli(_MAX_VOLTAGE, 2_500_000, 80_000_000, _IN_MICROVOLTS)
    series_cells = findings.number(node, "batteryd,series-cells", 1, 16)
    if max_mv is not None:
        series_cells = series_cells or nearest(max_mv / (3600 if chemistry == LIFEPO4 else 4200))
        if not 2500 <= max_mv / series_cells <= 5000:
            problem = f"that is {max_mv / series_cells:.0f} mV for each of {series_cells} in series"
            findings.add(node, _MAX_VOLTAGE, problem, "give the whole pack's full voltage")
    return Battery(
        design_mah=milli("charge-full-design-microamp-hours", 10_000, 2**31, _IN_MICROAMP_HOURS),
        min_mv=milli("voltage-min-design-microvolt", 1_000_000, 80_000_000, _IN_MICROVOLTS),
        max_mv=max_mv,
        series_cells=series_cells,
        chemistry=chemistry,
        silicon=_one_of(node, "batteryd,cell-type", ["graphite", "silicon"], findings) == "silicon",
        term_current_ma=milli("charge-term-current-microamp", 0, 2**31, "the unit is microamps"),
        ocv=_ocv_tables(node, series_cells, findings),
        properties=_as_written(node),
    )


def _one_of(node: Node, name: str, choices: list[str], findings: Findings) -> str | None:
    if name not in node.properties:
        return None
    text = "".join(node.strings(name)).strip().lower()
    if text not in choices:
        findings.add(node, name, "that is not known", f"use one of: {', '.join(choices)}")
        return None
    return text


def _ocv_tables(
    node: Node, series_cells: int | None, findings: Findings
) -> tuple[tuple[float, OcvCurve], ...]:
    tables = []
    for index, celsius in enumerate(node.cells("ocv-capacity-celsius", signed=True) or (25,)):
        name = f"ocv-capacity-table-{index}"
        if name not in node.properties:
            continue
        cells = numbers(node, name) or ()
        count = series_cells or max(1, nearest(max(cells, default=0) / 4_200_000))
        points = sorted(zip(cells[1::2], (uv / 1000 / count for uv in cells[::2]), strict=False))
        sound = all(0 <= percent <= 100 and 1500 <= mv <= 5000 for percent, mv in points)
        rising = all(low[1] <= high[1] for low, high in pairwise(points))
        if len(cells) % 2 or len(points) < 2 or not sound or not rising:
            remedy = "give pairs of microvolts and percent, like <4200000 100>, <3000000 0>"
            findings.add(node, name, "that is not a voltage that rises with the charge", remedy)
        else:
            tables.append((celsius, OcvCurve(points)))
    return tuple(sorted(tables, key=lambda table: table[0]))


def _as_written(node: Node) -> dict[str, object]:
    written: dict[str, object] = {}
    for name in node.properties.keys() - {
        "compatible",
        "phandle",
        "linux,phandle",
        "name",
        "status",
    }:
        cells = None if name in _TEXTS else numbers(node, name)
        if cells is None:
            written[name] = ",".join(node.strings(name))
        else:
            written[name] = cells[0] if len(cells) == 1 else cells
    return dict(sorted(written.items()))
