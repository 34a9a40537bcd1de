"""What will happen at a power-off, and what the board cannot do, in words."""

import re
import subprocess
from collections.abc import Iterator
from contextlib import suppress

from batteryd.board.files import LIVE_TREE
from batteryd.model.board import KERNEL_SUPPLY, Board
from batteryd.model.control import PIJUICE, WAVESHARE_E, X728, Ability, abilities_of

_PI_5 = re.compile(r"Raspberry Pi (5|500|Compute Module 5)\b")
_EDIT = "with `sudo rpi-eeprom-config --edit`"


def power_off_lines(board: Board) -> Iterator[str]:
    controllers, fault = board.wiring.controllers, board.settings.fault
    abilities, names = abilities_of(controllers), {spec.compatible for spec in controllers}
    if not fault.power_control:
        yield "the board only halts, since batteryd,power-control is 0"
        return
    if WAVESHARE_E in names:
        yield "the UPS cuts its output, unless the board is to stay off: its cut always restarts"
    elif Ability.CUT in abilities:
        yield "the UPS cuts its output at the last moment"
    else:
        yield "batteryd cannot cut the output: unless the UPS does, a halted board drains the cells"
    if Ability.RESTART in abilities:
        level = f", from {max(fault.shutdown_percent, 0) + 5}%" * (PIJUICE in names)
        yield f"after an outage it starts again when power returns{level}"
    elif X728 in names:
        yield "it starts again when power returns only if the jumper AON is fitted"
    else:
        yield "batteryd cannot have it start again when power returns"
    if board.wiring.chargers or Ability.SENSE in abilities:
        yield "if power returns during batteryd's shutdown, it reboots"


def charging_line(board: Board) -> str:
    controllers, thresholds = board.wiring.controllers, board.settings.charger.thresholds
    if Ability.CHARGING not in abilities_of(controllers) or not board.settings.fault.power_control:
        return "batteryd cannot limit it"
    text = "no limit: `batteryd set --save charger/end_threshold 80` sets one"
    if thresholds:
        text = f"it stops at {thresholds[1]}%, and goes on at {thresholds[0]}%"
    by_kernel = all(spec.compatible == KERNEL_SUPPLY for spec in controllers)
    if by_kernel:
        return f"{text}, if the kernel's driver has charge thresholds"
    senses = board.wiring.chargers or Ability.SENSE in abilities_of(controllers)
    if senses:
        return text
    return f"{text}, if the gauge measures a current: there is no power-sense signal"


def firmware_advice(board: Board) -> Iterator[str]:
    """Where a Raspberry Pi 5's own settings stand in the way. batteryd never changes them."""
    try:
        model = (LIVE_TREE / "model").read_text(errors="replace")
    except OSError:
        return
    if not _PI_5.match(model):
        return
    config = _bootloader_config()
    if config is None:
        yield f"a Pi 5 needs POWER_OFF_ON_HALT=1 and WAIT_FOR_POWER_BUTTON=0: check them {_EDIT}"
        return
    if config.get("WAIT_FOR_POWER_BUTTON") == "1":
        yield f"the Pi will not start when power returns: set WAIT_FOR_POWER_BUTTON=0 {_EDIT}"
    default = "0" if model.startswith("Raspberry Pi 5 ") else "1"
    cuts = Ability.CUT in abilities_of(board.wiring.controllers)
    if config.get("POWER_OFF_ON_HALT", default) != "1" and not cuts:
        yield f"the halted Pi will go on draining the battery: set POWER_OFF_ON_HALT=1 {_EDIT}"


def _bootloader_config() -> dict[str, str] | None:
    with suppress(OSError, subprocess.SubprocessError):
        command = ["vcgencmd", "bootloader_config"]
        done = subprocess.run(command, capture_output=True, text=True, timeout=5, check=True)
        return dict(re.findall(r"(?m)^(\w+)=(\S*)", done.stdout))
    return None
