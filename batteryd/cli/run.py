"""`batteryd run`"""

import argparse
import asyncio
from functools import partial
from pathlib import Path

from batteryd.cli.support.boards import add_board_option, board_from
from batteryd.daemon.service import Options, Service
from batteryd.system.lock import sole_user_of
from batteryd.system.store import DEFAULT_FOLDER

DEFAULT_VIEW = Path("/run/batteryd/sys")
_MAX_SPEED = 100


def arguments(parser: argparse.ArgumentParser) -> None:
    add_board_option(parser)
    add = parser.add_argument
    add("--state", type=Path, metavar="DIR", help=f"where to keep state (default {DEFAULT_FOLDER})")
    add(
        "--view", type=Path, metavar="DIR", help=f"where to mount the view (default {DEFAULT_VIEW})"
    )
    add("--no-poweroff", action="store_true", help="only log a power-off")
    add("--no-uevents", action="store_true", help="send no uevents, so that no udev rule fires")
    add(
        "--fake", type=Path, metavar="TRACE", help="put a trace behind the gauges; never powers off"
    )
    add("--speed", type=float, default=1, metavar="N", help="with --fake: run N times as fast")


def run(args: argparse.Namespace) -> None:
    if args.speed != 1 and not (args.fake and 0 < args.speed <= _MAX_SPEED):
        args.usage_error(f"--speed goes with --fake, and is above 0 and at most {_MAX_SPEED}")
    board = board_from(args.board)
    options = Options(
        state_folder=(args.state or DEFAULT_FOLDER).absolute(),  # libfuse changes directory
        view=(args.view or DEFAULT_VIEW).absolute(),
        power_off=not (args.no_poweroff or args.fake),
        uevents=not args.no_uevents,
    )
    start = loop_factory = None
    if args.fake:
        from batteryd.daemon.fake import start_on_trace
        from batteryd.sim.time import FastLoop
        from batteryd.sim.trace import check_trace, read_trace

        check_trace(args.fake, len(board.cells))
        start = partial(start_on_trace, board, read_trace(args.fake, len(board.cells)))
        loop_factory = partial(FastLoop, args.speed)

    async def serve() -> None:
        await Service(board, options).run(start)

    with sole_user_of(options.state_folder), asyncio.Runner(loop_factory=loop_factory) as runner:
        runner.run(serve())
