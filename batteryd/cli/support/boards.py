"""`--board` and `-I`, for the commands that take a board."""

import argparse
import os
import re
from collections.abc import Sequence
from pathlib import Path

from batteryd.board import Inspection, inspect_board, load_board
from batteryd.board.gauges import Drivers
from batteryd.board.slips import Addresses
from batteryd.hardware.drivers import find_drivers
from batteryd.model.board import KERNEL_GAUGES, Board

FILE_HELP = (
    "a devicetree source, blob or overlay, or a shipped board like x1200,capacity=6000mAh; "
    "each is an overlay on those before it"
)
_SUFFIX = re.compile(r"\.[a-z]\w*$", re.IGNORECASE)  # which ups-lite-1.2 has not
_FOLDER_MARK = "\0"  # which no path can contain


def include_folder(path: str) -> str:
    """The DIR of a `-I`, marked so that it can travel in `args.board` among the files."""
    return path + _FOLDER_MARK


def _as_file(word: str) -> str:
    """A shipped board's name, with its parameters, as the file that it stands for."""
    name, _, parameters = word.partition(",")
    if "/" in name or _SUFFIX.search(name) or os.path.lexists(name) or os.path.lexists(word):
        return word
    from batteryd.cli.support import starters
    from batteryd.cli.support.quantities import parse_parameter, split_at_commas

    path = starters.path_of(starters.named(name, or_file=True).name)
    values = [parse_parameter(text) for text in split_at_commas(parameters)]
    return ",".join([str(path), *(f"{key}={value}" for key, value in values)])


def absolute(words: Sequence[str]) -> list[str]:
    """The same files and folders, for a process that changes its directory."""
    return [str(Path(w if w.endswith(_FOLDER_MARK) else _as_file(w)).absolute()) for w in words]


def add_board_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--board", action="append", default=[], metavar="FILE", help=FILE_HELP)
    parser.add_argument(
        "-I",
        dest="board",
        action="append",
        type=include_folder,
        metavar="DIR",
        help="where to look for the files that a source includes",
    )


def board_from(files: Sequence[str]) -> Board:
    return load_board(*_sorted_out(files))


def inspection_of(files: Sequence[str]) -> Inspection:
    return inspect_board(*_sorted_out(files))


def _sorted_out(words: Sequence[str]) -> tuple[list[str], Drivers, list[str], Addresses]:
    files = [word for word in words if not word.endswith(_FOLDER_MARK)]
    folders = [word.removesuffix(_FOLDER_MARK) for word in words if word not in files]
    drivers = {name: getattr(d, "properties", ()) for name, d in find_drivers().items()}
    addresses = {name: driver.addresses for name, driver in find_drivers().items()}
    return (
        list(map(_as_file, files)),
        drivers | dict.fromkeys(KERNEL_GAUGES, ()),
        folders,
        addresses,
    )
