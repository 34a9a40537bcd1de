"""Chargers, the gauges' alert lines, and the gauges that the kernel reads."""

import re
from collections.abc import Iterator, Sequence

from batteryd.board.findings import Findings
from batteryd.board.tree import Node
from batteryd.model.board import IIO_VOLTAGE, KERNEL_SUPPLY, CellSpec
from batteryd.model.wiring import Bias, ChargerSpec, LineSpec, Wiring, iio_channel

GPIO_CHARGER = "gpio-charger"
MAINS_SUPPLY = "batteryd,mains-supply"

# The flags of a GPIO specifier, as in dt-bindings/gpio/gpio.h.
_ACTIVE_LOW = 1
_BIASES: dict[int, Bias] = {16: "pull-up", 32: "pull-down", 64: "disabled"}
_LINES_IN_A_BANK = 32
_MAX_DIVISION = 100


def read_wiring(root: Node, cells: Sequence[CellSpec], findings: Findings) -> Wiring:
    specs = [spec for cell in cells for spec in cell.gauges]
    gauges = [(spec, node) for spec in specs if (node := root.find(spec.node))]
    for spec, node in gauges:
        if spec.compatible == KERNEL_SUPPLY:
            _supply_name(node, findings)
        elif spec.compatible == IIO_VOLTAGE:
            _check_iio(node, findings)
    nodes = [node for _, node in gauges]
    alerts = (read_line(node, "batteryd,alert-gpios", findings) for node in nodes)
    return Wiring(
        tuple(_chargers(root, nodes, findings)), tuple(dict.fromkeys(filter(None, alerts)))
    )


def _chargers(root: Node, gauges: list[Node], findings: Findings) -> Iterator[ChargerSpec]:
    feeders = {root.by_phandle(p) for gauge in gauges for p in gauge.cells("power-supplies")}
    for node in root.devices():
        compatibles = node.strings("compatible")
        if MAINS_SUPPLY in compatibles:
            yield ChargerSpec(node.path, _supply_name(node, findings))
        elif GPIO_CHARGER in compatibles:
            if node.strings("charger-type") == ["battery"]:
                continue  # another battery is no external power
            if node.properties.keys() & {"gpios", "charge-status-gpios"}:
                online = read_line(node, "gpios", findings)
                charging = read_line(node, "charge-status-gpios", findings)
                yield ChargerSpec(node.path, None, online, charging)
            elif "charge-current-limit-gpios" not in node.properties:
                remedy = "add the power-sense pin, like gpios = <&gpio 6 0>"
                findings.add(node, "", "this charger has no line", remedy, fatal=False)
        elif node in feeders:
            # Left out, a USB-C port beside a DC jack would charge a board that is "on battery".
            yield ChargerSpec(node.path)


def read_line(node: Node, name: str, findings: Findings) -> LineSpec | None:
    if name not in node.properties:
        return None
    phandle, *cells = node.cells(name) or (0,)
    controller = node.by_phandle(phandle)
    if (
        controller is None
        or not cells
        or controller.cells("#gpio-cells") not in ((), (len(cells),))
    ):
        remedy = "give a controller, a line and flags, like <&gpio 6 0>"
        findings.add(node, name, "that is not one GPIO line", remedy)
        return None
    if len(cells) == 3 and any(
        c.startswith("allwinner,") for c in controller.strings("compatible")
    ):
        cells = [cells[0] * _LINES_IN_A_BANK + cells[1], cells[2]]
    if len(cells) > 2:
        problem = "batteryd cannot tell which line of this controller that is"
        findings.add(node, name, problem, "only a kernel driver can read it", fatal=False)
        return None

    offset, flags = (*cells, 0)[:2]
    biases = [bias for bit, bias in _BIASES.items() if flags & bit]
    if len(biases) > 1:
        remedy = "keep one of 16 (pull-up), 32 (pull-down) and 64 (no pull)"
        findings.add(node, name, "the flags ask for more than one bias", remedy)
    label, line_name = _names(controller, offset)
    bias = biases[0] if biases else None
    return LineSpec(offset, controller.path, label, line_name, bool(flags & _ACTIVE_LOW), bias)


def _names(controller: Node, offset: int) -> tuple[str | None, str | None]:
    """The controller's label and the line's name."""
    label = next(iter(controller.strings("label")), None)
    if label is None and controller.placeholder:
        label = controller.name
    names = controller.strings("gpio-line-names")
    if offset < len(names) and names[offset]:
        return label, names[offset]
    return label, f"GPIO{offset}" if label == "gpio" else None  # a Raspberry Pi's header


def _supply_name(node: Node, findings: Findings) -> str | None:
    remedy = 'give a name from /sys/class/power_supply, like "axp20x-battery"'
    return _name(node, "batteryd,supply-name", remedy, findings)


def _check_iio(node: Node, findings: Findings) -> None:
    remedy = 'give a name from /sys/bus/iio/devices/*/name, like "ads1015"'
    _name(node, "batteryd,iio-device", remedy, findings)
    if iio_channel(node.properties.get("batteryd,iio-channel", b"")) is None:
        remedy = 'for the file in_voltage2_raw write <2> or "voltage2"'
        _refuse(node, "batteryd,iio-channel", "that is not a voltage channel", remedy, findings)
    if (divider := node.properties.get("batteryd,divider")) is not None:
        full, output = node.cells("batteryd,divider") if len(divider) == 8 else (0, 0)
        if not 0 < output <= full <= output * _MAX_DIVISION:
            remedy = "give the whole resistance, then the part that is measured, like <200 100>"
            findings.add(node, "batteryd,divider", "that is not a voltage divider", remedy)


def _name(node: Node, name: str, remedy: str, findings: Findings) -> str | None:
    text = re.fullmatch(rb"([^/\x00-\x1f]+)\0", node.properties.get(name, b""))
    if text is None:
        _refuse(node, name, "that is not a device's name", remedy, findings)
        return None
    return text[1].decode(errors="replace")


def _refuse(node: Node, name: str, problem: str, remedy: str, findings: Findings) -> None:
    findings.add(node, name, problem if name in node.properties else "it is missing", remedy)
