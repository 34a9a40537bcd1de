"""`batteryd run`"""

import argparse
import asyncio
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from batteryd.board.files import BOARD_FOLDER, KEPT, on_the_live_tree, own_files
from batteryd.cli.support.boards import absolute, add_board_option, board_from, include_folder
from batteryd.cli.support.traces import add_column_option, trace_from
from batteryd.daemon.live.host import Host, RealHost
from batteryd.daemon.live.options import Options
from batteryd.daemon.live.service import Service
from batteryd.model.board import Board
from batteryd.model.errors import UserError
from batteryd.store import last_good
from batteryd.store.lock import sole_user_of
from batteryd.store.writer import DEFAULT_FOLDER as DEFAULT_STATE
from batteryd.system import hooks
from batteryd.system.lane import ThreadLane

DEFAULT_VIEW = Path("/run/batteryd/sys")
_MAX_SPEED = 100


def arguments(parser: argparse.ArgumentParser) -> None:
    add_board_option(parser)
    add = parser.add_argument
    folder = partial(add, type=Path, metavar="DIR")
    folder("--state", help=f"where to keep state (default {DEFAULT_STATE}; none if fake)")
    folder("--view", help=f"where to mount the view (default {DEFAULT_VIEW})")
    folder("--hooks", help=f"executables to run (default {hooks.DEFAULT_FOLDER}; none if fake)")
    sysfs = partial(
        parser.add_mutually_exclusive_group().add_argument, dest="sysfs", action="store_const"
    )
    sysfs("--sysfs", const="always", help="also show the battery in /sys/class/power_supply")
    sysfs("--sysfs-unless-shown", const="unless-shown", help="the same, unless the kernel does")
    add("--no-poweroff", action="store_true", help="only log a power-off")
    add("--no-uevents", action="store_true", help="send no uevents, so that no udev rule fires")
    add(
        "--fake", type=Path, metavar="TRACE", help="put a trace behind the gauges; never powers off"
    )
    add("--speed", type=float, default=1, metavar="N", help="with --fake: run N times as fast")
    add_column_option(parser)


def run(args: argparse.Namespace) -> None:
    if args.speed != 1 and not (args.fake and 0 < args.speed <= _MAX_SPEED):
        args.usage_error(f"--speed goes with --fake, and is above 0 and at most {_MAX_SPEED}")
    if args.column and not args.fake:
        args.usage_error("--column goes with --fake")
    if args.hooks and not args.hooks.is_dir():
        args.usage_error(f"--hooks {args.hooks}: there is no such folder")
    if not args.fake:
        args.state = (args.state or DEFAULT_STATE).absolute()
    board = _first_board(args)
    host: Host = RealHost()
    loop_factory = None
    with ExitStack() as cleanup:
        if args.fake:
            from batteryd.daemon.simulated.fake import TraceHost
            from batteryd.sim.time import FastLoop
            from batteryd.traces.reader import check_trace, read_trace

            trace = trace_from(args.fake, args.column)
            check_trace(trace, len(board.cells))
            host = TraceHost(board, read_trace(trace, len(board.cells)))
            loop_factory = None if args.speed == 1 else partial(FastLoop, args.speed)
            if not args.state:  # a made-up battery must not teach the real one's record
                from tempfile import TemporaryDirectory

                args.state = Path(cleanup.enter_context(TemporaryDirectory(prefix="batteryd-")))
        options = _options(args)

        async def serve() -> None:
            await Service(board, host, options).run()

        cleanup.enter_context(sole_user_of(options.state_folder))
        cleanup.enter_context(asyncio.Runner(loop_factory=loop_factory)).run(serve())


def _load(args: argparse.Namespace, files: Sequence[str]) -> Board:
    """The machine's own files are copied aside whenever they have proved good."""
    if files or args.fake:
        return board_from(files)
    contents = None
    with suppress(OSError):
        contents = last_good.contents_of(own_files())
    board = board_from(files)
    if contents is not None:
        lane = ThreadLane("last good")  # the disk may be read-only, or dead
        lane.post(partial(last_good.keep, args.state, contents))
        lane.close(0)
    return board


def _first_board(args: argparse.Namespace) -> Board:
    try:
        return _load(args, args.board)
    except UserError as error:
        if args.board:
            raise
        if not any(BOARD_FOLDER.glob("*")):
            remedy = "run `sudo batteryd init` to write a board file, or give one with --board"
            raise UserError(error.problem, remedy) from None
        with suppress(UserError, OSError):
            if not args.fake and (copies := last_good.find(args.state)):
                if all(file.name in KEPT for file in own_files()):  # the rest is gone
                    copies = [copy for copy in copies if copy.name in KEPT]
                board = board_from([include_folder(str(BOARD_FOLDER)), *on_the_live_tree(copies)])
                warning = f"{error.problem}; {error.remedy}. The last good board files stand in."
                return replace(board, warnings=(warning, *board.warnings))
        raise


def _options(args: argparse.Namespace) -> Options:
    hook_folder = args.hooks or (None if args.fake else hooks.DEFAULT_FOLDER)
    view = (args.view or DEFAULT_VIEW).absolute()
    words, mark = absolute(args.board), include_folder("")
    return Options(
        load_board=partial(_load, args, words),
        board_files=[word for word in words if not word.endswith(mark)],
        include_folders=[word.removesuffix(mark) for word in words if word.endswith(mark)],
        simulated=bool(args.fake),
        state_folder=args.state.absolute(),
        view=view,
        nut=None if args.fake and not args.view else view.parent / "nut.sock",
        hooks=hook_folder and hook_folder.absolute(),
        sysfs=args.sysfs,
        power_off=not (args.no_poweroff or args.fake),
        uevents=not args.no_uevents,
        speed=args.speed,
    )
