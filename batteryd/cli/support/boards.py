"""`--board`, for the commands that take it."""

import argparse
from collections.abc import Sequence

from batteryd.board import load_board
from batteryd.model.board import KERNEL_GAUGES, Board
from batteryd.system.drivers import find_drivers


def add_board_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--board",
        action="append",
        default=[],
        metavar="FILE",
        help="a devicetree source, blob or overlay; each is an overlay on those before it",
    )


def board_from(files: Sequence[str]) -> Board:
    return load_board(files, [*find_drivers(), *KERNEL_GAUGES])
