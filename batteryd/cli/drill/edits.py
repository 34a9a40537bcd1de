"""Corrections of a board file, as lines of devicetree source.

A line reaches its node by restating the path, which needs no label. If the owner later describes
another board, a line whose node has gone is harmless, where a reference to it would be an error.
"""

from typing import NamedTuple

from batteryd.board import files
from batteryd.board.battery import MAX_VOLTAGE, MIN_VOLTAGE
from batteryd.board.gauges import LINK, SHUNTS
from batteryd.board.labels import BATTERY
from batteryd.board.tree import Node
from batteryd.cli.drill.subject import Subject
from batteryd.gauges import ina2xx
from batteryd.hardware.drivers import find_drivers
from batteryd.model.board import INVERT_CURRENT, CellSpec
from batteryd.model.wiring import ChargerSpec

_PACK_VOLTAGES = (MAX_VOLTAGE, MIN_VOLTAGE)
_ACTIVE_LOW = 1


class Correction(NamedTuple):
    offer: str  # completes "Shall the drill ...?"
    lines: dict[str, str]  # by node and property


class Shunt(NamedTuple):
    node: str
    name: str
    micro_ohms: int


def ohms(micro_ohms: float) -> str:
    return f"{micro_ohms / 1e6:g} ohm"


def shunts_of(cell: CellSpec) -> list[Shunt]:
    shunts = []
    for gauge in cell.gauges:
        usual = ina2xx.USUAL_SHUNT_UOHM if gauge.compatible in ina2xx.VARIANTS else 0
        read = getattr(find_drivers().get(gauge.compatible), "properties", ())
        own = [name for name in SHUNTS if name in read]
        name = next((name for name in own if name in gauge.properties), SHUNTS[0])
        if name in own and (micro_ohms := gauge.number(name, usual)):
            shunts.append(Shunt(gauge.node, name, micro_ohms))
    return shunts


def shunt(stated: Shunt, factor: float) -> Correction:
    value = round(stated.micro_ohms * factor)
    return Correction(
        f"set the shunt to {ohms(value)}", _set(stated.node, stated.name, f"<{value}>")
    )


def direction(cell: CellSpec) -> Correction:
    lines = {}
    for gauge in cell.gauges:
        source = (
            f"/delete-property/ {INVERT_CURRENT};"
            if INVERT_CURRENT in gauge.properties
            else f"{INVERT_CURRENT};"
        )
        lines[f"{gauge.node}:{INVERT_CURRENT}"] = _within(gauge.node, source)
    return Correction(f"reverse the current of {cell}", lines)


def series(subject: Subject, cell: CellSpec, stated: int, count: int) -> Correction | None:
    """The pack's design voltages go with the count."""
    gauge = subject.node(cell.gauges[0].node)
    node = gauge.linked(LINK) or next(subject.tree.compatible_with(BATTERY), None)
    if node is None:
        return None
    lines = _set(node.path, "batteryd,series-cells", f"<{count}>")
    for name, mv in zip(_PACK_VOLTAGES, (cell.battery.max_mv, cell.battery.min_mv), strict=True):
        if mv is not None:
            lines |= _set(node.path, name, f"<{round(mv * 1000 * count / stated)}>")
    return Correction(f"set the number of cells in series to {count}", lines)


def polarity(subject: Subject, charger: ChargerSpec) -> Correction | None:
    node = subject.node(charger.node)
    _controller, *cells = node.cells("gpios") or (0,)
    if charger.online is None or len(cells) < 2 or _is_the_kernels(node):
        return None
    cells[-1] ^= _ACTIVE_LOW
    parent, _, name = charger.online.controller.rpartition("/")
    labelled = _within(parent, f"sensing: {name} {{ }};")
    specifier = _within(node.path, f"gpios = <&sensing {' '.join(map(str, cells))}>;")
    return Correction(f"invert {charger.online}", {f"{node.path}:gpios": f"{labelled} {specifier}"})


def without(charger: ChargerSpec) -> Correction:
    offer = f"leave {charger.online or 'that signal'} out, so that batteryd goes by the battery"
    return Correction(offer, _set(charger.node, "status", '"disabled"'))


def _is_the_kernels(charger: Node) -> bool:
    """Then the kernel's driver reads the line, by the polarity in the kernel's own tree."""
    return charger.file_of("compatible") == str(files.LIVE_TREE)


def _set(path: str, name: str, value: str) -> dict[str, str]:
    return {f"{path}:{name}": _within(path, f"{name} = {value};")}


def _within(path: str, body: str) -> str:
    for name in reversed(["/", *filter(None, path.split("/"))]):
        body = f"{name} {{ {body} }};"
    return body
