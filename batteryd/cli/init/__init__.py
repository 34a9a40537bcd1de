"""`batteryd init`"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from batteryd.board.files import BOARD_FOLDER, CORRECTED, LIVE_TREE, default_files
from batteryd.board.slips import LEAST_USUAL_SHUNT_UOHM, meant_address
from batteryd.cli.init.choice import Choice, by_probing, by_supply
from batteryd.cli.support import starters
from batteryd.cli.support.boards import board_from
from batteryd.cli.support.quantities import parse_parameter, split_at_commas
from batteryd.cli.support.starters import Starter
from batteryd.hardware.drivers import find_drivers
from batteryd.hardware.kernel_survey import KernelBattery
from batteryd.model.board import Board
from batteryd.model.errors import UserError, reason
from batteryd.model.text import one_line, quoted

# One name, so that a second run replaces the board and never adds a gauge. Later files adjust it.
FILE_NAME = "10-board.dts"
UNIT = "batteryd.service"
_RESTART_PATIENCE_S = 120
_NO_CAPACITY = "The capacity is not stated. Put it in the file, for the charge and the time left."


def arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    # Not "?" and "*", which would match nothing before a flag, and refuse the words after it.
    parser.usage = "%(prog)s [-h] [--list] [--output FILE] [--force] [BOARD] [NAME=VALUE ...]"
    add("board", metavar="BOARD", help="a shipped board, else what probe finds").required = False
    add(
        "parameters",
        nargs="+",
        default=[],
        metavar="NAME=VALUE",
        help="capacity=3000mAh, bus=1, addr=0x36, a current monitor's shunt=R010, "
        "or supply=NAME for one of the kernel's batteries",
    ).required = False
    add("--list", action="store_true", help="show the shipped boards")
    add(
        "--output",
        metavar="FILE",
        help=f"where to write, or - to print (default {BOARD_FOLDER / FILE_NAME})",
    )
    add("--force", action="store_true", help="replace the file if it is there")


def run(args: argparse.Namespace) -> None:
    if args.list:
        _list()
        return
    name, supply, words = _sorted_out([args.board or "", *args.parameters])
    values = dict(map(parse_parameter, words))
    path = BOARD_FOLDER / FILE_NAME if args.output is None else Path(args.output)
    if path.is_dir():
        path /= FILE_NAME
    if args.output != "-" and os.path.lexists(path) and not args.force:
        raise _already_there(path)

    for_this_machine = args.output != "-" and path.parent.resolve() == BOARD_FOLDER.resolve()
    if name is not None:
        starter, kernels = Choice(starters.named(name))
    elif supply is not None:
        starter, kernels = by_supply(supply, must_be_here=for_this_machine)
    else:
        starter, kernels = by_probing(values)
    text = starter.written(values)
    _refuse_slips(words, starter)
    board = _checked(text, BOARD_FOLDER / path.name if for_this_machine else None)
    for warning in board.warnings:
        print(f"batteryd: warning: {warning}", file=sys.stderr)
    if args.output == "-":
        sys.stdout.write(text)
        return
    _write(path, text, replace=args.force)
    if kernels is None:
        print(f"Wrote {path}: {' and '.join(map(str, board.cells))}.")
        _advise(starter, board, probed=name is None)
    else:
        print(f"Wrote {path}: the kernel's battery {one_line(kernels.name)}.")
        _advise_on_kernels(kernels, board)
    if for_this_machine and (corrections := BOARD_FOLDER / CORRECTED).exists():
        print(f"A drill's corrections still apply. For other hardware, remove {corrections}.")
    if args.output is None:
        _restart_service()


def _list() -> None:
    boards = starters.shipped().values()
    width = max(len(board.name) for board in boards)
    for board in boards:
        chips = ", ".join(dict.fromkeys(f"{chip} at {at:#04x}" for chip, at in board.chips))
        print(f"{board.name:{width}}  {board.title} ({chips})")


def _sorted_out(given: list[str]) -> tuple[str | None, str | None, list[str]]:
    """The board's name, the supply's, and the other words. A supply's name may hold a comma."""
    parts = [re.split("(?i)(?:^|,)supply=", word, maxsplit=1) for word in given]
    supplies = [supply for _, *rest in parts for supply in rest]
    words = [word for others, *_ in parts for word in split_at_commas(others)]
    name = words.pop(0) if words and "=" not in words[0] else None
    if name is not None and supplies:
        raise UserError("supply= stands in place of a board's name", "give only one of the two")
    return name, Path(supplies[-1]).name if supplies else None, words


def _refuse_slips(words: list[str], starter: Starter) -> None:
    """A bare number that is most likely in another base or unit. Spelt out, it is believed."""
    drivers = [find_drivers()[chip] for chip, _ in starter.chips if chip in find_drivers()]
    possible = {address for driver in drivers for address in driver.addresses}
    for word in words:
        name, value = parse_parameter(word)
        if not word.partition("=")[2].strip().isdecimal():
            continue
        if name.endswith("addr") and (meant := meant_address(value, possible)):
            problem = f"{quoted(word)} is in decimal, and this chip is not found at {value:#04x}"
            raise UserError(problem, f"did you mean {name}={meant:#04x}?")
        if name == "shunt" and value < LEAST_USUAL_SHUNT_UOHM:
            problem = f"{quoted(word)} is only {value / 1e6:f} ohm: the unit is micro-ohms"
            remedy = (
                f"for {value} milliohms write shunt={value * 1000}; "
                f"if it is that small, write shunt={value}uohm"
            )
            raise UserError(problem, remedy)


def _checked(text: str, place: Path | None) -> Board:
    """The board that the daemon would get: with a `place`, beside this machine's other files."""
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, FILE_NAME)
        draft.write_text(text, "utf-8")
        try:
            alone = board_from([str(draft)])
            board = alone if place is None else board_from(_machines_files(draft, place))
        except UserError as error:
            problem = error.problem.replace(f"{draft}: ", "")
            raise UserError(f"nothing was written: {problem}", error.remedy) from None
    own = {gauge.node for cell in alone.cells for gauge in cell.gauges}
    for other in (gauge for cell in board.cells for gauge in cell.gauges):
        if other.node not in own:  # the two would be taken for cells in parallel
            remedy = "keep it, or remove it from the file that `batteryd check` names"
            raise UserError(f"nothing was written: this machine has a gauge, {other}", remedy)
    return board


def _machines_files(draft: Path, place: Path) -> list[str]:
    try:
        present = default_files()
    except UserError:  # there are none yet
        present = []
    live = [file for file in present if file == str(LIVE_TREE)]
    files = sorted({*present, str(place)} - {*live})
    return [*live, *(str(draft) if file == str(place) else file for file in files)]


def _write(path: Path, text: str, *, replace: bool) -> None:
    """All of it or nothing, even if the power fails."""
    if path.exists() and not path.is_file():
        raise UserError(f"{path} is not a plain file", "give another --output, or - to print")
    try:
        if not path.parent.exists():
            umask = os.umask(0o022)  # `batteryd check` is for everyone
            try:
                path.parent.mkdir(parents=True)
            finally:
                os.umask(umask)
        with tempfile.TemporaryDirectory(prefix=".init-", dir=path.parent) as folder:
            draft = Path(folder, path.name)
            with draft.open("w", encoding="utf-8") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            draft.chmod(0o644)
            if os.path.lexists(path) and not replace:
                raise _already_there(path)
            draft.replace(path)
    except OSError as error:
        needs_root = isinstance(error, PermissionError)
        remedy = "use sudo, or give --output FILE" if needs_root else "give another --output"
        raise UserError(f"{path}: {reason(error)}", remedy) from None


def _already_there(path: Path) -> UserError:
    return UserError(f"{path} is already there", "edit it, or add --force to replace it")


def _advise(starter: Starter, board: Board, *, probed: bool) -> None:
    if board.battery.design_mah is None:
        print(_NO_CAPACITY)
    if "shunt" in starter.parameters:
        print("Check the shunt's value in the file, and that the current is negative on battery.")
    if probed and starter.name in find_drivers():
        address = board.cells[0].gauges[0].address
        like = [b.name for b in starters.shipped().values() if b.fits(starter.name, address)]
        if like:
            print(f"If the board is {' or '.join(like)}, `batteryd init NAME --force` knows more.")


def _advise_on_kernels(battery: KernelBattery, board: Board) -> None:
    if battery.inputs:
        print(f"External power is taken from {one_line(' and '.join(battery.inputs))}.")
    if board.battery.design_mah is None and not (battery.reading and battery.reading.design_mah):
        print(_NO_CAPACITY)


def _restart_service() -> None:
    if not Path("/run/systemd/system").is_dir() or _systemctl("cat").returncode:
        print("`batteryd run` starts the daemon with it.")
        return
    done = _systemctl("restart")
    if done.returncode:
        why = one_line(done.stderr.strip().partition("\n")[0], 200)
        raise UserError(f"{UNIT} did not start: {why}", f"see journalctl -u {UNIT}")
    print(f"Restarted {UNIT}. `batteryd status` shows the battery.")


def _systemctl(verb: str) -> subprocess.CompletedProcess[str]:
    command = ["systemctl", "--no-ask-password", "--no-pager", verb, UNIT]
    try:
        return subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_RESTART_PATIENCE_S,
            check=False,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return subprocess.CompletedProcess(command, 1, "", reason(error))
